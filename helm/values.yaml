image:
  # No image is published: push one with scripts/build-image, and name it here.
  repository: hnswtune
  tag: "" # the chart's appVersion if empty
  digest: "" # wins over the tag
  pullPolicy: IfNotPresent
imagePullSecrets: []

milvus:
  uri: http://milvus:19530 # https:// turns TLS on
  # Headless Services, as HOST or HOST:PORT, of the nodes that build indexes in a Milvus cluster.
  # Every address behind them is scraped. If there are none, port 9091 of the uri's host is.
  metricsServices: []
  # An existing Secret that holds USER:PASSWORD or an API key.
  tokenSecret: {name: "", key: token}
  tls:
    # An existing Secret that holds the authority of Milvus's certificate.
    caSecret: {name: "", key: ca.crt}
    # An existing Secret with tls.crt and tls.key, for mutual TLS.
    clientSecret: {name: ""}
    serverName: ""

# Another Milvus to build trials on, so that the first is only read.
trialMilvus:
  uri: ""
  tokenSecret: {name: "", key: token}

# Requests by DB.COLLECTION[.NAME], as text or as a map:
#   default.docs: min-recall=0.95,k=20
#   default.docs.recent: {min-recall: 0.99, filter: "year in [2025, 2026]"}
requests: {}

# Time after which a request is audited again although no signal has moved; 6h if empty.
auditInterval: ""

# Further options of `hnswtune operator`, without their dashes:
#   window: 01:00-05:00
#   max-budget: 2h
#   max-in-flight: 1024
options: {}

# With neither of these, the history is a SQLite file that lasts as long as the Pod.
history:
  # An existing Secret that holds a postgresql:// URL.
  postgresqlSecret: {name: "", key: uri}
  # A volume for the SQLite file.
  volume:
    enabled: false
    existingClaim: ""
    storageClassName: "" # the cluster's default if empty
    size: 1Gi

# More than one needs history.postgresqlSecret. One works, and the others stand by.
replicas: 1

# `helm uninstall` leaves the recommendations, since applications may be reading them.
keepRecommendations: true

# Trial rows wait on the node's disk. A limit must exceed the option max-trial-bytes.
spool:
  sizeLimit: ""

# There is no CPU limit, because throttling would distort the timings.
resources:
  requests: {cpu: 500m, memory: 256Mi}
  limits: {memory: 2Gi}

metrics:
  port: 9464
  # These three need the Prometheus Operator.
  serviceMonitor:
    enabled: false
    labels: {}
    interval: 60s
  lowRecallAlert:
    enabled: false
    labels: {} # of the PrometheusRule
    for: 30m
    severity: warning
  staleAlert:
    enabled: false
    labels: {}
    for: 6h # longer than a tuning job, behind which an audit may wait
    severity: warning

# Serves each request's latest report pages, with no login, to whoever can reach the port.
reports:
  enabled: false
  port: 9465

networkPolicy:
  enabled: false
  metricsFrom: [] # peers that may scrape; any, if empty
  reportsFrom: [] # peers that may read the reports; none, if empty
  # TCP ports allowed beside DNS and those named under milvus and trialMilvus:
  # the API server's, Milvus's metrics and PostgreSQL's.
  egressPorts: [443, 6443, 9091, 5432]
  extraEgress: []

fullnameOverride: ""
serviceAccount:
  create: true
  name: "" # the release's full name if empty
  annotations: {}
rbac:
  create: true

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile: {type: RuntimeDefault}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []
priorityClassName: ""
extraEnv: []
extraVolumes: []
extraVolumeMounts: []
