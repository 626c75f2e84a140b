package integration

import (
	"net"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

func portOf(address string) string { return address[strings.LastIndex(address, ":")+1:] }

func TestDemoFindsWhatItPlants(t *testing.T) {
	t.Parallel()
	contains(t, succeed(t, "demo").stdout, "Found 6 of 6 planted changes")
}

func TestDemoServesWhereItIsTold(t *testing.T) {
	t.Parallel()
	page, broker := testservers.FreeAddress(t), testservers.FreeAddress(t)
	p := start(t, "demo", "--listen", page, "--kafka-port", portOf(broker))
	p.waitForLog("Ctrl-C stops")
	contains(t, p.stderr.String(), "The web page is at http://"+page+"/\nKafka is at "+broker+",")
	waitForText(t, "http://"+page+"/", "web-23")
	contains(t, succeed(t, "init", "--brokers", broker, "--topic", "metrics", "--records", "2000").stdout, "latency_ms")
	if strings.Contains(p.stderr.String(), "warning:") {
		t.Error("it warns of a page on loopback")
	}
	p.stop()
}

func TestDemoRefusesWhatItCannotDoBeforeItStarts(t *testing.T) {
	t.Parallel()
	holder, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer holder.Close()
	taken := holder.Addr().String()
	expand := strings.NewReplacer("ADDRESS", taken, "PORT", portOf(taken))
	for _, c := range []struct {
		flags  string
		status int
		says   []string
	}{
		{"--listen ADDRESS", 1, []string{"--listen", taken, "choose another"}},
		{"--kafka-port PORT", 1, []string{"Kafka", taken, "choose another"}},
		{"--otlp --redis-port PORT", 1, []string{"Redis", taken, "choose another"}},
		// The port that is taken ends it before it would listen beyond loopback.
		{"--listen :0 --kafka-port PORT", 1, []string{"warning: --listen shows streams and alerts to anyone"}},
		{"--listen PORT", 2, []string{"HOST:PORT"}},
		{"--listen 127.0.0.1:70000", 2, []string{"HOST:PORT"}},
		{"--kafka-port 70000", 2, []string{"--kafka-port"}},
		{"--listen ADDRESS --feed ADDRESS", 2, []string{"[feed listen]"}},
		{"--kafka-port PORT --feed ADDRESS", 2, []string{"[feed kafka-port]"}},
		{"--otlp --feed ADDRESS", 2, []string{"[feed otlp]"}},
		{"--otlp --listen ADDRESS", 2, []string{"[listen otlp]"}},
		{"--kafka-port PORT --serve=false", 2, []string{"--kafka-port keeps the demo running"}},
		{"--feed=", 2, []string{"HOST:PORT"}},
	} {
		r := call(t, strings.Fields("demo "+expand.Replace(c.flags))...)
		contains(t, r.stderr, c.says...)
		if r.status != c.status || strings.Contains(r.stderr, "Sending") {
			t.Errorf("demo %s: exit status %d, want %d at once\n%s", c.flags, r.status, c.status, r.stderr)
		}
	}
}
