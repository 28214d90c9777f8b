apiVersion: v2
name: hnswtune
description: Measures the true recall of Milvus's HNSW indexes and publishes the parameters that meet a target
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [milvus, hnsw, recall, vector-search]
