package embedded

import (
	"strings"
	"testing"
)

// That both servers answer is tested through package testservers.
func TestTheBrokerTakesTheGivenAddressUntilClosed(t *testing.T) {
	first, err := Start(Options{KafkaAddr: ":0"})
	if err != nil {
		t.Fatal(err)
	}
	addr := first.Brokers[0]
	if !strings.HasPrefix(addr, "127.0.0.1:") {
		t.Errorf("a bare port listens on %s, not on loopback", addr)
	}
	if _, err := Start(Options{KafkaAddr: addr}); err == nil || !strings.Contains(err.Error(), addr) {
		t.Errorf("starting on a port in use gave %v", err)
	}
	first.Close()

	second, err := Start(Options{KafkaAddr: addr})
	if err != nil {
		t.Fatal(err)
	}
	defer second.Close()
	if second.Brokers[0] != addr {
		t.Errorf("the broker is at %s, want %s", second.Brokers[0], addr)
	}
}
