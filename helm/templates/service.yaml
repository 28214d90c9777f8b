apiVersion: v1
kind: Service
metadata:
  name: {{ include "hnswtune.fullname" . }}-metrics
  {{- include "hnswtune.metadata" . | nindent 2 }}
spec:
  # Headless: each replica is scraped, and no HNSWTUNE_* variables appear in neighbouring Pods.
  clusterIP: None
  selector:
    {{- include "hnswtune.selector" . | nindent 4 }}
  ports:
    - {name: metrics, port: {{ int .Values.metrics.port }}, targetPort: metrics}
    {{- if .Values.reports.enabled }}
    - {name: reports, port: {{ int .Values.reports.port }}, targetPort: reports}
    {{- end }}
