package alertmanager

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var start = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// rig is a sender between a board and an Alertmanager that the test controls.
type rig struct {
	t      *testing.T
	sender *Sender
	alerts board.Alerts
	ours   bool
	open   Open

	mu     sync.Mutex
	status int
	config string // Alertmanager's own; empty: it does not tell
	got    []posted
}

// newRig takes changes to the monitor.
func newRig(t *testing.T, changes ...func(*processor.Monitor)) *rig {
	r := &rig{t: t, ours: true, status: http.StatusOK, alerts: board.Alerts{Loaded: true}}
	server := httptest.NewServer(r)
	t.Cleanup(server.Close)
	source := Source{Monitor: processor.NewMonitor("m", time.Minute), Alerts: func() *board.Alerts { return &r.alerts }, Page: "https://watch.example/at"}
	for _, change := range changes {
		change(&source.Monitor)
	}
	settings := config.Alertmanager{Token: "key", Labels: map[string]string{"team": "storage", "stream": "mine", "severity": "high"}}
	ownership := func(string) (bool, Open) { return r.ours, r.open }
	r.sender = NewSender(server.URL+"/prefix/", settings, map[string]Source{"m": source}, ownership, slog.New(slog.DiscardHandler))
	return r
}

func (r *rig) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if request.Header.Get("Authorization") != "Bearer key" {
		r.t.Errorf("%s with %v", request.URL, request.Header)
	}
	if request.URL.Path == "/prefix/api/v2/status" {
		if r.config == "" {
			w.WriteHeader(http.StatusForbidden)
		}
		fmt.Fprintf(w, `{"config":{"original":%q}}`, r.config)
		return
	}
	var batch []posted
	if err := json.NewDecoder(request.Body).Decode(&batch); err != nil || request.URL.Path != "/prefix/api/v2/alerts" {
		r.t.Errorf("%s: %v", request.URL, err)
	}
	w.Header().Set("Location", "/login")
	w.WriteHeader(r.status)
	if r.status == http.StatusOK {
		r.got = append(r.got, batch...)
	}
}

const stillOpen = time.Duration(-1)

func entryOf(d *processor.Decision, began, ended time.Duration) board.Entry {
	d.Monitor, d.Time = "m", start.Add(began-time.Hour)
	e := board.Entry{Alert: alert.Alert{Decision: d, Open: ended == stillOpen}, ID: d.ID(), Subject: alert.SubjectOf(d), Began: start.Add(began)}
	if !e.Open {
		e.Ended = start.Add(ended)
	}
	return e
}

func entry(kind processor.Kind, stream string, began, ended time.Duration) board.Entry {
	return entryOf(&processor.Decision{Kind: kind, Stream: stream}, began, ended)
}

