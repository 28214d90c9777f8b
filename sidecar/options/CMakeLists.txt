hnswtune_layer(options ht_index ht_workload)
