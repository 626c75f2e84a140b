package integration

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
)

// startAlertmanager runs the real one, and returns what it notifies a receiver of, a line an alert.
func startAlertmanager(t *testing.T, path, address string) *lockedBuffer {
	t.Helper()
	var notified, log lockedBuffer
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var notification struct {
			Alerts []struct {
				Status              string
				Labels, Annotations map[string]string
			}
		}
		if err := json.NewDecoder(r.Body).Decode(&notification); err != nil {
			return // cut off by the end of the test
		}
		for _, a := range notification.Alerts {
			fmt.Fprintln(&notified, a.Status, a.Labels["alertname"], a.Labels["team"], a.Labels["stream"]+":", a.Annotations["description"])
		}
	}))
	t.Cleanup(receiver.Close)
	settings := writeFile(t, "alertmanager.yaml", fmt.Sprintf(`
route: {receiver: test, group_by: ['...'], group_wait: 0s, group_interval: 1s}
receivers: [{name: test, webhook_configs: [{url: %q}]}]
`, receiver.URL))
	command := exec.Command(path, "--config.file", settings, "--storage.path", t.TempDir(), "--web.listen-address", address, "--cluster.listen-address=")
	command.Stderr = &log
	must(t, command.Start())
	t.Cleanup(func() {
		_ = command.Process.Kill()
		_ = command.Wait()
		if t.Failed() {
			t.Logf("Alertmanager notified:\n%s\nand logged:\n%s", &notified, &log)
		}
	})
	return &notified
}

func TestAlertsFireAndResolveInAlertmanagerAcrossAnOutageAndACrash(t *testing.T) {
	t.Parallel()
	names := []string{"alertmanager", "prometheus-alertmanager"}
	i := slices.IndexFunc(names, func(name string) bool { _, err := exec.LookPath(name); return err == nil })
	if i < 0 {
		t.Skip("neither alertmanager nor prometheus-alertmanager is on PATH")
	}
	// At first the address is that of a server which takes a request and never answers.
	stuck, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer stuck.Close()
	w := newWorld(t, 1)
	config := w.config(pointInput, onEValues, anyPort, fmt.Sprintf("alertmanager: {urls: ['http://%s'], labels: {team: storage}}", stuck.Addr()))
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

	notified := startAlertmanager(t, names[i], stuck.Addr().String())
	waitForNotice := func(text string) {
		t.Helper()
		waitFor(t, "the notification "+text, func() bool { return strings.Contains(notified.String(), text) })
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
