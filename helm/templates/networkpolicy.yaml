{{- with .Values.networkPolicy }}
{{- if .enabled -}}
{{- $ports := list -}}
{{- range .egressPorts }}{{ $ports = append $ports (int .) }}{{ end -}}
{{- range concat (list $.Values.milvus.uri $.Values.trialMilvus.uri) ($.Values.milvus.metricsServices | default list) -}}
  {{- if . -}}
    {{- $usual := ternary "443" (ternary "19530" "9091" (hasPrefix "http://" .)) (hasPrefix "https://" .) -}}
    {{- $ports = append $ports (regexFind ":[0-9]+/?$" . | trimAll ":/" | default $usual | atoi) -}}
  {{- end -}}
{{- end -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "hnswtune.fullname" $ | quote }}
  {{- include "hnswtune.metadata" $ | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "hnswtune.selector" $ | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: metrics, protocol: TCP}]
      {{- with .metricsFrom }}
      from:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    {{- if and $.Values.reports.enabled .reportsFrom }}
    - ports: [{port: reports, protocol: TCP}]
      from:
        {{- toYaml .reportsFrom | nindent 8 }}
    {{- end }}
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
        {{- range uniq $ports }}
        - {port: {{ . }}, protocol: TCP}
        {{- end }}
    {{- with .extraEgress }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end }}
{{- end }}
