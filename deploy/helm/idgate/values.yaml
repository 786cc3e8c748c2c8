image:
  # Required. No image is published: build deploy/Dockerfile and push it to your registry.
  repository: ''
  # The chart's appVersion by default.
  tag: ''
  pullPolicy: IfNotPresent
  pullSecrets: []

kafka:
  # Required: a list of host:port.
  brokers: []

# The chart makes no Secret, so that none is kept in Helm's release history.
secret:
  # Required: the name of a Secret that you have made.
  name: ''
  # For each confidential setting, its key in that Secret. It reaches the process as a file.
  # Only the Redis settings are given to trust-sync.
  keys:
    IDGATE_SECRET: secret
    IDGATE_REDIS_URL: redis-url

# Any other setting of docs/configuration.md, and OTEL_* settings, for both roles.
settings: {}

# A ConfigMap that both roles find in /etc/idgate/files: CA certificates, a sources file and its pins, request profiles.
filesConfigMap: ''

gateway:
  # As many read documents as the uplink has partitions: 12, unless you have created it with more.
  replicas: 2
  # A kubernetes.io/tls Secret. With it, the port takes only TLS.
  tlsSecret: ''
  service:
    type: ClusterIP
    port: 8080
    annotations: {}
  maxUnavailable: 1
  resources:
    requests: { cpu: 500m, memory: 384Mi }
    limits: { memory: 1Gi }

trustSync:
  enabled: true
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 2Gi }

# For the Prometheus operator.
podMonitor:
  enabled: false
  labels: {}
  interval: 15s
  # How to check the certificate of gateway.tlsSecret, such as { serverName: idgate.example }.
  tlsConfig: {}

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  seccompProfile: { type: RuntimeDefault }

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }

podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ''
extraVolumes: []
extraVolumeMounts: []
