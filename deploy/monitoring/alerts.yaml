# Alert rules for Prometheus. They expect "idgate" in the names of its scrape jobs. alerts.test.yaml tests each one.
groups:
  - name: idgate
    rules:
      - alert: IdgateNoGatewayReady
        expr: absent(idgate_ready == 1)
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No gateway can verify documents
          description: Look at idgate_dependency_up and at the logs of the gateways.

      - alert: IdgateProcessDown
        expr: up{job=~".*idgate.*"} == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: An idgate process does not answer its scrape
          description: Other gateways take over its readers. Without trust-sync, trust data grows old.

      - alert: IdgateDependencyDown
        expr: idgate_dependency_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: A gateway cannot use {{ $labels.dependency }}
          description: It is not ready until that is back.

      - alert: IdgateAuditFailing
        expr: increase(idgate_audit_failures_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: Audit records cannot be written
          description: No verdict is given without its record. Check Redis and Kafka.

      - alert: IdgateAuditForged
        expr: increase(idgate_audit_forged_total[1h]) > 0
        labels: { severity: critical }
        annotations:
          summary: Someone without the secret has written to the audit log
          description: Export the log and run idgate audit verify, which names the records.

      - alert: IdgateWebhooksFailing
        expr: sum by (namespace) (increase(idgate_webhook_deliveries_total{outcome="failed"}[15m])) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Webhooks have been failing for some time
          description: The results wait in the audit log. The log of a gateway names the receiver and the cause.

      - alert: IdgateWebhooksAbandoned
        expr: sum by (namespace) (increase(idgate_webhook_deliveries_total{outcome="abandoned"}[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: A receiver will never get some results
          description: The webhook.abandoned audit records name them.

      - alert: IdgateOverloaded
        expr: sum by (namespace) (rate(idgate_results_total{reason="overloaded"}[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: Gateways keep turning documents away
          description: One is at IDGATE_MAX_SESSIONS. Add a gateway, or raise the limit if it has CPU to spare.

      - alert: IdgateIssuersFailing
        expr: |
          sum by (namespace, reason) (increase(idgate_results_total{
            reason=~"issuer-(unreachable|timeout|busy|error|bad-response|endpoint-refused|tls-.*)"
          }[10m])) > 5
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Server retrievals end as {{ $labels.reason }}
          description: Their audit records and traces name the issuer.

      - alert: IdgateReadersOffline
        expr: |
          max by (namespace) (idgate_readers{state="offline"})
          / max by (namespace) (sum without (state) (idgate_readers)) > 0.1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: More than a tenth of the readers are offline
          description: GET /v1/readers names them. Check their agents, and their way to Kafka.

      - alert: IdgateSessionsLost
        expr: |
          sum by (namespace) (rate(idgate_results_total{reason=~"gateway-lost|reader-lost|internal-error|session-timeout"}[5m]))
          / sum by (namespace) (rate(idgate_results_total{origin!="files"}[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: More than 5% of sessions end through a fault of the service
          description: The reason label of idgate_results_total says which side is at fault.

      - alert: IdgateManyNotValid
        expr: |
          sum by (namespace, kind) (rate(idgate_results_total{verdict=~"invalid|indeterminate"}[15m]))
          / sum by (namespace, kind) (rate(idgate_results_total{verdict!="aborted"}[15m])) > 0.2
          and sum by (namespace, kind) (increase(idgate_results_total{verdict!="aborted"}[15m])) >= 20
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: More than a fifth of {{ $labels.kind }} verdicts are not valid
          description: A missing issuer or an old revocation list is likelier than a wave of forgeries.

      - alert: IdgateSlowPassports
        expr: histogram_quantile(0.95, sum by (namespace, le) (rate(idgate_session_duration_seconds_bucket{kind="passport"}[5m]))) > 7
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: More than 5% of passports take over 7 s to read
          description: A trace shows whether the time goes to the chip, the bus or the gateway.

      - alert: IdgateEventsDropped
        expr: sum by (namespace, cause) (increase(idgate_events_dropped_total[10m])) > 5
        labels: { severity: warning }
        annotations:
          summary: Events from agents are dropped as {{ $labels.cause }}
          description: The event.dropped audit records name the agent that they claim to be from.

      - alert: IdgateCredentialsRefused
        expr: sum by (namespace) (rate(idgate_credentials_refused_total[5m])) > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: API credentials are refused again and again
          description: The credential.refused audit records have the addresses.

      - alert: IdgateNoTrustAnchors
        expr: idgate_gateway_trust_anchors == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A gateway trusts no issuer
          description: No document can be valid there. Run idgate trust status.

      - alert: IdgateTerminalExpiring
        expr: min by (namespace, terminal) (idgate_terminal_expiry_timestamp_seconds) - time() < 12 * 3600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The certificate of the terminal {{ $labels.terminal }} expires within 12 hours, or has expired
          description: Import the next with idgate cvc import, or delete the files of a terminal that is out of use.

      - alert: IdgateTrustSourceUnwell
        expr: max by (namespace, source, state) (idgate_trust_source_state{state!="ok"}) == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: The trust source {{ $labels.source }} is {{ $labels.state }}
          description: Its last good data stays in use. idgate trust status gives the cause.

      - alert: IdgateTrustSnapshotBehind
        expr: idgate_gateway_trust_snapshot < on (namespace) group_left () max by (namespace) (idgate_trust_snapshot)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A gateway uses an old trust snapshot
          description: It does not know of the latest revocations. Its log gives the cause.

      - alert: IdgateEventLoopSlow
        expr: nodejs_eventloop_lag_p99_seconds > 0.25 and on (job, instance) idgate_ready
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A gateway is short of CPU
          description: Every round trip waits for its event loop. Add a gateway, or give it more CPU.
