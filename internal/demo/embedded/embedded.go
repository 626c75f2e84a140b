// Package embedded runs an in-memory Kafka broker and Redis on loopback, so that the demo and the
// tests go through the real service code on a machine that has only Go.
//
// The broker is franz-go's kfake. It speaks the whole protocol, transactions included, but has none
// of a real cluster's delays or passing errors.
package embedded

import (
	"fmt"
	"net"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/twmb/franz-go/pkg/kfake"
)

// Options says on which ports the servers listen; 0 is any that is free. Neither server has
// authentication, so both keep to 127.0.0.1.
type Options struct {
	KafkaPort, RedisPort uint16
}

// Servers is a running broker and Redis. Their data goes with them.
type Servers struct {
	Brokers  []string
	RedisURL string

	kafka *kfake.Cluster
	redis *miniredis.Miniredis
}

// Start returns once both servers accept connections.
func Start(o Options) (*Servers, error) {
	kafka, err := kfake.NewCluster(
		kfake.NumBrokers(1),
		kfake.GroupMinSessionTimeout(100*time.Millisecond),
		kfake.ListenFn(func(network, _ string) (net.Listener, error) { return net.Listen(network, loopback(o.KafkaPort)) }),
	)
	if err != nil {
		return nil, fmt.Errorf("starting the embedded Kafka broker: %w", err)
	}
	redis := miniredis.NewMiniRedis()
	if err := redis.StartAddr(loopback(o.RedisPort)); err != nil {
		kafka.Close()
		return nil, fmt.Errorf("starting the embedded Redis: %w", err)
	}
	return &Servers{Brokers: kafka.ListenAddrs(), RedisURL: "redis://" + redis.Addr(), kafka: kafka, redis: redis}, nil
}

func loopback(port uint16) string { return fmt.Sprint("127.0.0.1:", port) }

// Close stops both servers.
func (s *Servers) Close() {
	s.redis.Close()
	s.kafka.Close()
}
