global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [../monitoring/alerts.yaml]
scrape_configs:
  - job_name: idgate-gateway
    static_configs:
      - targets: ['gateway-1:8080', 'gateway-2:8080']
  - job_name: idgate-trust-sync
    static_configs:
      - targets: ['trust-sync:8081']
