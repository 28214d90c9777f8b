hnswtune_layer(run ht_options ht_engine)
