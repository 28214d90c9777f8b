pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET GLOBAL sqlite3)
pkg_check_modules(LIBPQ REQUIRED IMPORTED_TARGET GLOBAL libpq)
hnswtune_layer(history ht_search ht_common PkgConfig::SQLITE PkgConfig::LIBPQ)
# For locks that belong to an open file rather than to the process.
set_source_files_properties(sqlite.c PROPERTIES COMPILE_DEFINITIONS _GNU_SOURCE)
