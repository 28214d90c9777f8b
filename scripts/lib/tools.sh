# shellcheck shell=bash
# Where the checkout and the installed tools are. Sourced by the scripts one folder up.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
tools=$(realpath -m "${HNSWTUNE_TOOLS_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/hnswtune}")

# venv NAME prints the folder for scripts/deps/pip-NAME.txt. The folder is named after the file's
# content, so an edit installs afresh and never disturbs a run from another checkout.
venv() {
    echo "$tools/$1-$(sha256sum <"$root/scripts/deps/pip-$1.txt" | cut -c1-12)"
}

say() {
    echo "${0##*/}: $*" >&2
}

# die STATUS MESSAGE
die() {
    say "$2"
    exit "$1"
}

# Prints the comment at the top of the running script.
usage() {
    sed -n '2,/^[^#]/s/^# \?//p' "$0"
}

# Prints the folder of the programs that scripts/deps/kubernetes/go.mod pins, named likewise.
kubernetes_programs() {
    echo "$tools/cluster-$(sha256sum <"$root/scripts/deps/kubernetes/go.mod" | cut -c1-12)"
}
