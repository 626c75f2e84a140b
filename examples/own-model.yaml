# A model of your own scores each point, and Shiftwatch decides which scores deserve an alert:
#
#   {"account": "acct-31", "ts": "2026-03-01T12:00:00Z", "p": 0.0004, "e": 37.2}
#
# The guarantees are then as good as the model's calibration.
kafka:
  brokers: ${KAFKA_BROKERS:-localhost:9092}
redis:
  url: ${REDIS_URL:-redis://localhost:6379/0}

monitors:
  # p is a p-value: on healthy data, it is below any x at most a share x of the time.
  - name: odd-points
    input: {topic: scores, stream: account, time: ts, values: p}
    tick: 1m             # the model's own interval, so that each tick holds one score
    anomaly:
      score: p-value
      alpha: 0.01        # with the default decay, about one healthy point in 10,000 is flagged, in every stream

  # e is an e-value: on healthy data its mean is at most 1, whatever came before.
  - name: drifting-accounts
    input: {topic: scores, stream: account, time: ts, values: e}
    tick: 1m
    change:
      detector: e-value
      patience: 7d
