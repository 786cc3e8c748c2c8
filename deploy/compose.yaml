# A cluster on one machine, for trying idgate:  docker compose -f deploy/compose.yaml up --build
# It trusts its own specimens, and Kafka and Redis have no passwords. Only loopback ports are published.
name: idgate

x-idgate: &idgate
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  tmpfs: ['/var/lib/idgate:uid=1000,gid=1000,mode=0700']
  restart: unless-stopped
  # A gateway gives itself 25 s to finish the documents that it is reading.
  stop_grace_period: 30s

x-bus: &bus
  IDGATE_KAFKA_BROKERS: kafka:9092
  OTEL_EXPORTER_OTLP_ENDPOINT: http://collector:4318

x-store: &store
  IDGATE_REDIS_URL: redis://redis:6379
  # The specimens' issuer has no server.
  IDGATE_TRUST_FOLLOW_CRLS: 'false'

x-healthcheck: &healthcheck
  interval: 5s
  timeout: 5s
  retries: 12
  start_period: 30s

x-gateway: &gateway
  <<: *idgate
  command: [gateway]
  environment:
    <<: [*bus, *store]
    IDGATE_SECRET_FILE: /etc/idgate/secret
  volumes: ['secrets:/etc/idgate:ro']
  # Compose stops services in the reverse of this order, so a gateway's last spans still reach the collector.
  depends_on:
    collector: { condition: service_started }
    redis: { condition: service_healthy }
    kafka: { condition: service_healthy }
    setup: { condition: service_completed_successfully }
  healthcheck:
    <<: *healthcheck
    test: [CMD, node, -e, "fetch('http://127.0.0.1:8080/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: '1'
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: '1'
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: '1'
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: '1'
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: '0'
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ['kafka:/var/lib/kafka/data']
    healthcheck:
      <<: *healthcheck
      timeout: 15s
      interval: 15s
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, 'kafka:9092']

  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    # The audit log is only as durable as Redis.
    command: [redis-server, --appendonly, 'yes', --appendfsync, always, --maxmemory-policy, noeviction]
    volumes: ['redis:/data']
    healthcheck:
      <<: *healthcheck
      test: [CMD-SHELL, 'redis-cli ping | grep -q PONG']

  setup:
    <<: *idgate
    restart: 'no'
    entrypoint: [sh, /setup.sh, /srv/idgate]
    environment:
      <<: *store
      IDGATE_SECRET_FILE: /etc/idgate/secret
    volumes: ['./compose/setup.sh:/setup.sh:ro', 'secrets:/etc/idgate', 'agent:/srv/idgate']
    depends_on:
      redis: { condition: service_healthy }

  gateway-1:
    <<: *gateway
    ports: ['127.0.0.1:8080:8080']

  gateway-2:
    <<: *gateway
    ports: ['127.0.0.1:8082:8080']

  trust-sync:
    <<: *idgate
    command: [trust-sync]
    environment: *store
    depends_on:
      setup: { condition: service_completed_successfully }
    healthcheck:
      <<: *healthcheck
      test: [CMD, node, -e, "fetch('http://127.0.0.1:8081/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]

  # Like an agent at a gate, it has neither Redis nor the secret.
  agent:
    <<: *idgate
    command: [reader-agent, --credentials, /srv/idgate/agent.json, --virtual, /srv/idgate/specimens, --every, '2']
    environment: *bus
    volumes: ['agent:/srv/idgate']
    depends_on:
      gateway-1: { condition: service_healthy }
      gateway-2: { condition: service_healthy }

  collector:
    image: otel/opentelemetry-collector:0.135.0
    restart: unless-stopped
    volumes: ['./compose/collector.yaml:/etc/otelcol/config.yaml:ro']

  prometheus:
    profiles: [dashboard]
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    volumes:
      - ./compose/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ./monitoring/alerts.yaml:/etc/monitoring/alerts.yaml:ro
    ports: ['127.0.0.1:9090:9090']

  grafana:
    profiles: [dashboard]
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/monitoring/dashboard.json
    volumes:
      - ./compose/grafana-datasource.yaml:/etc/grafana/provisioning/datasources/prometheus.yaml:ro
      - ./monitoring/dashboard.json:/etc/monitoring/dashboard.json:ro
    ports: ['127.0.0.1:3000:3000']

volumes:
  kafka:
  redis:
  secrets:
  agent:
