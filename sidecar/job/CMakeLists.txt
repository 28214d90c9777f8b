hnswtune_layer(job ht_engine ht_history ht_report)
