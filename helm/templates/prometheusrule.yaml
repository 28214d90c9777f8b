{{- $low := .Values.metrics.lowRecallAlert -}}
{{- $stale := .Values.metrics.staleAlert -}}
{{- if or $low.enabled $stale.enabled -}}
{{- $name := include "hnswtune.fullname" . -}}
{{- $ours := printf "{namespace=%q,service=\"%s-metrics\"}" .Release.Namespace $name -}}
{{- $see := printf "See {{ $labels.request }}.json in the ConfigMap %s/%s-recommendations." .Release.Namespace $name -}}
{{- if not .Values.metrics.serviceMonitor.enabled -}}
{{- fail "the alerts select the series that the ServiceMonitor scrapes: set metrics.serviceMonitor.enabled" -}}
{{- end -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ $name | quote }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- merge (include "hnswtune.labels" . | fromYaml) ($low.labels | default dict) ($stale.labels | default dict) | toYaml | nindent 4 }}
spec:
  groups:
    - name: hnswtune
      # Without the Pod's labels, an alert carries on through a change of leader.
      rules:
        {{- if $low.enabled }}
        - alert: HnswtuneRecallBelowTarget
          expr: min by (namespace, service, request) (hnswtune_recall{{ $ours }} < hnswtune_recall_target{{ $ours }})
          for: {{ quote $low.for }}
          labels:
            severity: {{ quote $low.severity }}
          annotations:
            summary: {{ `Recall of {{ $labels.request }} is {{ $value | printf "%.3f" }}, below its target` | quote }}
            description: {{ quote $see }}
        {{- end }}
        {{- if $stale.enabled }}
        - alert: HnswtuneResultStale
          expr: max by (namespace, service, request) (hnswtune_stale{{ $ours }}) == 1
          for: {{ quote $stale.for }}
          labels:
            severity: {{ quote $stale.severity }}
          annotations:
            summary: {{ `The published values of {{ $labels.request }} may be out of date` | quote }}
            description: {{ quote $see }}
        {{- end }}
{{- end }}
