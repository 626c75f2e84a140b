package integration

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

var secondFlush = flag.Bool("second-flush", false, "wait six minutes for the second flush of an Alertmanager with its default timings")

// The routes of the tests' Alertmanagers. Only the last has the timings that users have.
const (
	atOnce         = "group_by: ['...'], group_wait: 0s, group_interval: 1s"
	defaultTimings = "group_by: [alertname, monitor]"
)

// notification is one flush of a group, as a receiver gets it.
type notification struct {
	Alerts []struct {
		Status, GeneratorURL string
		Labels, Annotations  map[string]string
	}
}

// streams returns those whose alerts have the status.
func (n notification) streams(status string) (streams []string) {
	for _, a := range n.Alerts {
		if a.Status == status {
			streams = append(streams, a.Labels["stream"])
		}
	}
	return streams
}

// receiver holds what an Alertmanager has notified.
type receiver struct {
	mu            sync.Mutex
	notifications []notification
	lines         lockedBuffer // one an alert
}

func (r *receiver) ServeHTTP(_ http.ResponseWriter, request *http.Request) {
	var n notification
	if err := json.NewDecoder(request.Body).Decode(&n); err != nil {
		return // cut off by the end of the test
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.notifications = append(r.notifications, n)
	for _, a := range n.Alerts {
		fmt.Fprintln(&r.lines, a.Status, a.Labels["alertname"], a.Labels["team"], a.Labels["stream"]+":", a.Annotations["description"])
	}
}

// of returns the notifications so far about alerts of the kind.
func (r *receiver) of(kind string) []notification {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.notifications), func(n notification) bool { return n.Alerts[0].Labels["kind"] != kind })
}

// waitFor returns a notification about alerts of the kind, counting from 1.
func (r *receiver) waitFor(t *testing.T, kind string, number int) notification {
	t.Helper()
	const groupInterval = 5 * time.Minute
	for deadline := time.Now().Add(patience + time.Duration(number-1)*groupInterval); len(r.of(kind)) < number; time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for notification %d of kind %s", number, kind)
		}
	}
	return r.of(kind)[number-1]
}

