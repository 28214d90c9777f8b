hnswtune_layer(job ht_engine ht_report)
