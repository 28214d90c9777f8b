---
# Source: hnswtune/templates/networkpolicy.yaml
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: "tuner"
  namespace: "default"
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: hnswtune
      app.kubernetes.io/instance: "hnswtune"
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: metrics, protocol: TCP}]
      from:
        - podSelector:
            matchLabels:
              role: scraper
    - ports: [{port: reports, protocol: TCP}]
      from:
        - podSelector:
            matchLabels:
              role: reader
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
        - {port: 8443, protocol: TCP}
        - {port: 19531, protocol: TCP}
        - {port: 19532, protocol: TCP}
        - {port: 9091, protocol: TCP}
    - ports:
      - port: 8444

---
# Source: hnswtune/templates/serviceaccount.yaml
apiVersion: v1
kind: ServiceAccount
metadata:
  name: "tuner-account"
  namespace: "default"
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
  annotations:
    account-note: d

---
# Source: hnswtune/templates/configmaps.yaml
apiVersion: v1
kind: ConfigMap
metadata:
  name: tuner-requests
  namespace: "default"
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
data:
  "default.docs": "min-recall=0.95,k=20"
  "default.docs.recent": "{\"min-recall\":0.99}"

---
# Source: hnswtune/templates/configmaps.yaml
# The operator owns the data. With none stated here, an upgrade leaves it alone.
apiVersion: v1
kind: ConfigMap
metadata:
  name: tuner-recommendations
  namespace: "default"
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"

---
# Source: hnswtune/templates/volume.yaml
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: tuner-history
  namespace: "default"
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
  annotations:
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  storageClassName: "quick"
  resources:
    requests:
      storage: "3Gi"

---
# Source: hnswtune/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: "tuner"
  namespace: "default"
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [tuner-requests]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [tuner-recommendations]
    verbs: [get, patch, create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: ["tuner"]
    verbs: [get, update, create]
  - apiGroups: [events.k8s.io]
    resources: [events]
    verbs: [create, patch]

---
# Source: hnswtune/templates/rbac.yaml
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: "tuner"
  namespace: "default"
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: "tuner"
subjects:
  - kind: ServiceAccount
    name: "tuner-account"
    namespace: "default"

---
# Source: hnswtune/templates/service.yaml
apiVersion: v1
kind: Service
metadata:
  name: tuner-metrics
  namespace: "default"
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
    - {name: metrics, port: 9001, targetPort: metrics}
    - {name: reports, port: 9002, targetPort: reports}

---
# Source: hnswtune/templates/deployment.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: "tuner"
  namespace: "default"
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
        pod-label: f
      annotations:
        pod-note: e
    spec:
      serviceAccountName: "tuner-account"
      automountServiceAccountToken: true
      enableServiceLinks: false
      securityContext:
        fsGroup: 1003
        runAsGroup: 1002
        runAsNonRoot: true
        runAsUser: 1001
        seccompProfile:
          type: RuntimeDefault
      imagePullSecrets:
      - name: pull-secret
      nodeSelector:
        pool: tuning
      tolerations:
      - key: tuning
        operator: Exists
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
          - topologyKey: rack
      topologySpreadConstraints:
      - maxSkew: 2
        topologyKey: zone
        whenUnsatisfiable: ScheduleAnyway
      priorityClassName: low
      containers:
        - name: hnswtune
          image: "example.com/hnswtune:7"
          imagePullPolicy: Always
          args:
            - operator
            - "--audit-interval=3h"
            - "--history=/var/lib/hnswtune/history.db"
            - "--lease=tuner"
            - "--listen=:9001"
            - "--listen-reports=:9002"
            - "--max-budget=2h"
            - "--metrics-url=dns+http://index-nodes:9091"
            - "--recommendations-configmap=tuner-recommendations"
            - "--requests-configmap=tuner-requests"
            - "--tls-ca-file=/etc/hnswtune/ca/ca.crt"
            - "--tls-cert-file=/etc/hnswtune/client/tls.crt"
            - "--tls-key-file=/etc/hnswtune/client/tls.key"
            - "--tls-server-name=vectors.example.com"
            - "--token-file=/etc/hnswtune/token/token"
            - "--trial-token-file=/etc/hnswtune/trial-token/token"
            - "--trial-uri=http://trials:19532"
            - "--uri=https://vectors:19531"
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
            - name: EXTRA
              value: g
          ports:
            - {name: metrics, containerPort: 9001}
            - {name: reports, containerPort: 9002}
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
              memory: 3Gi
            requests:
              cpu: 300m
              memory: 300Mi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: false
          volumeMounts:
            - {name: spool, mountPath: /tmp}
            - {name: history, mountPath: /var/lib/hnswtune}
            - {name: ca, mountPath: /etc/hnswtune/ca, readOnly: true}
            - {name: client, mountPath: /etc/hnswtune/client, readOnly: true}
            - {name: token, mountPath: /etc/hnswtune/token, readOnly: true}
            - {name: trial-token, mountPath: /etc/hnswtune/trial-token, readOnly: true}
            - mountPath: /extra
              name: extra
      volumes:
        - name: spool
          emptyDir: {sizeLimit: "5Gi"}
        - name: history
          persistentVolumeClaim:
            claimName: "tuner-history"
        - name: ca
          secret:
            secretName: "ca-secret"
            items:
              - {key: "ca-key", path: ca.crt}
        - name: client
          secret:
            secretName: "client-secret"
            items:
              - {key: "tls.crt", path: tls.crt}
              - {key: "tls.key", path: tls.key}
        - name: token
          secret:
            secretName: "token-secret"
            items:
              - {key: "token-key", path: token}
        - name: trial-token
          secret:
            secretName: "trial-secret"
            items:
              - {key: "trial-key", path: token}
        - emptyDir: {}
          name: extra

---
# Source: hnswtune/templates/prometheusrule.yaml
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: "tuner"
  namespace: "default"
  labels:
    app.kubernetes.io/instance: hnswtune
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/version: 0.1.0
    recall-label: b
    stale-label: c
spec:
  groups:
    - name: hnswtune
      # Without the Pod's labels, an alert carries on through a change of leader.
      rules:
        - alert: HnswtuneRecallBelowTarget
          expr: min by (namespace, service, request) (hnswtune_recall{namespace="default",service="tuner-metrics"} < hnswtune_recall_target{namespace="default",service="tuner-metrics"})
          for: "20m"
          labels:
            severity: "critical"
          annotations:
            summary: "Recall of {{ $labels.request }} is {{ $value | printf \"%.3f\" }}, below its target"
            description: "See {{ $labels.request }}.json in the ConfigMap default/tuner-recommendations."
        - alert: HnswtuneResultStale
          expr: max by (namespace, service, request) (hnswtune_stale{namespace="default",service="tuner-metrics"}) == 1
          for: "7h"
          labels:
            severity: "info"
          annotations:
            summary: "The published values of {{ $labels.request }} may be out of date"
            description: "See {{ $labels.request }}.json in the ConfigMap default/tuner-recommendations."

---
# Source: hnswtune/templates/servicemonitor.yaml
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: "tuner"
  namespace: "default"
  labels:
    app.kubernetes.io/instance: hnswtune
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/version: 0.1.0
    monitor-label: a
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: hnswtune
      app.kubernetes.io/instance: "hnswtune"
  endpoints:
    - {port: metrics, path: /metrics, interval: "45s"}