func findAlertmanager(t *testing.T) string {
	t.Helper()
	for _, name := range []string{"alertmanager", "prometheus-alertmanager"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("neither alertmanager nor prometheus-alertmanager is on PATH")
	return ""
}

// startAlertmanager runs the real one with the route's settings, and returns its address once it listens.
func startAlertmanager(t *testing.T, address, route string) (*receiver, string) {
	t.Helper()
	var log lockedBuffer
	notified := &receiver{}
	server := httptest.NewServer(notified)
	t.Cleanup(server.Close)
	settings := writeFile(t, "alertmanager.yaml", fmt.Sprintf(`
route: {receiver: test, %s}
receivers: [{name: test, webhook_configs: [{url: %q}]}]
`, route, server.URL))
	command := exec.Command(findAlertmanager(t), "--config.file", settings, "--storage.path", t.TempDir(), "--web.listen-address", address, "--cluster.listen-address=")
	command.Stderr = &log
	must(t, command.Start())
	t.Cleanup(func() {
		_ = command.Process.Kill()
		_ = command.Wait()
		if t.Failed() {
			t.Logf("Alertmanager notified:\n%.4000s\nand logged:\n%s", &notified.lines, &log)
		}
	})
	listening := regexp.MustCompile(`Listening on" address=(\S+)`)
	waitFor(t, "Alertmanager to listen", func() bool { return listening.MatchString(log.String()) })
	return notified, listening.FindStringSubmatch(log.String())[1]
}

// sendingTo is the section of a configuration that names an Alertmanager.
func sendingTo(address string) string {
	return fmt.Sprintf("alertmanager: {urls: ['http://%s'], labels: {team: storage}}", address)
}

func TestAlertsFireAndResolveInAlertmanagerAcrossAnOutageAndACrash(t *testing.T) {
	t.Parallel()
	findAlertmanager(t)
	// At first the address is that of a server which takes a request and never answers.
	stuck, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer stuck.Close()
	w := newWorld(t, 1)
	config := w.config(pointInput, onEValues, anyPort, sendingTo(stuck.Addr().String()))
	first, decisions := w.run(config), w.decisions()
	w.produce(betting(0, 2, "a")...)
	decisions.waitFor(1)
	must(t, stuck.(*net.TCPListener).SetDeadline(time.Now().Add(patience)))
	request, err := stuck.Accept()
	must(t, err)
	w.produce(betting(2, 4, "a", "b")...)
	decisions.waitFor(2)
	must(t, errors.Join(request.Close(), stuck.Close()))
	first.waitForLog("cannot deliver to Alertmanager")

	notified, _ := startAlertmanager(t, stuck.Addr().String(), atOnce)
	waitForNotice := func(text string) {
		t.Helper()
		waitFor(t, "the notification "+text, func() bool { return strings.Contains(notified.lines.String(), text) })
	}
	waitForNotice("firing ShiftwatchChange storage a: It ")
	waitForNotice("firing ShiftwatchChange storage b: It ")
	first.waitForLog("delivery to Alertmanager works again")

	first.kill()
	w.produce(betting(4, 7, "b")...)
	w.run(config)
	waitForNotice("resolved ShiftwatchChange storage a:")
	if _, firing := fetch(fmt.Sprintf("http://%s/api/v2/alerts", stuck.Addr())); !strings.Contains(firing, `"stream":"b"`) || strings.Contains(firing, `"stream":"a"`) {
		t.Errorf("want only b firing: %s", firing)
	}
	w.produce(betting(7, 10)...)
	waitForNotice("resolved ShiftwatchChange storage b:")
}

// blip returns six minutes of p-values and e-values for twice a burst of hosts. The hosts [first, last) are
// extreme in the second minute alone, so their alerts clear as soon as they are raised.
func blip(from, first, last int) (records []*kgo.Record) {
	for n := from; n < from+6; n++ {
		for i := range 2 * burst {
			p, e := 0.5, 0.0
			if n == from+1 && first <= i && i < last {
				p, e = 1e-12, 1e9
			}
			records = append(records, &kgo.Record{Value: fmt.Appendf(nil, `{"host":"h%d","ts":%q,"p":%v,"e":%v}`, i, minute(n).Format(time.RFC3339), p, e)})
		}
	}
	return records
}

const burst = 600

func TestWithDefaultTimingsEveryAlertOfABurstIsNotifiedAsFiring(t *testing.T) {
	t.Parallel()
	notified, address := startAlertmanager(t, "127.0.0.1:0", defaultTimings)
	anomalies, changes := newWorld(t, 1), newWorld(t, 1)
	anomalies.run(anomalies.config("stream: host, time: ts, values: p", "grace: 0s\nanomaly: {score: p-value}", anyPort, sendingTo(address)))
	changes.run(changes.config("stream: host, time: ts, values: e", onEValues, anyPort, sendingTo(address)))
	worlds := map[string]*world{"anomaly": anomalies, "change": changes}
	produce := func(from, first, last int) time.Time {
		for _, w := range worlds {
			w.produce(blip(from, first, last)...)
		}
		return time.Now()
	}

	began := produce(0, 0, burst)
	for kind := range worlds {
		n := notified.waitFor(t, kind, 1)
		t.Logf("%s: %d firing and %d resolved after %v", kind, len(n.streams("firing")), len(n.streams("resolved")), time.Since(began))
		if a := n.Alerts[0]; len(n.streams("firing")) != burst || a.Labels["host"] != a.Labels["stream"] {
			t.Errorf("%s: the first flush has %d of %d alerts firing, such as %+v", kind, len(n.streams("firing")), burst, a)
		}
	}
	if !*secondFlush {
		return
	}

	began = produce(6, burst, 2*burst) // just after a flush, so they wait longest
	for kind := range worlds {
		n := notified.waitFor(t, kind, 2)
		t.Logf("%s: %d firing and %d resolved after %v", kind, len(n.streams("firing")), len(n.streams("resolved")), time.Since(began))
		if firing := n.streams("firing"); len(firing) != burst || slices.Contains(firing, "h0") || len(n.streams("resolved")) != burst {
			t.Errorf("%s: want the second burst firing, and the first resolved", kind)
		}
	}
}

func TestAnIncidentIsOneAlertInAlertmanager(t *testing.T) {
	t.Parallel()
	notified, address := startAlertmanager(t, "127.0.0.1:0", atOnce)
	w := newWorld(t, 1)
	instance := w.run(w.config("stream: [service, host], time: ts, values: value",
		"grace: 0s\nchange: {detector: e-value, patience: 1h, clear_after: 0, per: [service]}\nincidents: {}", anyPort, sendingTo(address)))
	produce := func(from, to int, failing string) {
		var records []*kgo.Record
		for n := from; n < to; n++ {
			for i := range 15 {
				service, value := []string{"checkout", "search", "mail"}[i%3], 0.0
				if service == failing {
					value = 1e9
				}
				records = append(records, &kgo.Record{
					Value: fmt.Appendf(nil, `{"service":%q,"host":"h%d","ts":%q,"value":%v}`, service, i, minute(n).Format(time.RFC3339), value),
				})
			}
		}
		w.produce(records...)
	}
	produce(0, 10, "")
	produce(10, 12, "checkout")

	a := notified.waitFor(t, "incident", 1).Alerts[0]
	if a.Status != "firing" || a.Labels["service"] != "checkout" || a.Labels["severity"] == "" || a.Annotations["flagged"] != "5" {
		t.Errorf("got %+v", a)
	}
	if want := instance.page() + "?incident=" + a.Labels["incident"]; a.GeneratorURL != want {
		t.Fatalf("the link is %s, want %s", a.GeneratorURL, want)
	}
	contains(t, waitForText(t, a.GeneratorURL, "5 members"), a.Annotations["cause"], `<a href="?alert=`, "Silence in Alertmanager")
	waitForText(t, instance.page(), "72 a day")

	produce(12, 60, "")
	resolved := notified.waitFor(t, "incident", 2).Alerts[0]
	if resolved.Status != "resolved" || !maps.Equal(resolved.Labels, a.Labels) || strings.Count(notified.lines.String(), "\n") != 2 {
		t.Errorf("want one alert that fires and resolves; the last is %+v", resolved)
	}
}
