pkg_check_modules(OPENBLAS REQUIRED IMPORTED_TARGET GLOBAL openblas)
pkg_check_modules(HDF5 REQUIRED IMPORTED_TARGET GLOBAL hdf5>=1.10.7)
hnswtune_layer(workload ht_common PkgConfig::OPENBLAS PkgConfig::HDF5)
# Honours `#pragma omp simd` without linking OpenMP.
target_compile_options(ht_workload PRIVATE -fopenmp-simd)
set_source_files_properties(kernels.c PROPERTIES COMPILE_OPTIONS "-O3;-ffp-contract=fast")
# For the set of processors that a process may run on.
set_source_files_properties(blas.c PROPERTIES COMPILE_DEFINITIONS _GNU_SOURCE)
