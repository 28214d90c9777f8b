# shellcheck shell=bash
# Builds kube-apiserver, kubectl, etcd and helm for scripts/setup. Debian 12 has no usable packages.

module=${root:?}/scripts/deps/kubernetes

# Prints the path of a Go that is as new as the module asks, or fails.
find_go() {
    local go
    for go in go /usr/local/go/bin/go "${tools:?}/conda-go/bin/go" "$(venv go)/bin/go"; do
        if GOTOOLCHAIN=local "$go" -C "$module" list -m >/dev/null 2>&1; then
            command -v "$go"
            return
        fi
    done
    return 1
}

pinned_version() {
    awk -v name="$1" '$1 == name { print $2 }' "$module/go.mod"
}

# build_kubernetes_programs GO
build_kubernetes_programs() {
    local dir version minor stamp=k8s.io/component-base/version flags
    dir=$(kubernetes_programs)
    [[ ! -e $dir/.complete ]] || return 0
    say "building the Kubernetes programs in $dir; this takes about 10 CPU-minutes, once"
    version=$(pinned_version k8s.io/kubernetes)
    IFS=. read -r _ minor _ <<<"$version"
    flags="-s -w -X $stamp.gitVersion=$version -X $stamp.gitMajor=1 -X $stamp.gitMinor=$minor"
    flags+=" -X helm.sh/helm/v4/internal/version.version=$(pinned_version helm.sh/helm/v4)"
    mkdir -p "$dir"
    # Unoptimised code compiles much sooner, and is fast enough for tests.
    CGO_ENABLED=0 GOGC=400 GOTOOLCHAIN=local nice "$1" -C "$module" build -buildvcs=false \
        -gcflags='all=-N -l -dwarf=false' -ldflags="$flags" -o "$dir/" tool \
        2> >(grep -v '^go: downloading ' >&2)
    mv "$dir/server" "$dir/etcd"
    touch "$dir/.complete"
}
