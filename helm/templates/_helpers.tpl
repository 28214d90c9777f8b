{{/* Short enough that the longest suffix, -recommendations, fits in 63 characters. */}}
{{- define "hnswtune.fullname" -}}
{{- $name := ternary .Release.Name (printf "%s-hnswtune" .Release.Name) (contains "hnswtune" .Release.Name) -}}
{{- $name = .Values.fullnameOverride | default $name | replace "." "-" -}}
{{- if gt (len $name) 47 -}}
{{- $name = printf "%s-%s" (trunc 38 $name) (sha256sum $name | trunc 8) -}}
{{- end -}}
{{- $name -}}
{{- end }}

{{- define "hnswtune.serviceAccount" -}}
{{- .Values.serviceAccount.name | default (include "hnswtune.fullname" .) -}}
{{- end }}

{{- define "hnswtune.selector" -}}
app.kubernetes.io/name: hnswtune
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "hnswtune.labels" -}}
{{ include "hnswtune.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
{{- end }}

{{/* The namespace and labels of every object; more labels may follow it. */}}
{{- define "hnswtune.metadata" -}}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "hnswtune.labels" . | nindent 2 }}
{{- end }}

{{- define "hnswtune.image" -}}
{{- with .Values.image -}}
{{- .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $.Chart.AppVersion }}{{ end -}}
{{- end -}}
{{- end }}

{{/* The operator's options, as a JSON object. */}}
{{- define "hnswtune.options" -}}
{{- $name := include "hnswtune.fullname" . -}}
{{- $milvus := .Values.milvus -}}
{{- $options := dict
  "uri" $milvus.uri
  "requests-configmap" (printf "%s-requests" $name)
  "recommendations-configmap" (printf "%s-recommendations" $name)
  "lease" $name
  "listen" (printf ":%d" (int .Values.metrics.port)) -}}
{{- $urls := list -}}
{{- range $milvus.metricsServices -}}
  {{- $urls = append $urls (printf "dns+http://%s%s" . (ternary "" ":9091" (contains ":" .))) -}}
{{- end -}}
{{- $optional := dict
  "listen-reports" (and .Values.reports.enabled (printf ":%d" (int .Values.reports.port)))
  "metrics-url" (join "," $urls)
  "token-file" (and $milvus.tokenSecret.name "/etc/hnswtune/token/token")
  "tls-ca-file" (and $milvus.tls.caSecret.name "/etc/hnswtune/ca/ca.crt")
  "tls-cert-file" (and $milvus.tls.clientSecret.name "/etc/hnswtune/client/tls.crt")
  "tls-key-file" (and $milvus.tls.clientSecret.name "/etc/hnswtune/client/tls.key")
  "tls-server-name" $milvus.tls.serverName
  "audit-interval" .Values.auditInterval
  "trial-uri" .Values.trialMilvus.uri
  "trial-token-file" (and .Values.trialMilvus.tokenSecret.name "/etc/hnswtune/trial-token/token")
  "history" (and (not .Values.history.postgresqlSecret.name) "/var/lib/hnswtune/history.db") -}}
{{- range $key, $value := $optional -}}
  {{- if $value }}{{ $_ := set $options $key $value }}{{ end -}}
{{- end -}}
{{- range $key, $value := .Values.options -}}
  {{- if not (kindIs "invalid" $value) -}}
    {{- if hasKey $options $key -}}
      {{- fail (printf "options.%s is already set by another value or by the chart: remove it" $key) -}}
    {{- end -}}
    {{- $_ := set $options $key $value -}}
  {{- end -}}
{{- end -}}
{{- toJson $options -}}
{{- end }}

{{/* `$` is doubled since the kubelet expands $(NAME); toJson keeps 1000000 from becoming 1e+06. */}}
{{- define "hnswtune.args" -}}
- operator
{{- range $key, $value := include "hnswtune.options" . | fromJson }}
{{- if kindIs "string" $value }}
- {{ printf "--%s=%s" $key $value | replace "$" "$$" | quote }}
{{- else if kindIs "float64" $value }}
- {{ printf "--%s=%s" $key (toJson $value) | quote }}
{{- else if $value }}
- {{ printf "--%s" $key | quote }}
{{- end }}
{{- end }}
{{- end }}

{{/* The Secrets to mount, by folder under /etc/hnswtune. As files, they rotate without a restart. */}}
{{- define "hnswtune.secrets" -}}
{{- $milvus := .Values.milvus -}}
{{- $trial := .Values.trialMilvus -}}
{{- $secrets := dict
  "token" (dict "name" $milvus.tokenSecret.name "files" (dict "token" $milvus.tokenSecret.key))
  "trial-token" (dict "name" $trial.tokenSecret.name "files" (dict "token" $trial.tokenSecret.key))
  "ca" (dict "name" $milvus.tls.caSecret.name "files" (dict "ca.crt" $milvus.tls.caSecret.key))
  "client" (dict "name" $milvus.tls.clientSecret.name "files" (dict "tls.crt" "tls.crt" "tls.key" "tls.key")) -}}
{{- range $folder := keys $secrets -}}
  {{- if not (get $secrets $folder).name }}{{ $_ := unset $secrets $folder }}{{ end -}}
{{- end -}}
{{- toJson $secrets -}}
{{- end }}
