# Written by scripts/generate-manifests from the chart in helm/.
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: "hnswtune"
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
spec:
  replicas: 1
  # With a surge, the new Pod could wait for ever for the volume that the old one holds.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 0, maxUnavailable: 1}
  selector:
    matchLabels:
      app.kubernetes.io/name: hnswtune
      app.kubernetes.io/instance: "hnswtune"
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: hnswtune
        app.kubernetes.io/name: hnswtune
        app.kubernetes.io/version: 0.1.0
    spec:
      serviceAccountName: "hnswtune"
      automountServiceAccountToken: true
      enableServiceLinks: false
      securityContext:
        fsGroup: 65532
        runAsGroup: 65532
        runAsNonRoot: true
        runAsUser: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: hnswtune
          image: "hnswtune:0.1.0"
          imagePullPolicy: IfNotPresent
          args:
            - operator
            - "--history=/var/lib/hnswtune/history.db"
            - "--lease=hnswtune"
            - "--listen=:9464"
            - "--recommendations-configmap=hnswtune-recommendations"
            - "--requests-configmap=hnswtune-requests"
            - "--uri=http://milvus:19530"
          env:
            - name: HNSWTUNE_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - name: HNSWTUNE_IDENTITY
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: TMPDIR
              value: /tmp
            # Exact neighbours are kept there between audits.
            - name: XDG_STATE_HOME
              value: /var/lib/hnswtune
            # OpenBLAS would otherwise start a thread for every core of the node.
            - name: OPENBLAS_NUM_THREADS
              valueFrom: {resourceFieldRef: {resource: requests.cpu, divisor: "1"}}
          ports:
            - {name: metrics, containerPort: 9464}
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          terminationMessagePolicy: FallbackToLogsOnError
          resources:
            limits:
              memory: 2Gi
            requests:
              cpu: 500m
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: true
          volumeMounts:
            - {name: spool, mountPath: /tmp}
            - {name: history, mountPath: /var/lib/hnswtune}
      volumes:
        - name: spool
          emptyDir: {}
        - name: history
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: hnswtune-metrics
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
spec:
  # Headless: each replica is scraped, and no HNSWTUNE_* variables appear in neighbouring Pods.
  clusterIP: None
  selector:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
  ports:
    - {name: metrics, port: 9464, targetPort: metrics}
