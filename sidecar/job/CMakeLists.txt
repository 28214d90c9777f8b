hnswtune_layer(job ht_testbed ht_history ht_report)
