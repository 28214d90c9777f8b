{{- $name := include "hnswtune.fullname" . -}}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}-requests
  {{- include "hnswtune.metadata" . | nindent 2 }}
{{- with .Values.requests }}
data:
  {{- range $key, $request := . }}
  {{- if not (kindIs "invalid" $request) }}
  {{ $key | quote }}: {{ ternary $request (toRawJson $request) (kindIs "string" $request) | quote }}
  {{- end }}
  {{- end }}
{{- end }}
---
# The operator owns the data. With none stated here, an upgrade leaves it alone.
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}-recommendations
  {{- include "hnswtune.metadata" . | nindent 2 }}
  {{- if .Values.keepRecommendations }}
  annotations:
    helm.sh/resource-policy: keep
  {{- end }}
