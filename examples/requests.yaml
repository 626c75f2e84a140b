# Request rate, error ratio and latency for each service, from an access log and from OpenTelemetry.
# docs/measures.md explains both.
monitors:
  - name: access
    input: {topic: access-log, stream: [service], time: time}
    measures:
      - {name: requests, reduce: count}
      - {name: errors, reduce: count, where: {status: "5*"}, over: requests}
      - {name: p99, of: request_time, reduce: p99}
    change:
      per: [service]
      overrides:
        - {where: {metric: errors}, direction: up}
        - {where: {metric: p99}, direction: up, min_change: 20%}
    incidents:

  # Every metric of the topic, with each service's instances put together.
  - name: services
    input: {topic: otlp_metrics, format: otlp, stream: [service.name]}
    change: {per: [service.name]}
    incidents:
