# shellcheck shell=bash
# Sourced by the benchmarks that replay surfaces, after scripts/lib/tools.sh.

# exec_module MODULE [ARGUMENT...] installs requirements.txt if need be, and runs a module of bench/.
# shellcheck disable=SC2154 # root and tools
exec_module() {
    local requirements=$root/bench/strategies/requirements.txt packages
    packages=$tools/strategies-$(sha256sum <"$requirements" | cut -c1-12)
    if [[ ! -e $packages/.complete ]]; then
        say "installing bench/strategies/requirements.txt in $packages"
        /usr/bin/python3 -m venv --clear "$packages"
        "$packages/bin/pip" install --quiet --disable-pip-version-check --no-compile --no-deps \
            -r "$requirements"
        touch "$packages/.complete"
    fi
    export PYTHONPATH=$root/bench CUDA_VISIBLE_DEVICES="" OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
    exec "$packages/bin/python" -m "$@"
}
