package testservers

import (
	"errors"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
)

func redisAt(t *testing.T, url string) *redis.Client {
	t.Helper()
	options, err := redis.ParseURL(url)
	if err != nil {
		t.Fatal(err)
	}
	client := redis.NewClient(options)
	t.Cleanup(func() { _ = client.Close() })
	return client
}

func TestSharedServersAnswer(t *testing.T) {
	s := Shared(t)
	kafka, err := kgo.NewClient(kgo.SeedBrokers(s.Brokers...))
	if err != nil {
		t.Fatal(err)
	}
	defer kafka.Close()
	if err := kafka.Ping(t.Context()); err != nil {
		t.Errorf("Kafka: %v", err)
	}
	if err := redisAt(t, s.RedisURL).Ping(t.Context()).Err(); err != nil {
		t.Errorf("Redis: %v", err)
	}
	registry, err := sr.NewClient(sr.URLs(s.RegistryURL))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := registry.Subjects(t.Context()); err != nil {
		t.Errorf("registry: %v", err)
	}
}

func TestPrivateRedisKeepsOnlyWhatItWasToldToSave(t *testing.T) {
	for _, saving := range []string{"no", "yes"} {
		server := StartRedis(t, "--appendonly", saving)
		client := redisAt(t, server.URL)
		if err := client.Set(t.Context(), "k", "v", 0).Err(); err != nil {
			t.Fatal(err)
		}
		server.Kill()
		server.Start()
		err := client.Get(t.Context(), "k").Err()
		if (saving == "yes" && err != nil) || (saving == "no" && !errors.Is(err, redis.Nil)) {
			t.Errorf("appendonly %s: after a restart, GET gave %v", saving, err)
		}
	}
}
