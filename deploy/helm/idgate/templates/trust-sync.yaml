{{- if .Values.trustSync.enabled -}}
{{- $it := dict "root" . "role" "trust-sync" "resources" .Values.trustSync.resources "tlsSecret" "" -}}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "idgate.metadata" $it | nindent 2 }}
spec:
  # Gateways keep their snapshot while it is away. Two workers must not run with different sources files.
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: {{- include "idgate.selector" $it | nindent 6 }}
  template: {{- include "idgate.pod" $it | nindent 4 }}
{{- end }}
