# Sensors that report every few seconds over a poor link, keyed by sensor:
#
#   {"site": "hall-2", "sensor": "t-114", "at": 1772366400000, "reading": {"celsius": 4.1}}
#
# They sit in cold rooms, so what is normal is known and need not be learned.
kafka:
  brokers: ${KAFKA_BROKERS:-localhost:9092}
redis:
  url: ${REDIS_URL:-redis://localhost:6379/0}

monitors:
  - name: cold-rooms
    input:
      topic: readings
      stream: [site, sensor]
      time: at
      time_layout: ms
      values: reading.celsius
    tick: 30s
    grace: 2m            # readings come in bursts, and decisions wait this long for them
    silence_after: 15m
    change:
      detector: gaussian
      mean: 4            # of a tick's mean reading, in a healthy room
      sd: 0.3
      shift: [0.5, 2]    # a slow warming, or an open door; cooling is not looked for
      patience: 30d
