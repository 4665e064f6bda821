groups:
  - name: lintel
    rules:
      - alert: LintelRouteErrors
        expr: |
          sum by (namespace, route) (rate(lintel_requests_total{code="5xx", route!=""}[5m]))
          / sum by (namespace, route) (rate(lintel_requests_total[5m])) > 0.05
          and sum by (namespace, route) (rate(lintel_requests_total[5m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Over 5% of the requests to {{ $labels.namespace }}/{{ $labels.route }} fail"
          runbook: docs/runbook.md#lintelrouteerrors
      - alert: LintelBackendDown
        expr: max by (backend) (lintel_endpoints{state="ready"}) == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.backend }} has no ready, healthy endpoint"
          runbook: docs/runbook.md#lintelbackenddown
      - alert: LintelTableStale
        expr: lintel_table_age_seconds > 60
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.pod }} serves without its controller"
          runbook: docs/runbook.md#linteltablestale
      - alert: LintelNoLeader
        expr: max by (job) (lintel_leader) == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "No replica writes status or renews certificates"
          runbook: docs/runbook.md#lintelnoleader
      - alert: LintelObjectsRejected
        expr: max by (kind) (lintel_objects{state="rejected"}) > 0
        for: 15m
        labels: { severity: info }
        annotations:
          summary: "Some objects of kind {{ $labels.kind }} are not served"
          runbook: docs/runbook.md#lintelobjectsrejected
      - alert: LintelCertificateExpiring
        expr: |
          min by (namespace, secret) (
            (lintel_certificate_expiry_timestamp_seconds - time())
            / (lintel_certificate_expiry_timestamp_seconds - lintel_certificate_start_timestamp_seconds)
          ) < 0.15
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.secret }} is in the last 15% of its life"
          runbook: docs/runbook.md#lintelcertificateexpiring
      - alert: LintelOrdersFailing
        expr: sum by (job) (increase(lintel_acme_orders_total{result="failed"}[1h])) > 3
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "ACME orders keep failing"
          runbook: docs/runbook.md#lintelordersfailing
      - alert: LintelOverloaded
        expr: lintel_event_loop_lag_seconds > 0.2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "A worker of {{ $labels.pod }} is short of CPU"
          runbook: docs/runbook.md#linteloverloaded
      - alert: LintelWorkersDying
        expr: increase(lintel_worker_restarts_total[15m]) > 2
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Workers of {{ $labels.pod }} keep dying"
          runbook: docs/runbook.md#lintelworkersdying
      - alert: LintelRedisDown
        expr: lintel_redis_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.pod }} counts rate limits by itself"
          runbook: docs/runbook.md#lintelredisdown
