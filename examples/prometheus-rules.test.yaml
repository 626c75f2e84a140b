# promtool test rules prometheus-rules.test.yaml
rule_files: [prometheus-rules.yaml]
tests:
  - name: a monitor that stalls, and one without an aggregator, are both noticed
    interval: 1m
    input_series:
      - {series: 'shiftwatch_tick_seconds{monitor="live"}', values: 60x60}
      - {series: 'shiftwatch_tick_seconds{monitor="stalled"}', values: 60x60}
      - {series: 'shiftwatch_tick_seconds{monitor="unowned"}', values: 60x60}
      - {series: 'shiftwatch_last_tick_timestamp_seconds{monitor="live"}', values: -120+60x60}
      - {series: 'shiftwatch_last_tick_timestamp_seconds{monitor="stalled"}', values: 0x60}
    alert_rule_test:
      - eval_time: 30m
        alertname: ShiftwatchNotDeciding
        exp_alerts:
          - exp_labels: {monitor: stalled, severity: critical}
            exp_annotations: {summary: Monitor stalled has decided no recent tick.}
          - exp_labels: {monitor: unowned, severity: critical}
            exp_annotations: {summary: Monitor unowned has decided no recent tick.}

  - name: a few dead letters are let pass
    interval: 1m
    input_series:
      - {series: 'shiftwatch_records_total{monitor="few"}', values: 0+1000x60}
      - {series: 'shiftwatch_records_total{monitor="many"}', values: 0+1000x60}
      - {series: 'shiftwatch_dead_letters_total{monitor="few",reason="late"}', values: 0+5x60}
      - {series: 'shiftwatch_dead_letters_total{monitor="many",reason="late"}', values: 0+50x60}
    alert_rule_test:
      - eval_time: 30m
        alertname: ShiftwatchDeadLetters
        exp_alerts:
          - exp_labels: {monitor: many, severity: warning}
            exp_annotations: {summary: Monitor many dead-letters over 1% of its records. Its dead-letter topic says why.}
