// Package integration tests the built binary against running servers.
//
// The servers are embedded ones, or real ones where KAFKA_BROKERS, REDIS_URL and REGISTRY_URL are
// set, as `eval "$(scripts/servers start)"` does. Records go in and out through franz-go, which
// shares no code with the product's Kafka adapter.
package integration
