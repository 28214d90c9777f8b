hnswtune_layer(search ht_common)
