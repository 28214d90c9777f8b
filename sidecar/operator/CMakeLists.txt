pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET GLOBAL libmicrohttpd)
hnswtune_layer(operator ht_job PkgConfig::MICROHTTPD)
