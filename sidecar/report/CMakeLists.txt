hnswtune_layer(report ht_common)
