image: { repository: registry.example/idgate, tag: '1.0', pullSecrets: [{ name: registry }] }
kafka: { brokers: ['kafka-1:9093', 'kafka-2:9093'] }
secret:
  name: idgate
  keys:
    IDGATE_FORMER_SECRETS: former-secrets
    IDGATE_KAFKA_PASSWORD: kafka-password
    IDGATE_REDIS_PASSWORD: redis-password
    IDGATE_WEBHOOK_SECRET: webhook-secret
    IDGATE_WEBHOOK_URLS: webhook-urls
filesConfigMap: idgate-files
settings:
  IDGATE_KAFKA_USERNAME: idgate-gateway
  IDGATE_KAFKA_CA_FILE: /etc/idgate/files/ca.pem
  IDGATE_TRUST_SOURCES: /etc/idgate/files/sources.json
  IDGATE_TRUST_FOLLOW_CRLS: true
  IDGATE_HTTP_RATE_LIMIT: 1000000
  IDGATE_MAX_SESSIONS: 400
  IDGATE_AUDIT_RETENTION: 1825d
  IDGATE_WEBHOOK_GIVE_UP: 2d
  OTEL_EXPORTER_OTLP_ENDPOINT: http://collector:4318
  OTEL_TRACES_SAMPLER: parentbased_traceidratio
  OTEL_TRACES_SAMPLER_ARG: 0.1
gateway:
  replicas: 3
  tlsSecret: idgate-tls
  service: { port: 443, annotations: { example.com/internal: 'true' } }
podMonitor: { enabled: true, labels: { release: prometheus }, tlsConfig: { serverName: idgate.example } }
podAnnotations: { example.com/team: border }
podLabels: { tier: airside }
nodeSelector: { kubernetes.io/os: linux }
tolerations: [{ key: dedicated, operator: Exists }]
priorityClassName: high
extraVolumes: [{ name: reader-key, secret: { secretName: reader-key } }]
extraVolumeMounts: [{ name: reader-key, mountPath: /etc/idgate/reader-key }]