// deliver returns what is sent at a time after the start.
func (r *rig) deliver(at time.Duration) []posted {
	r.t.Helper()
	if _, err := r.sender.deliver(r.t.Context(), start.Add(at)); (err == nil) != (r.status == http.StatusOK) {
		r.t.Fatalf("at %v, with status %d: %v", at, r.status, err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	sent := r.got
	r.got = nil
	return sent
}

// expect delivers. Each alert that is wanted is its name, its stream or its incident and severity, and its end
// or "resolved".
func (r *rig) expect(at time.Duration, want ...string) []posted {
	r.t.Helper()
	sent, now := r.deliver(at), start.Add(at)
	var got []string
	for _, p := range sent {
		about, end := p.Labels["stream"], p.EndsAt.Sub(start).String()
		if id := p.Labels["incident"]; id != "" {
			about = id + " " + p.Labels["severity"]
		}
		if !p.EndsAt.After(now) {
			end = "resolved"
		}
		got = append(got, fmt.Sprint(strings.TrimPrefix(p.Labels["alertname"], "Shiftwatch"), " ", about, " ", end))
		if p.StartsAt.After(p.EndsAt) || p.StartsAt.After(now) || p.Labels["team"] != "storage" {
			r.t.Errorf("at %v: %+v", at, p)
		}
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		r.t.Fatalf("at %v: sent %q, want %q", at, got, want)
	}
	return sent
}

func TestAnAlertFiresIsRenewedAndResolves(t *testing.T) {
	r := newRig(t)
	r.alerts.Open = []board.Entry{entry(processor.KindChange, "a\xff", 0, stillOpen)}
	if sent := r.expect(0, `Change a\xff 5m0s`); sent[0].GeneratorURL != "https://watch.example/at/?alert="+r.alerts.Open[0].ID {
		t.Errorf("the link is %s", sent[0].GeneratorURL)
	}
	r.expect(59 * time.Second)
	r.expect(time.Minute, `Change a\xff 6m0s`)
	r.expect(10*time.Minute, `Change a\xff 15m0s`)
	r.alerts.Open, r.alerts.Recent = nil, []board.Entry{entry(processor.KindChange, "a\xff", 0, 10*time.Minute)}
	r.expect(10*time.Minute+time.Second, `Change a\xff resolved`)
	r.expect(13 * time.Minute)
	r.expect(time.Hour)
	if len(r.sender.deliveries) > 0 {
		t.Error("the sender still remembers the alert")
	}
}

func TestABriefAlertFiresForAlertmanagersLongestWait(t *testing.T) {
	for config, hold := range map[string]time.Duration{
		"":                     316 * time.Second,
		"route: {receiver: a}": 316 * time.Second,
		"route: {group_wait: 0s, group_interval: 20s}":                                22 * time.Second,
		"route: {group_interval: 1s}":                                                 32500 * time.Millisecond,
		"route: {group_interval: 1s, routes: [{}, {routes: [{group_interval: 8m}]}]}": 505 * time.Second,
		"route: {routes: [{group_interval: 1d}]}":                                     631 * time.Second,
	} {
		r := newRig(t)
		r.config = config
		r.deliver(0)
		r.alerts.Recent = []board.Entry{entry(processor.KindChange, "a", 0, 0)}
		r.expect(0, "Change a 5m0s")
		for at := hold - time.Millisecond - hold.Truncate(time.Minute); at < hold; at += time.Minute {
			if sent := r.deliver(at); len(sent) > 0 && sent[0].EndsAt.Before(start.Add(at+lease)) {
				t.Errorf("%q: resolved at %v", config, at)
			}
		}
		r.expect(hold, "Change a resolved")
	}
}

func TestAnAnomalyFiresForFiveMinutesAtLeastAndANewerOneExtendsIt(t *testing.T) {
	r := newRig(t)
	r.config = "route: {group_wait: 1s, group_interval: 1s}"
	r.alerts.Recent = []board.Entry{entry(processor.KindAnomaly, "a", 0, 0), entry(processor.KindAnomaly, "old", -time.Hour, -time.Hour)}
	r.expect(time.Second, "Anomaly a 5m1s")
	r.alerts.Recent = slices.Insert(r.alerts.Recent, 0, entry(processor.KindAnomaly, "a", 10*time.Second, 10*time.Second))
	r.expect(11*time.Second, "Anomaly a 5m11s")
	r.expect(310*time.Second, "Anomaly a 10m10s")
	r.expect(311*time.Second, "Anomaly a resolved")
}

func TestAnOutageIsMadeGood(t *testing.T) {
	r := newRig(t)
	r.alerts.Open = []board.Entry{entry(processor.KindChange, "gone", 0, stillOpen)}
	r.expect(0, "Change gone 5m0s")
	r.expect(10*time.Minute, "Change gone 15m0s")
	r.alerts.Open = []board.Entry{entry(processor.KindSilence, "new", 11*time.Minute, stillOpen)} // and the other is not even recent
	r.alerts.Recent = []board.Entry{entry(processor.KindChange, "brief", 11*time.Minute, 11*time.Minute)}
	for _, status := range []int{http.StatusServiceUnavailable, http.StatusFound} {
		r.status = status
		r.expect(11 * time.Minute)
	}
	r.status = http.StatusOK
	r.expect(12*time.Minute, "Change brief 17m0s", "Change gone resolved", "Silence new 17m0s")
	r.expect(12*time.Minute + time.Second)
}

func TestOnlyTheAggregatorsOwnerWithAWholeBoardSends(t *testing.T) {
	r := newRig(t)
	r.alerts.Open, r.alerts.Loaded = []board.Entry{entry(processor.KindChange, "a", 0, stillOpen)}, false
	r.expect(0)
	r.alerts.Loaded = true
	r.expect(time.Second, "Change a 5m1s")
	r.ours = false // handing over resolves nothing
	r.expect(2 * time.Minute)
}

func TestTakingOverFiresNothingThatMayHaveBeenResolved(t *testing.T) {
	r := newRig(t)
	r.alerts.Recent = []board.Entry{
		entry(processor.KindChange, "brief", -time.Minute, -time.Minute), entry(processor.KindChange, "long", -time.Hour, -time.Minute),
	}
	r.expect(0, "Change brief 5m0s", "Change long resolved")
	r.expect(time.Second)
}

func TestOneAlertStandsForThoseThatDoNotFit(t *testing.T) {
	r := newRig(t)
	r.open.Alerts = 990_000
	r.expect(0)
	r.alerts.Full = []task.Class{{Kind: processor.KindChange}}
	if sent := r.expect(time.Second, "Overflow mine 5m1s"); !strings.Contains(sent[0].Annotations["summary"], "990,000 alerts") {
		t.Error(sent)
	}
	r.alerts.Full = nil
	r.expect(2 * time.Second)
	r.expect(10*time.Minute, "Overflow mine 15m0s")
	r.open.Alerts = 0
	r.expect(10*time.Minute+time.Second, "Overflow mine resolved")
}
