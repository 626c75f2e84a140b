# Most keys, none at its default. Größe: a comment outside ASCII.
kafka:
  brokers: [one:9093, two:9093]
  group: prod
  client_id: watcher
  session_timeout: 45s
  compression: gzip
  tls: true
  sasl: {mechanism: SCRAM-SHA-512, username: ann, password_file: password.txt}
redis:
  url: redis+sentinel://a,b/main
  password: "0123"
  sentinel_password: watch
registry:
  url: https://bob:p%40ss@registry:8081/api
http:
  listen: ""
alertmanager:
  urls: http://one:9093, http://two:9093
  labels: {team: storage, tier: 1}
  token: abc
log: {level: WARNING, format: json}

monitors:
  - name: servers
    input:
      topic: 007
      format: avro
      schema: point.avsc
      stream: host
      time: ts
      time_zone: Europe/Berlin
      values: [größe, mem]
      filter: {name: cpu, region: [eu, 2]}
      start: latest
      warm_up: 2w
    repartition: yes
    output: {topic: alerts, format: avro, dead_letters: bad}
    tick: 10s
    checkpoint_every: 2m
    max_streams: 1_000
    change:
      detector: gaussian
      mean: 0
      sd: 2.5
      shift: -3
      alpha: 1e-4
      recover: false
      clear_after: 0
    anomaly:
