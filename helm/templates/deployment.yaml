{{- $name := include "hnswtune.fullname" . -}}
{{- $postgresql := .Values.history.postgresqlSecret -}}
{{- $volume := .Values.history.volume -}}
{{- $secrets := include "hnswtune.secrets" . | fromJson -}}
{{- if and (gt (int .Values.replicas) 1) (not $postgresql.name) -}}
{{- fail "several replicas need one history: set history.postgresqlSecret.name, or replicas to 1" -}}
{{- end -}}
{{- if and $postgresql.name (or $volume.enabled $volume.existingClaim) -}}
{{- fail "the history is either in PostgreSQL or on a volume: unset history.postgresqlSecret.name or history.volume" -}}
{{- end -}}
{{- if and .Values.reports.enabled (eq (int .Values.reports.port) (int .Values.metrics.port)) -}}
{{- fail "the reports need a port of their own: change reports.port or metrics.port" -}}
{{- end -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name | quote }}
  {{- include "hnswtune.metadata" . | nindent 2 }}
spec:
  replicas: {{ int .Values.replicas }}
  # With a surge, the new Pod could wait for ever for the volume that the old one holds.
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 0, maxUnavailable: 1}
  selector:
    matchLabels:
      {{- include "hnswtune.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "hnswtune.labels" . | fromYaml) (.Values.podLabels | default dict) | toYaml | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "hnswtune.serviceAccount" . | quote }}
      automountServiceAccountToken: true
      enableServiceLinks: false
      securityContext:
        {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" "priorityClassName" }}
      {{- with get $.Values $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      containers:
        - name: hnswtune
          image: {{ include "hnswtune.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            {{- include "hnswtune.args" . | nindent 12 }}
          env:
            - name: HNSWTUNE_NAMESPACE
              valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
            - name: HNSWTUNE_IDENTITY
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: TMPDIR
              value: /tmp
            # Exact neighbours are kept there between audits.
            - name: XDG_STATE_HOME
              value: {{ if $postgresql.name }}/tmp{{ else }}/var/lib/hnswtune{{ end }}
            # OpenBLAS would otherwise start a thread for every core of the node.
            - name: OPENBLAS_NUM_THREADS
              {{- $resources := .Values.resources | default dict }}
              {{- if ($resources.limits | default dict).cpu }}
              valueFrom: {resourceFieldRef: {resource: limits.cpu, divisor: "1"}}
              {{- else if ($resources.requests | default dict).cpu }}
              valueFrom: {resourceFieldRef: {resource: requests.cpu, divisor: "1"}}
              {{- else }}
              value: "1"
              {{- end }}
            {{- if $postgresql.name }}
            - name: HNSWTUNE_HISTORY
              valueFrom:
                secretKeyRef: {name: {{ $postgresql.name | quote }}, key: {{ $postgresql.key | quote }}}
            {{- end }}
            {{- with .Values.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: metrics, containerPort: {{ int .Values.metrics.port }}}
            {{- if .Values.reports.enabled }}
            - {name: reports, containerPort: {{ int .Values.reports.port }}}
            {{- end }}
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          terminationMessagePolicy: FallbackToLogsOnError
          resources:
            {{- toYaml $resources | nindent 12 }}
          securityContext:
            {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            - {name: spool, mountPath: /tmp}
            {{- if not $postgresql.name }}
            - {name: history, mountPath: /var/lib/hnswtune}
            {{- end }}
            {{- range $folder, $_ := $secrets }}
            - {name: {{ $folder }}, mountPath: /etc/hnswtune/{{ $folder }}, readOnly: true}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
      volumes:
        - name: spool
          emptyDir: { {{- with .Values.spool.sizeLimit }}sizeLimit: {{ quote . }}{{ end -}} }
        {{- if or $volume.enabled $volume.existingClaim }}
        - name: history
          persistentVolumeClaim:
            claimName: {{ $volume.existingClaim | default (printf "%s-history" $name) | quote }}
        {{- else if not $postgresql.name }}
        - name: history
          emptyDir: {}
        {{- end }}
        {{- range $folder, $secret := $secrets }}
        - name: {{ $folder }}
          secret:
            secretName: {{ $secret.name | quote }}
            items:
              {{- range $path, $key := $secret.files }}
              - {key: {{ $key | quote }}, path: {{ $path }}}
              {{- end }}
        {{- end }}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
