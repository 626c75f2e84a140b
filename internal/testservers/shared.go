// Package testservers gives tests their servers: shared ones for ordinary work, which are real if
// the environment names them and embedded if not, and private real ones to break or lock down.
// `eval "$(scripts/servers start)"` sets all the variables that it reads.
package testservers

import (
	"crypto/rand"
	"os"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/shiftwatch-stream/shiftwatch/internal/demo/embedded"
)

// Servers says where a test's servers are. Real ones have other users and outlive the test, so
// name topics, groups and monitors with Name.
type Servers struct {
	Brokers     []string
	RedisURL    string
	RegistryURL string

	RealKafka, RealRedis, RealRegistry bool
}

// Shared returns the servers at KAFKA_BROKERS, REDIS_URL and REGISTRY_URL. For each that is not
// set it starts a stand-in, which ends with the test. The test's log says which is which.
func Shared(t testing.TB) Servers {
	t.Helper()
	brokers := os.Getenv("KAFKA_BROKERS")
	s := Servers{Brokers: strings.Split(brokers, ","), RedisURL: os.Getenv("REDIS_URL"), RegistryURL: os.Getenv("REGISTRY_URL")}
	s.RealKafka = brokers != ""
	s.RealRedis = s.RedisURL != ""
	s.RealRegistry = s.RegistryURL != ""

	if !s.RealKafka || !s.RealRedis {
		e, err := embedded.Start(embedded.Options{})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(e.Close)
		if !s.RealKafka {
			s.Brokers = e.Brokers
		}
		if !s.RealRedis {
			s.RedisURL = e.RedisURL
		}
	}
	if !s.RealRegistry {
		registry := srfake.New()
		t.Cleanup(registry.Close)
		s.RegistryURL = registry.URL()
	}
	kind := map[bool]string{true: "real", false: "embedded"}
	t.Logf("%s Kafka, %s Redis, %s schema registry", kind[s.RealKafka], kind[s.RealRedis], kind[s.RealRegistry])
	return s
}

// Name returns prefix with a random ending, in lower case, that no other test or run has used.
func Name(prefix string) string {
	return prefix + "-" + strings.ToLower(rand.Text()[:10])
}
