# For promtool: each alert is quiet while all is well, and fires once its fault has lasted.
rule_files: [../../charts/lintel/files/alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - { series: 'lintel_requests_total{namespace="shop", route="web", code="5xx"}', values: 0+0x20 0+30x40 }
      - { series: 'lintel_requests_total{namespace="shop", route="web", code="2xx"}', values: 0+60x61 }
    alert_rule_test:
      - { alertname: LintelRouteErrors, eval_time: 19m }
      - alertname: LintelRouteErrors
        eval_time: 55m
        exp_alerts:
          - exp_labels: { namespace: "shop", route: "web", severity: warning }
            exp_annotations:
              summary: "Over 5% of the requests to shop/web fail"
              runbook: docs/runbook.md#lintelrouteerrors
  - interval: 1m
    input_series:
      - { series: 'lintel_endpoints{backend="shop/web:80", state="ready"}', values: 2x20 0x40 }
    alert_rule_test:
      - { alertname: LintelBackendDown, eval_time: 19m }
      - alertname: LintelBackendDown
        eval_time: 55m
        exp_alerts:
          - exp_labels: { backend: "shop/web:80", severity: warning }
            exp_annotations:
              summary: "shop/web:80 has no ready, healthy endpoint"
              runbook: docs/runbook.md#lintelbackenddown
  - interval: 1m
    input_series:
      - { series: 'lintel_table_age_seconds{pod="a"}', values: 0x20 0+60x40 }
    alert_rule_test:
      - { alertname: LintelTableStale, eval_time: 19m }
      - alertname: LintelTableStale
        eval_time: 55m
        exp_alerts:
          - exp_labels: { pod: "a", severity: critical }
            exp_annotations:
              summary: "a serves without its controller"
              runbook: docs/runbook.md#linteltablestale
  - interval: 1m
    input_series:
      - { series: 'lintel_leader{job="lintel", pod="a"}', values: 1x20 0x40 }
      - { series: 'lintel_leader{job="lintel", pod="b"}', values: 0x61 }
    alert_rule_test:
      - { alertname: LintelNoLeader, eval_time: 19m }
      - alertname: LintelNoLeader
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: "lintel", severity: warning }
            exp_annotations:
              summary: "No replica writes status or renews certificates"
              runbook: docs/runbook.md#lintelnoleader
  - interval: 1m
    input_series:
      - { series: 'lintel_objects{kind="Route", state="rejected"}', values: 0x20 1x40 }
    alert_rule_test:
      - { alertname: LintelObjectsRejected, eval_time: 19m }
      - alertname: LintelObjectsRejected
        eval_time: 55m
        exp_alerts:
          - exp_labels: { kind: "Route", severity: info }
            exp_annotations:
              summary: "Some objects of kind Route are not served"
              runbook: docs/runbook.md#lintelobjectsrejected
  - interval: 1m
    input_series:
      - { series: 'lintel_certificate_expiry_timestamp_seconds{namespace="shop", secret="tls"}', values: 3000x61 }
      - { series: 'lintel_certificate_start_timestamp_seconds{namespace="shop", secret="tls"}', values: -7000x61 }
    alert_rule_test:
      - { alertname: LintelCertificateExpiring, eval_time: 19m }
      - alertname: LintelCertificateExpiring
        eval_time: 55m
        exp_alerts:
          - exp_labels: { namespace: "shop", secret: "tls", severity: critical }
            exp_annotations:
              summary: "shop/tls is in the last 15% of its life"
              runbook: docs/runbook.md#lintelcertificateexpiring
  - interval: 1m
    input_series:
      - { series: 'lintel_acme_orders_total{job="lintel", result="failed"}', values: 0x20 0+1x40 }
    alert_rule_test:
      - { alertname: LintelOrdersFailing, eval_time: 19m }
      - alertname: LintelOrdersFailing
        eval_time: 55m
        exp_alerts:
          - exp_labels: { job: "lintel", severity: warning }
            exp_annotations:
              summary: "ACME orders keep failing"
              runbook: docs/runbook.md#lintelordersfailing
  - interval: 1m
    input_series:
      - { series: 'lintel_event_loop_lag_seconds{pod="a"}', values: 0.01x20 0.5x40 }
    alert_rule_test:
      - { alertname: LintelOverloaded, eval_time: 19m }
      - alertname: LintelOverloaded
        eval_time: 55m
        exp_alerts:
          - exp_labels: { pod: "a", severity: warning }
            exp_annotations:
              summary: "A worker of a is short of CPU"
              runbook: docs/runbook.md#linteloverloaded
  - interval: 1m
    input_series:
      - { series: 'lintel_worker_restarts_total{pod="a"}', values: 0x20 0+1x40 }
    alert_rule_test:
      - { alertname: LintelWorkersDying, eval_time: 19m }
      - alertname: LintelWorkersDying
        eval_time: 55m
        exp_alerts:
          - exp_labels: { pod: "a", severity: critical }
            exp_annotations:
              summary: "Workers of a keep dying"
              runbook: docs/runbook.md#lintelworkersdying
  - interval: 1m
    input_series:
      - { series: 'lintel_redis_up{pod="a"}', values: 1x20 0x40 }
    alert_rule_test:
      - { alertname: LintelRedisDown, eval_time: 19m }
      - alertname: LintelRedisDown
        eval_time: 55m
        exp_alerts:
          - exp_labels: { pod: "a", severity: warning }
            exp_annotations:
              summary: "a counts rate limits by itself"
              runbook: docs/runbook.md#lintelredisdown
