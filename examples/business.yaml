# Business events, one record an order, keyed by anything:
#
#   {"order": "A-1042", "country": "NL", "status": "paid", "placed_at": "2026-03-01T12:00:07Z", "amount": 59.9}
#
# Two monitors read the one topic, and write to one topic of decisions.
kafka:
  brokers: ${KAFKA_BROKERS:-localhost:9092}
redis:
  url: ${REDIS_URL:-redis://localhost:6379/0}

monitors:
  - name: paid-orders
    input: &orders
      topic: orders
      stream: country
      time: placed_at
      values: amount
      filter: {status: paid}
      repartition: true  # the topic is not keyed by country
    output: {topic: orders.decisions}
    tick: 10m
    reduce: count
    missing: zero        # ten minutes without an order are a count of 0, not a gap
    change:
      patience: 30d

  - name: refunds
    input:
      <<: *orders
      filter: {status: refunded}
    output: {topic: orders.decisions}
    tick: 1h
    reduce: sum
    missing: zero
    baseline: learned    # countries differ in size, so each is measured against its own past
    outbreak:            # a few countries, each unremarkable alone, high together
      window: 6
      every: 6
      alpha: 0.01        # of each test, and there are four a day
