# The values of the chart, unlike their defaults where they do not exclude each other.
image: {repository: example.com/hnswtune, tag: "7", digest: "", pullPolicy: Always}
imagePullSecrets: [{name: pull-secret}]
milvus:
  uri: https://vectors:19531
  metricsServices: [index-nodes]
  tokenSecret: {name: token-secret, key: token-key}
  tls:
    caSecret: {name: ca-secret, key: ca-key}
    clientSecret: {name: client-secret}
    serverName: vectors.example.com
trialMilvus:
  uri: http://trials:19532
  tokenSecret: {name: trial-secret, key: trial-key}
requests:
  default.docs: min-recall=0.95,k=20
  default.docs.recent: {min-recall: 0.99}
auditInterval: 3h
options: {max-budget: 2h}
history:
  postgresqlSecret: {name: "", key: history-key}
  volume: {enabled: true, existingClaim: "", storageClassName: quick, size: 3Gi}
replicas: 1
keepRecommendations: false
spool: {sizeLimit: 5Gi}
resources:
  requests: {cpu: 300m, memory: 300Mi}
  limits: {memory: 3Gi}
metrics:
  port: 9001
  serviceMonitor: {enabled: true, labels: {monitor-label: a}, interval: 45s}
  lowRecallAlert: {enabled: true, labels: {recall-label: b}, for: 20m, severity: critical}
  staleAlert: {enabled: true, labels: {stale-label: c}, for: 7h, severity: info}
reports: {enabled: true, port: 9002}
networkPolicy:
  enabled: true
  metricsFrom: [{podSelector: {matchLabels: {role: scraper}}}]
  reportsFrom: [{podSelector: {matchLabels: {role: reader}}}]
  egressPorts: [8443]
  extraEgress: [{ports: [{port: 8444}]}]
fullnameOverride: tuner
serviceAccount: {create: true, name: tuner-account, annotations: {account-note: d}}
rbac: {create: true}
podSecurityContext: {runAsUser: 1001, runAsGroup: 1002, fsGroup: 1003}
securityContext: {readOnlyRootFilesystem: false}
podAnnotations: {pod-note: e}
podLabels: {pod-label: f}
nodeSelector: {pool: tuning}
tolerations: [{key: tuning, operator: Exists}]
affinity:
  podAntiAffinity:
    requiredDuringSchedulingIgnoredDuringExecution: [{topologyKey: rack}]
topologySpreadConstraints: [{maxSkew: 2, topologyKey: zone, whenUnsatisfiable: ScheduleAnyway}]
priorityClassName: low
extraEnv: [{name: EXTRA, value: g}]
extraVolumes: [{name: extra, emptyDir: {}}]
extraVolumeMounts: [{name: extra, mountPath: /extra}]
