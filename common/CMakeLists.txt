pkg_check_modules(CURL REQUIRED IMPORTED_TARGET GLOBAL libcurl)
pkg_check_modules(CJSON REQUIRED IMPORTED_TARGET GLOBAL libcjson)
hnswtune_layer(common PkgConfig::CURL PkgConfig::CJSON Threads::Threads m)
# For anonymous mappings.
set_source_files_properties(memory.c PROPERTIES COMPILE_DEFINITIONS _DEFAULT_SOURCE)
