# promtool test rules alerts.test.yaml
# Each case lists every alert there is at its end, so a fault raises its own alert and no other.
rule_files: [alerts.yaml]
evaluation_interval: 1m
tests:
  - name: an ordinary day, with small faults
    interval: 1m
    input_series:
      - { series: 'up{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'up{job="other",instance="z"}', values: 0x90 }
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_ready{job="idgate-gateway",instance="b"}', values: 0x90 }
      - { series: 'idgate_dependency_up{dependency="store"}', values: 1x90 }
      - { series: 'idgate_audit_failures_total', values: 3x90 }
      - { series: 'idgate_audit_forged_total', values: 0x90 }
      - { series: 'idgate_webhook_deliveries_total{outcome="delivered"}', values: 0+100x90 }
      - { series: 'idgate_webhook_deliveries_total{outcome="failed"}', values: 3x90 }
      - { series: 'idgate_results_total{verdict="aborted",reason="overloaded"}', values: 9x90 }
      - { series: 'idgate_readers{state="offline"}', values: 1x90 }
      - { series: 'idgate_readers{state="idle"}', values: 19x90 }
      - { series: 'idgate_results_total{origin="reader",kind="passport",verdict="valid"}', values: 0+100x90 }
      - {
          series: 'idgate_results_total{origin="reader",kind="passport",verdict="invalid",reason="revoked"}',
          values: 0+2x90,
        }
      - {
          series: 'idgate_results_total{origin="reader",kind="passport",verdict="aborted",reason="card-removed"}',
          values: 0+50x90,
        }
      - {
          series: 'idgate_results_total{origin="reader",kind="passport",verdict="aborted",reason="gateway-lost"}',
          values: 0+1x90,
        }
      - {
          series: 'idgate_results_total{origin="reader",kind="mdoc",verdict="invalid",reason="expired"}',
          values: 0+1x90,
        }
      - { series: 'idgate_session_duration_seconds_bucket{kind="passport",le="7"}', values: 0+99x90 }
      - { series: 'idgate_session_duration_seconds_bucket{kind="passport",le="15"}', values: 0+100x90 }
      - { series: 'idgate_session_duration_seconds_bucket{kind="passport",le="+Inf"}', values: 0+100x90 }
      - { series: 'idgate_session_duration_seconds_bucket{kind="mdoc",le="7"}', values: 0+10x90 }
      - { series: 'idgate_session_duration_seconds_bucket{kind="mdoc",le="15"}', values: 0+100x90 }
      - { series: 'idgate_session_duration_seconds_bucket{kind="mdoc",le="+Inf"}', values: 0+100x90 }
      - { series: 'idgate_events_dropped_total{cause="stale"}', values: 0+0.2x90 }
      - { series: 'idgate_credentials_refused_total', values: 0+5x90 }
      - { series: 'idgate_gateway_trust_anchors', values: 500x90 }
      - { series: 'idgate_trust_source_state{source="icao",state="ok"}', values: 1x90 }
      - { series: 'idgate_trust_source_state{source="icao",state="down"}', values: 0x90 }
      - { series: 'idgate_gateway_trust_snapshot', values: 7x90 }
      - { series: 'idgate_trust_snapshot', values: 7x90 }
      - { series: 'nodejs_eventloop_lag_p99_seconds{job="idgate-gateway",instance="a"}', values: 0.01x90 }
      - { series: 'nodejs_eventloop_lag_p99_seconds{job="idgate-trust-sync",instance="t"}', values: 2x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples: []

  - name: IdgateNoGatewayReady
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 0x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateNoGatewayReady",alertstate="firing",severity="critical"}'
            value: 1

  - name: IdgateProcessDown
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'up{job="airport/idgate-gateway"}', values: 0x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateProcessDown",alertstate="firing",severity="warning",job="airport/idgate-gateway"}'
            value: 1

  - name: IdgateDependencyDown
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_dependency_up{dependency="audit-log"}', values: 0x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateDependencyDown",alertstate="firing",severity="critical",dependency="audit-log"}'
            value: 1

  - name: IdgateAuditFailing
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_audit_failures_total', values: 0x68 1x20 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateAuditFailing",alertstate="firing",severity="critical"}'
            value: 1

  - name: IdgateReadersOffline
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_readers{instance="a",state="offline"}', values: 3x90 }
      - { series: 'idgate_readers{instance="a",state="idle"}', values: 17x90 }
      - { series: 'idgate_readers{instance="b",state="offline"}', values: 3x90 }
      - { series: 'idgate_readers{instance="b",state="idle"}', values: 17x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateReadersOffline",alertstate="firing",severity="warning"}'
            value: 1

  - name: IdgateSessionsLost
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_results_total{origin="reader",kind="passport",verdict="valid"}', values: 0+90x90 }
      - {
          series: 'idgate_results_total{origin="reader",kind="passport",verdict="aborted",reason="gateway-lost"}',
          values: 0+10x90,
        }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateSessionsLost",alertstate="firing",severity="critical"}'
            value: 1

  - name: IdgateManyNotValid
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_results_total{origin="reader",kind="passport",verdict="valid"}', values: 0+7x90 }
      - {
          series: 'idgate_results_total{origin="reader",kind="passport",verdict="indeterminate",reason="issuer-unknown"}',
          values: 0+3x90,
        }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateManyNotValid",alertstate="firing",severity="warning",kind="passport"}'
            value: 1

  - name: IdgateSlowPassports
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_session_duration_seconds_bucket{kind="passport",le="7"}', values: 0+90x90 }
      - { series: 'idgate_session_duration_seconds_bucket{kind="passport",le="15"}', values: 0+100x90 }
      - { series: 'idgate_session_duration_seconds_bucket{kind="passport",le="+Inf"}', values: 0+100x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateSlowPassports",alertstate="firing",severity="warning"}'
            value: 1

  - name: IdgateEventsDropped
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_events_dropped_total{cause="bad-signature"}', values: 0+1x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateEventsDropped",alertstate="firing",severity="warning",cause="bad-signature"}'
            value: 1

  - name: IdgateCredentialsRefused
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_credentials_refused_total{cause="unknown"}', values: 0+60x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateCredentialsRefused",alertstate="firing",severity="warning"}'
            value: 1

  - name: IdgateNoTrustAnchors
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_gateway_trust_anchors', values: 0x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateNoTrustAnchors",alertstate="firing",severity="critical"}'
            value: 1

  - name: IdgateTerminalExpiring
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_terminal_expiry_timestamp_seconds{terminal="SOON"}', values: 36000x90 }
      - { series: 'idgate_terminal_expiry_timestamp_seconds{terminal="LATER"}', values: 86400x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateTerminalExpiring",alertstate="firing",severity="warning",terminal="SOON"}'
            value: 1

  - name: IdgateTrustSourceUnwell
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_trust_source_state{source="icao",state="stale"}', values: 1x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateTrustSourceUnwell",alertstate="firing",severity="warning",source="icao",state="stale"}'
            value: 1

  - name: IdgateTrustSnapshotBehind
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_gateway_trust_snapshot{instance="a"}', values: 7x90 }
      - { series: 'idgate_gateway_trust_snapshot{instance="b"}', values: 6x90 }
      - { series: 'idgate_trust_snapshot', values: 7x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateTrustSnapshotBehind",alertstate="firing",severity="critical",instance="b"}'
            value: 1

  - name: IdgateEventLoopSlow
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'nodejs_eventloop_lag_p99_seconds{job="idgate-gateway",instance="a"}', values: 0.5x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateEventLoopSlow",alertstate="firing",severity="warning",job="idgate-gateway",instance="a"}'
            value: 1

  - name: IdgateAuditForged
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_audit_forged_total', values: 0x50 1x40 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateAuditForged",alertstate="firing",severity="critical"}'
            value: 1

  - name: IdgateWebhooksFailing
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_webhook_deliveries_total{outcome="failed"}', values: 0+1x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateWebhooksFailing",alertstate="firing",severity="warning"}'
            value: 1

  - name: IdgateWebhooksAbandoned
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_webhook_deliveries_total{outcome="abandoned"}', values: 0x50 1x40 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateWebhooksAbandoned",alertstate="firing",severity="warning"}'
            value: 1

  - name: IdgateOverloaded
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_results_total{verdict="aborted",reason="overloaded"}', values: 0+3x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateOverloaded",alertstate="firing",severity="critical"}'
            value: 1

  - name: IdgateIssuersFailing
    interval: 1m
    input_series:
      - { series: 'idgate_ready{job="idgate-gateway",instance="a"}', values: 1x90 }
      - { series: 'idgate_results_total{verdict="aborted",reason="issuer-tls-untrusted"}', values: 0+1x90 }
      - { series: 'idgate_results_total{verdict="aborted",reason="issuer-not-allowed"}', values: 0+1x90 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 70m
        exp_samples:
          - labels: 'ALERTS{alertname="IdgateIssuersFailing",alertstate="firing",severity="warning",reason="issuer-tls-untrusted"}'
            value: 1
