{{- with .Values.metrics.lowRecallAlert }}
{{- if .enabled -}}
{{- $name := include "hnswtune.fullname" $ -}}
{{- $ours := printf "{namespace=%q,service=\"%s-metrics\"}" $.Release.Namespace $name -}}
{{- if not $.Values.metrics.serviceMonitor.enabled -}}
{{- fail "the alert selects the series that the ServiceMonitor scrapes: set metrics.serviceMonitor.enabled" -}}
{{- end -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ $name | quote }}
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- merge (include "hnswtune.labels" $ | fromYaml) .labels | toYaml | nindent 4 }}
spec:
  groups:
    - name: hnswtune
      rules:
        - alert: HnswtuneRecallBelowTarget
          # Without the Pod's labels, the alert carries on through a change of leader.
          expr: min by (namespace, service, request) (hnswtune_recall{{ $ours }} < hnswtune_recall_target{{ $ours }})
          for: {{ quote .for }}
          labels:
            severity: {{ quote .severity }}
          annotations:
            summary: {{ `Recall of {{ $labels.request }} is {{ $value | printf "%.3f" }}, below its target` | quote }}
            description: {{ printf "See {{ $labels.request }}.json in the ConfigMap %s/%s-recommendations." $.Release.Namespace $name | quote }}
{{- end }}
{{- end }}
