# An application that searches with the ef published for default.docs. It needs no RBAC.
apiVersion: v1
kind: ConfigMap
metadata:
  name: search-example
data:
  search.py: |
    import os
    import random
    import time
    from pathlib import Path

    from pymilvus import MilvusClient

    K = 10
    FALLBACK_EF = 64


    def current_ef():
        # Opened for each use, because the kubelet replaces the file instead of rewriting it.
        try:
            return max(K, int(Path(os.environ["EF_FILE"]).read_text()))
        except FileNotFoundError:
            return FALLBACK_EF


    client = MilvusClient(os.environ["MILVUS_URI"])
    collection = os.environ["COLLECTION"]
    fields = client.describe_collection(collection)["fields"]
    dimension = next(int(field["params"]["dim"]) for field in fields if "dim" in field["params"])
    while True:
        ef = current_ef()
        query = [random.random() for _ in range(dimension)]
        (hits,) = client.search(collection, [query], limit=K, search_params={"params": {"ef": ef}})
        print(f"ef {ef}: {len(hits)} hits", flush=True)
        time.sleep(1)
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: search-example
spec:
  selector:
    matchLabels: {app: search-example}
  template:
    metadata:
      labels: {app: search-example}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: search
          image: my-application # any image with Python and pymilvus
          command: [python, /app/search.py]
          env:
            - {name: MILVUS_URI, value: "http://milvus:19530"}
            - {name: COLLECTION, value: docs}
            - {name: EF_FILE, value: /etc/hnswtune/default.docs.ef}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: app, mountPath: /app}
            # The whole folder: a subPath mount is never refreshed.
            - {name: recommendations, mountPath: /etc/hnswtune}
      volumes:
        - name: app
          configMap: {name: search-example}
        - name: recommendations
          configMap: {name: hnswtune-recommendations, optional: true}
