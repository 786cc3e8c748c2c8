{{/* The pod of either role. Besides "root" and "role", it takes "resources" and "tlsSecret". */}}
{{- define "idgate.pod" -}}
{{- $values := .root.Values -}}
{{- $isGateway := eq .role "gateway" -}}
{{- $scheme := ternary "HTTP" "HTTPS" (empty .tlsSecret) -}}
{{- $secrets := dict -}}
{{- range $setting, $key := $values.secret.keys -}}
  {{- if or $isGateway (contains "_REDIS_" $setting) }}{{ $_ := set $secrets $setting $key }}{{ end -}}
{{- end -}}
{{- range $setting := list "IDGATE_SECRET" "IDGATE_REDIS_URL" -}}
  {{- $_ := required (printf "secret.keys.%s is required" $setting) (get $values.secret.keys $setting) -}}
{{- end -}}
{{- $env := dict "IDGATE_HTTP_HOST" "0.0.0.0" "IDGATE_HTTP_PORT" "8080" "IDGATE_TRUST_HTTP_PORT" "8081" -}}
{{- $_ := set $env "IDGATE_DATA_DIR" "/var/lib/idgate/data" -}}
{{- $_ := set $env "IDGATE_KAFKA_BROKERS" (required "kafka.brokers is required" (join "," $values.kafka.brokers)) -}}
{{- range $setting, $key := $secrets -}}
  {{- $_ := set $env (printf "%s_FILE" $setting) (printf "/etc/idgate/secret/%s" $key) -}}
{{- end -}}
{{- if .tlsSecret -}}
  {{- $_ := set $env "IDGATE_HTTP_TLS_CERT_FILE" "/etc/idgate/tls/tls.crt" -}}
  {{- $_ := set $env "IDGATE_HTTP_TLS_KEY_FILE" "/etc/idgate/tls/tls.key" -}}
{{- end -}}
{{- range $setting, $value := $values.settings -}}
  {{- if or (hasKey $values.secret.keys $setting) (and (hasKey $env $setting) (ne $setting "IDGATE_HTTP_HOST")) -}}
    {{- fail (printf "settings.%s is set by the chart" $setting) -}}
  {{- end -}}
  {{- /* trust-sync uses no Kafka, and would refuse a user name without its password. */ -}}
  {{- if or $isGateway (not (regexMatch "_(KAFKA|WEBHOOK)_" $setting)) -}}
    {{- /* Helm reads every number as a float, and would write a million as 1e+06. */ -}}
    {{- $isWhole := and (kindIs "float64" $value) (eq (floor $value) $value) -}}
    {{- $_ := set $env $setting (ternary (int64 $value) $value $isWhole) -}}
  {{- end -}}
{{- end -}}
metadata:
  labels:
    {{- toYaml (merge (include "idgate.labels" . | fromYaml) $values.podLabels) | nindent 4 }}
  {{- with $values.podAnnotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  automountServiceAccountToken: false
  # Kubernetes would name variables after each Service, and those of this chart would look like settings.
  enableServiceLinks: false
  # 5 s of preStop, and the 25 s that a gateway gives itself to finish the documents that it is reading.
  terminationGracePeriodSeconds: 35
  securityContext: {{- toYaml $values.podSecurityContext | nindent 4 }}
  {{- range $field := list "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
  {{- with get $values $field }}
  {{ $field }}: {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- end }}
  {{- with $values.image.pullSecrets }}
  imagePullSecrets: {{- toYaml . | nindent 4 }}
  {{- end }}
  topologySpreadConstraints:
    {{- range $key := list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
    - topologyKey: {{ $key }}
      maxSkew: 1
      whenUnsatisfiable: ScheduleAnyway
      labelSelector:
        matchLabels: {{- include "idgate.selector" $ | nindent 10 }}
    {{- end }}
  containers:
    - name: {{ .role }}
      image: "{{ required "image.repository is required" $values.image.repository }}:{{ $values.image.tag | default .root.Chart.AppVersion }}"
      imagePullPolicy: {{ $values.image.pullPolicy }}
      args: [{{ .role }}]
      env:
        {{- range $name, $value := $env }}
        - { name: {{ $name | quote }}, value: {{ $value | quote }} }
        {{- end }}
      ports:
        - { name: http, containerPort: {{ ternary 8080 8081 $isGateway }} }
      startupProbe:
        httpGet: { path: /healthz, port: http, scheme: {{ $scheme }} }
        periodSeconds: 2
        timeoutSeconds: 2
        failureThreshold: 60
      # Not /readyz: a restart does not bring Kafka or Redis back.
      livenessProbe:
        httpGet: { path: /healthz, port: http, scheme: {{ $scheme }} }
        periodSeconds: 10
        timeoutSeconds: 5
        failureThreshold: 6
      readinessProbe:
        httpGet: { path: /readyz, port: http, scheme: {{ $scheme }} }
        periodSeconds: 5
        timeoutSeconds: 3
        failureThreshold: 2
      {{- if $isGateway }}
      # Requests still arrive until every node has taken the pod out of the Service.
      lifecycle:
        preStop:
          exec: { command: [sleep, "5"] }
      {{- end }}
      securityContext: {{- toYaml $values.securityContext | nindent 8 }}
      resources: {{- toYaml .resources | nindent 8 }}
      volumeMounts:
        - { name: data, mountPath: /var/lib/idgate }
        - { name: secret, mountPath: /etc/idgate/secret, readOnly: true }
        {{- if .tlsSecret }}
        - { name: tls, mountPath: /etc/idgate/tls, readOnly: true }
        {{- end }}
        {{- if $values.filesConfigMap }}
        - { name: files, mountPath: /etc/idgate/files, readOnly: true }
        {{- end }}
        {{- with $values.extraVolumeMounts }}{{ toYaml . | nindent 8 }}{{ end }}
  volumes:
    # With Redis as the store, it holds only a copy of the trust data.
    - { name: data, emptyDir: {} }
    - name: secret
      secret:
        secretName: {{ required "secret.name is required" $values.secret.name | quote }}
        defaultMode: 288 # 0440
        items:
          {{- range $key := values $secrets | uniq | sortAlpha }}
          - { key: {{ $key | quote }}, path: {{ $key | quote }} }
          {{- end }}
    {{- with .tlsSecret }}
    - { name: tls, secret: { secretName: {{ . | quote }}, defaultMode: 288 } }
    {{- end }}
    {{- with $values.filesConfigMap }}
    - { name: files, configMap: { name: {{ . | quote }} } }
    {{- end }}
    {{- with $values.extraVolumes }}{{ toYaml . | nindent 4 }}{{ end }}
{{- end -}}
