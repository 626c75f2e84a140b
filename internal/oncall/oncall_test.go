package oncall

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

type instance struct {
	joined bool
	tasks  []task.Status
}

func (i *instance) Joined() bool         { return i.joined }
func (i *instance) Tasks() []task.Status { return i.tasks }

func TestReadiness(t *testing.T) {
	secret := errors.New("dial broker.internal")
	for _, c := range []struct {
		instance
		want string
	}{
		{instance{true, nil}, "<nil>"}, // a spare
		{instance{true, []task.Status{{Phase: task.Running, Lag: 1e9, CheckpointErr: secret}, {Phase: task.Idle}}}, "<nil>"},
		{instance{false, nil}, "not a member of the consumer group; the log says why"},
		{instance{true, []task.Status{{Phase: task.Recovering}, {Phase: task.Running}}}, "1 of 2 tasks are restoring their state"},
		{instance{true, []task.Status{{Phase: task.Standby}}}, "1 of 1 tasks are restoring their state"},
		{instance{true, []task.Status{{Phase: task.Running, Err: secret}}}, "1 of 1 tasks are failing; the log says why"},
	} {
		if got := fmt.Sprint(readiness(t.Context(), &c.instance)); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
	stopping, stop := context.WithCancel(t.Context())
	stop()
	if readiness(stopping, &instance{joined: true}) == nil {
		t.Error("an instance that is stopping is ready")
	}
}

func TestDeliveryFollowsTheAggregatorAndOutlastsAnOutage(t *testing.T) {
	aggregator := []task.Status{{Monitor: "m", Role: task.Aggregator, Phase: task.Running, Health: health.Snapshot{Open: 3, Incidents: 1}}}
	worker := []task.Status{{Monitor: "m", Role: task.Worker}, {Monitor: "other", Role: task.Aggregator}}
	var now instance
	ownership := newOwnership(&now)
	for step, c := range []struct {
		instance
		want string
	}{
		{instance{false, nil}, "false {0 0}"}, {instance{true, aggregator}, "true {3 1}"},
		{instance{false, nil}, "true {3 1}"}, {instance{true, worker}, "false {0 0}"},
	} {
		now = c.instance
		if fmt.Sprint(ownership("m")) != c.want {
			t.Errorf("step %d: got %s, want %s", step, fmt.Sprint(ownership("m")), c.want)
		}
	}
}

func TestAChosenAddressThatIsTakenIsAnError(t *testing.T) {
	first, err := Listen("127.0.0.1:0", slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	defer first.Close()
	if _, err := Listen(first.Addr().String(), slog.Default()); err == nil || !strings.Contains(err.Error(), "is taken") {
		t.Errorf("got %v", err)
	}
}

func TestTheDefaultAddressThatIsTakenIsAWarning(t *testing.T) {
	c, err := config.Parse("test", []byte("monitors: [{name: m}]"), ".")
	if err != nil {
		t.Fatal(err)
	}
	first, err := net.Listen("tcp", c.HTTP.Listen)
	if err != nil {
		t.Skip("the test cannot hold the default address itself:", err)
	}
	defer first.Close()
	var log strings.Builder
	if second, err := Listen(c.HTTP.Listen, slog.New(slog.NewTextHandler(&log, nil))); second != nil || err != nil || !strings.Contains(log.String(), "WARN") {
		t.Errorf("got %v, %v and the log %q", second, err, &log)
	}
}

// boundTo is a listener that only has an address.
type boundTo struct {
	net.Listener
	ip net.IP
}

func (b boundTo) Addr() net.Addr { return &net.TCPAddr{IP: b.ip, Port: 81} }

func TestLinksUseTheBestAddressOfThePage(t *testing.T) {
	host, _ := os.Hostname()
	for _, c := range []struct {
		settings config.HTTP
		listener net.Listener
		want     string
	}{
		{config.HTTP{Listen: ":81", URL: "https://watch.example/a"}, boundTo{ip: net.IPv6zero}, "https://watch.example/a"},
		{config.HTTP{Listen: ":81"}, boundTo{ip: net.IPv6zero}, "http://" + host + ":81/"},
		{config.HTTP{Listen: "[::1]:81"}, boundTo{ip: net.IPv6loopback}, "http://[::1]:81/"},
		{config.HTTP{URL: "https://watch.example/a"}, nil, ""},
		{config.HTTP{Listen: defaultAddress}, nil, ""},
	} {
		if got := pageURL(c.settings, c.listener); got != c.want {
			t.Errorf("%+v gave %q, want %q", c.settings, got, c.want)
		}
	}
}
