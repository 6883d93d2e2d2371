# Prometheus rules for Spotband. docs/runbook.md says what to do about each alert.
# Every replica reports the markets of the whole fleet, so those take the max and not the sum.
groups:
  - name: spotband
    rules:
      - alert: SpotbandAbsent
        expr: absent(spotband_store_up)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No replica of Spotband is being scraped.

      - alert: SpotbandStoreDown
        expr: count by (namespace, job) (spotband_store_up == 0)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Replicas that cannot reach the store: {{ $value }}."

      - alert: SpotbandMarketsLost
        expr: max by (namespace, job) (spotband_store_lost_markets) > 0
        labels: {severity: critical}
        annotations:
          summary: "Markets that the store has lost: {{ $value }}. Do not restart the replicas."

      - alert: SpotbandMarketsBehind
        expr: max by (namespace, job) (spotband_markets_behind) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Markets still quoted at an old revision: {{ $value }}."

      # The metric is missing while the store is down, which must not look like a recovery.
      - alert: SpotbandMarketShort
        expr: max by (namespace, job) (last_over_time(spotband_markets{verdict="short"}[30m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "Markets that earn less than they promised: {{ $value }}."

      - record: job:spotband_refusals:ratio30m
        expr: |
          sum by (namespace, job) (rate(spotband_quotes_total{reason=~"priced_out|full"}[30m]))
            / sum by (namespace, job) (rate(spotband_quotes_total[30m]))
          and sum by (namespace, job) (increase(spotband_quotes_total[30m])) >= 200

      # Refusals rise in every busy hour, so the yardstick is the same time last week.
      - alert: SpotbandRefusalsJump
        expr: |
          job:spotband_refusals:ratio30m > 0.2 + (
            job:spotband_refusals:ratio30m offset 1w
            or job:spotband_refusals:ratio30m offset 1d
            or job:spotband_refusals:ratio30m offset 1h
          )
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of quotes are refusals, far more than usual."

      - alert: SpotbandQuotesSlow
        expr: |
          histogram_quantile(0.99, sum by (namespace, job, le) (
            rate(spotband_http_request_duration_seconds_bucket{route=~".*/quote"}[5m])
          )) > 0.025
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of single quotes take more than 25 ms.
