pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET GLOBAL grpc gpr)
hnswtune_layer(milvus_client ht_common ht_proto PkgConfig::GRPC)
