# promtool test rules examples/prometheus/alerts.test.yaml
rule_files: [alerts.yaml]
evaluation_interval: 1m
tests:
  - name: a failover is let pass, and an outage is not
    interval: 1m
    input_series:
      - {series: 'spotband_store_up{job="s", instance="a"}', values: 1 0 1 1 0 0 0 0 1}
      - {series: 'spotband_store_up{job="s", instance="b"}', values: 1 0 1 1 1 1 1 1 1}
    alert_rule_test:
      - {alertname: SpotbandStoreDown, eval_time: 1m}
      - alertname: SpotbandStoreDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: s, severity: critical}
            exp_annotations: {summary: "Replicas that cannot reach the store: 1."}
      - {alertname: SpotbandStoreDown, eval_time: 8m}
      - {alertname: SpotbandAbsent, eval_time: 8m}
      - alertname: SpotbandAbsent
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: No replica of Spotband is being scraped.}

  - name: lost markets fire at once, and those behind only if they stay so
    interval: 1m
    input_series:
      - {series: 'spotband_store_lost_markets{job="s", instance="a"}', values: 0 7}
      - {series: 'spotband_store_lost_markets{job="s", instance="b"}', values: 0 7}
      - {series: 'spotband_markets_behind{job="s", instance="a"}', values: 40x5 0 2x15}
    alert_rule_test:
      - {alertname: SpotbandMarketsLost, eval_time: 0m}
      - alertname: SpotbandMarketsLost
        eval_time: 1m
        exp_alerts:
          - exp_labels: {job: s, severity: critical}
            exp_annotations:
              summary: "Markets that the store has lost: 7. Do not restart the replicas."
      - {alertname: SpotbandMarketsBehind, eval_time: 12m}
      - alertname: SpotbandMarketsBehind
        eval_time: 18m
        exp_alerts:
          - exp_labels: {job: s, severity: warning}
            exp_annotations: {summary: "Markets still quoted at an old revision: 2."}

  - name: a short market is counted once, and outlasts a gap in the metric
    interval: 1m
    input_series:
      - {series: 'spotband_markets{job="s", instance="a", verdict="on_track"}', values: 9x20}
      - {series: 'spotband_markets{job="s", instance="a", verdict="short"}', values: 0 3 stale _x10 0}
      - {series: 'spotband_markets{job="s", instance="b", verdict="short"}', values: 0 3 stale _x10 0}
    alert_rule_test:
      - {alertname: SpotbandMarketShort, eval_time: 0m}
      - alertname: SpotbandMarketShort
        eval_time: 10m
        exp_alerts:
          - exp_labels: {job: s, severity: warning}
            exp_annotations: {summary: "Markets that earn less than they promised: 3."}
      - {alertname: SpotbandMarketShort, eval_time: 14m}

  - name: refusals that jump fire, unless quotes are few
    interval: 10m
    input_series:
      - {series: 'spotband_quotes_total{job="busy", reason="open"}', values: 0+1000x30}
      - {series: 'spotband_quotes_total{job="busy", reason="full"}', values: 0x12 500+500x17}
      - {series: 'spotband_quotes_total{job="busy", reason="priced_out"}', values: 0x12 500+500x17}
      - {series: 'spotband_quotes_total{job="quiet", reason="open"}', values: 0+10x30}
      - {series: 'spotband_quotes_total{job="quiet", reason="full"}', values: 0x12 10+10x17}
    alert_rule_test:
      - {alertname: SpotbandRefusalsJump, eval_time: 2h}
      - alertname: SpotbandRefusalsJump
        eval_time: 2h50m
        exp_alerts:
          - exp_labels: {job: busy, severity: warning}
            exp_annotations: {summary: "50% of quotes are refusals, far more than usual."}

  - name: a busy hour that came last week too does not fire, though yesterday was quiet
    interval: 10m
    input_series:
      - {series: 'spotband_quotes_total{job="s", reason="open"}', values: 0+1000x1030}
      - series: 'spotband_quotes_total{job="s", reason="full"}'
        values: 0x12 1000+1000x5 6000x1001 7000+1000x5
    alert_rule_test:
      - {alertname: SpotbandRefusalsJump, eval_time: 1w2h50m}
    promql_expr_test:
      - expr: job:spotband_refusals:ratio30m
        eval_time: 1w2h50m
        exp_samples:
          - {labels: 'job:spotband_refusals:ratio30m{job="s"}', value: 0.5}

  - name: slow quotes fire, and slow fits do not
    interval: 1m
    input_series:
      - series: 'spotband_http_request_duration_seconds_bucket{job="s", route="/v1/markets/{name}/quote", le="0.025"}'
        values: 0+1000x20 20950+950x20
      - series: 'spotband_http_request_duration_seconds_bucket{job="s", route="/v1/markets/{name}/quote", le="0.1"}'
        values: 0+1000x41
      - series: 'spotband_http_request_duration_seconds_bucket{job="s", route="/v1/markets/{name}/quote", le="+Inf"}'
        values: 0+1000x41
      - series: 'spotband_http_request_duration_seconds_bucket{job="s", route="/v1/policies/{policy_id}/fits", le="+Inf"}'
        values: 0+100x41
    alert_rule_test:
      - {alertname: SpotbandQuotesSlow, eval_time: 20m}
      - alertname: SpotbandQuotesSlow
        eval_time: 35m
        exp_alerts:
          - exp_labels: {job: s, severity: warning}
            exp_annotations: {summary: Over 1% of single quotes take more than 25 ms.}
