hnswtune_layer(testbed ht_audit)
