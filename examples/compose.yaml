# The configuration of the two instances in docker-compose.yml.
kafka:
  brokers: [kafka:19092]
redis:
  url: redis://redis:6379/0
registry:
  url: http://registry:8081
http:
  listen: 0.0.0.0:8080 # inside the container; the compose file publishes it on loopback alone

monitors:
  - name: servers
    input:
      topic: metrics
      stream: [host]
      time: ts
      values: [cpu, latency_ms]
    output:
      format: avro
    tick: 1m
    silence_after: 5m
    change:
      patience: 30d
