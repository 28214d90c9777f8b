hnswtune_layer(options ht_workload)
