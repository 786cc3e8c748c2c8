{{- if .Values.podMonitor.enabled }}
{{- range $role := ternary (list "gateway" "trust-sync") (list "gateway") .Values.trustSync.enabled }}
{{- $it := dict "root" $ "role" $role }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {{- include "idgate.metadata" $it | nindent 2 }}
    {{- with $.Values.podMonitor.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  selector:
    matchLabels: {{- include "idgate.selector" $it | nindent 6 }}
  podMetricsEndpoints:
    - port: http
      interval: {{ $.Values.podMonitor.interval }}
      {{- if and (eq $role "gateway") $.Values.gateway.tlsSecret }}
      scheme: https
      tlsConfig: {{- toYaml $.Values.podMonitor.tlsConfig | nindent 8 }}
      {{- end }}
{{- end }}
{{- end }}
