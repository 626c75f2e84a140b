# A fleet of wind turbines, with each method's defaults written out.
kafka: {brokers: [localhost:9092]}
redis: {url: "redis://localhost:6379"}

monitors:
  - name: turbines
    input: {topic: telemetry, stream: [farm, turbine], time: read_at, values: [rpm, vibration]}
    change:
      detector: auto
      procedure: bh
      guarantee: patience
      patience: 1d
      global: false
      recover: true
      clear_after: 3
    anomaly:
      score: learned
      rule: lord
      alpha: 0.1
      decay: 0.99
      smoothing: 1
      lag: 0
    outbreak:
      test: criticism
      direction: up
      alpha: 0.05
      window: 5
      block: 1
      every: 1
      permutations: 999
      residuals: none
      set_aside: true
      identify: none
