hnswtune_layer(audit ht_source)
