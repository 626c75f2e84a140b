# Server metrics, one record a host, keyed by host:
#
#   {"host": "web-07", "ts": "2026-03-01T12:00:00Z", "cpu": 41.5, "mem": 63.0, "latency_ms": 118}
#
# Each host and field is a stream, such as web-07/cpu, and learns its own level and daily cycle.
kafka:
  brokers: ${KAFKA_BROKERS:-localhost:9092}
redis:
  url: ${REDIS_URL:-redis://localhost:6379/0}

monitors:
  - name: servers
    input:
      topic: metrics
      stream: host
      time: ts
      values: [cpu, mem, latency_ms]
      warm_up: 7d        # learn from last week, without paging anybody about it
    tick: 1m
    silence_after: 5m    # a host that stops reporting is an alert of its own
    change:
      per: [host]        # each host is a family, as sensitive among a thousand as alone
      patience: 7d       # for each host; `replay --report` shows what others would have raised
      overrides:
        - {where: {metric: latency_ms}, direction: up}
    incidents:           # a host's alerts are one incident
      page_every: 1d     # and about one incident a day is a page
