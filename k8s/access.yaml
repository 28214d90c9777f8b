# Written by scripts/generate-manifests from the chart in helm/.
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: "hnswtune"
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: "hnswtune"
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [hnswtune-requests]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [hnswtune-recommendations]
    verbs: [get, patch, create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: ["hnswtune"]
    verbs: [get, update, create]
  - apiGroups: [events.k8s.io]
    resources: [events]
    verbs: [create, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: "hnswtune"
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: "hnswtune"
subjects:
  - kind: ServiceAccount
    name: "hnswtune"
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: hnswtune-requests
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
---
# The operator owns the data. With none stated here, an upgrade leaves it alone.
apiVersion: v1
kind: ConfigMap
metadata:
  name: hnswtune-recommendations
  labels:
    app.kubernetes.io/name: hnswtune
    app.kubernetes.io/instance: "hnswtune"
    app.kubernetes.io/version: "0.1.0"
