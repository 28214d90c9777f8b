# hnswtune inside the Pod of a standalone Milvus that milvus-operator runs.
# Apply ../access.yaml first, and leave ../deployment.yaml out.
apiVersion: milvus.io/v1beta1
kind: Milvus
metadata:
  name: my-release
spec:
  mode: standalone
  components:
    standalone:
      # Milvus shares this account. To keep one that it has, bind the Role hnswtune to that one.
      serviceAccountName: hnswtune
      volumes:
        - {name: hnswtune-spool, emptyDir: {}}
        - {name: hnswtune-history, emptyDir: {}}
      sidecars:
        # No probes: while a sidecar is unready or restarting, Milvus is out of its Service.
        - name: hnswtune
          image: hnswtune:0.1.0 # the image that scripts/build-image pushed
          args:
            - operator
            - --uri=http://localhost:19530
            - --history=/var/lib/hnswtune/history.db
            - --listen=:9464
          env:
            - name: HNSWTUNE_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - {name: TMPDIR, value: /tmp}
            - {name: OPENBLAS_NUM_THREADS, value: "1"}
          ports:
            # milvus-operator copies this into Milvus's Service, where `metrics` is taken.
            - {name: hnswtune, containerPort: 9464}
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 2Gi}
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            runAsGroup: 65532
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            - {name: hnswtune-spool, mountPath: /tmp}
            - {name: hnswtune-history, mountPath: /var/lib/hnswtune}
