# Alerts about Shiftwatch itself. They assume a scrape job named shiftwatch.
groups:
  - name: shiftwatch
    rules:
      - alert: ShiftwatchDown
        expr: absent(up{job="shiftwatch"} == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: No instance of Shiftwatch can be scraped, so nothing may be watched.

      - alert: ShiftwatchNotReady
        expr: shiftwatch_ready == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has not taken up its work. Its /readyz and its log say why."

      # This covers an outage of Kafka, a source that has stopped, a stuck partition and a long backlog.
      # Raise the allowance where grace is more than two ticks.
      - alert: ShiftwatchNotDeciding
        expr: |
          max by (monitor) (shiftwatch_tick_seconds)
          unless on (monitor)
          time() - max by (monitor) (shiftwatch_last_tick_timestamp_seconds) < 4 * max by (monitor) (shiftwatch_tick_seconds) + 300
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Monitor {{ $labels.monitor }} has decided no recent tick.

      - alert: ShiftwatchDeadLetters
        expr: |
          sum by (monitor) (rate(shiftwatch_dead_letters_total[10m]))
          > 0.01 * sum by (monitor) (rate(shiftwatch_records_total[10m]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Monitor {{ $labels.monitor }} dead-letters over 1% of its records. Its dead-letter topic says why.

      - alert: ShiftwatchStreamLimit
        expr: sum by (monitor) (rate(shiftwatch_dead_letters_total{reason="too_many_streams"}[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: Monitor {{ $labels.monitor }} has reached max_streams, and new streams go unwatched.

      - alert: ShiftwatchSplitStreams
        expr: max by (monitor) (shiftwatch_split_streams_seen) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Streams of monitor {{ $labels.monitor }} arrive on several partitions. Key the topic by stream, or set input.repartition.

      - alert: ShiftwatchMiscalibrated
        expr: max by (monitor) (shiftwatch_miscalibrated_streams) > 0.05 * max by (monitor) (shiftwatch_streams)
        for: 1h
        labels: {severity: info}
        annotations:
          summary: The detector of monitor {{ $labels.monitor }} does not suit over 5% of its streams, so the patience is not kept.

      - alert: ShiftwatchCheckpointsFailing
        expr: max by (monitor) (shiftwatch_checkpoint_failing) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Monitor {{ $labels.monitor }} cannot write checkpoints to Redis. Decisions go on, but a restart will be slow.

      - alert: ShiftwatchDeliveryFailing
        expr: sum by (alertmanager) (rate(shiftwatch_alertmanager_failures_total[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Shiftwatch cannot deliver alerts to {{ $labels.alertmanager }}.
