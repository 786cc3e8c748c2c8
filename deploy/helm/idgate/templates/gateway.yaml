{{- $gateway := .Values.gateway -}}
{{- $it := dict "root" . "role" "gateway" "resources" $gateway.resources "tlsSecret" $gateway.tlsSecret -}}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "idgate.metadata" $it | nindent 2 }}
spec:
  replicas: {{ $gateway.replicas }}
  # Each change of members moves partitions, so they come one at a time, with a pause.
  minReadySeconds: 10
  strategy:
    rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
  selector:
    matchLabels: {{- include "idgate.selector" $it | nindent 6 }}
  template: {{- include "idgate.pod" $it | nindent 4 }}
---
apiVersion: v1
kind: Service
metadata: {{- include "idgate.metadata" $it | nindent 2 }}
  {{- with $gateway.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $gateway.service.type }}
  selector: {{- include "idgate.selector" $it | nindent 4 }}
  ports:
    - { name: {{ ternary "http" "https" (empty $gateway.tlsSecret) }}, port: {{ $gateway.service.port }}, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "idgate.metadata" $it | nindent 2 }}
spec:
  maxUnavailable: {{ $gateway.maxUnavailable }}
  # While Redis is down no gateway is ready, and that must not block the draining of its node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "idgate.selector" $it | nindent 6 }}
