package embedded

import (
	"net/netip"
	"strings"
	"testing"
)

// That both servers answer is tested through package testservers.
func TestTheServersTakeTheGivenPortsUntilClosed(t *testing.T) {
	first, err := Start(Options{})
	if err != nil {
		t.Fatal(err)
	}
	kafka, redis := netip.MustParseAddrPort(first.Brokers[0]), netip.MustParseAddrPort(strings.TrimPrefix(first.RedisURL, "redis://"))
	if !kafka.Addr().IsLoopback() || !redis.Addr().IsLoopback() {
		t.Errorf("they listen on %s and %s, not on loopback", kafka, redis)
	}
	for taken, o := range map[netip.AddrPort]Options{kafka: {KafkaPort: kafka.Port()}, redis: {RedisPort: redis.Port()}} {
		if _, err := Start(o); err == nil || !strings.Contains(err.Error(), taken.String()) {
			t.Errorf("starting on %s, which is in use, gave %v", taken, err)
		}
	}
	first.Close()

	second, err := Start(Options{KafkaPort: kafka.Port(), RedisPort: redis.Port()})
	if err != nil {
		t.Fatal(err)
	}
	defer second.Close()
	if second.Brokers[0] != first.Brokers[0] || second.RedisURL != first.RedisURL {
		t.Errorf("they are at %s and %s, want %s and %s", second.Brokers[0], second.RedisURL, kafka, redis)
	}
}
