hnswtune_layer(source ht_run)
