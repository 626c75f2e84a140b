# Two instances on real servers, with sample traffic:
#
#   docker compose up --build
#
# The instances' pages are at http://localhost:8080 and http://localhost:8081, and Kafka is at localhost:9092.

x-instance: &instance
  build: .
  command: [run, --config, /etc/shiftwatch.yaml]
  volumes: [./examples/compose.yaml:/etc/shiftwatch.yaml:ro]
  stop_grace_period: 30s
  restart: on-failure
  depends_on:
    kafka: {condition: service_healthy}
    redis: {condition: service_started}

services:
  shiftwatch-1:
    <<: *instance
    ports: ["127.0.0.1:8080:8080"]

  shiftwatch-2:
    <<: *instance
    ports: ["127.0.0.1:8081:8080"]

  traffic:
    build: .
    command: [demo, --feed, "kafka:19092"]
    depends_on:
      kafka: {condition: service_healthy}

  kafka:
    image: apache/kafka:4.4.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:19093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:19093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://localhost:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 5s
      timeout: 15s
      retries: 20

  redis:
    image: redis:8
    command: [redis-server, --maxmemory-policy, noeviction]

  registry:
    image: ghcr.io/aiven-open/karapace:6.2.0
    entrypoint: [python3, -m, karapace]
    ports: ["127.0.0.1:8085:8081"]
    environment:
      KARAPACE_KARAPACE_REGISTRY: "true"
      KARAPACE_BOOTSTRAP_URI: kafka:19092
      KARAPACE_HOST: 0.0.0.0
      KARAPACE_PORT: 8081
      KARAPACE_ADVERTISED_HOSTNAME: registry
      KARAPACE_LOG_LEVEL: WARNING
    depends_on:
      kafka: {condition: service_healthy}
