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
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var start = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// rig is a sender between a board and an Alertmanager that the test controls.
type rig struct {
	t      *testing.T
	sender *Sender
	alerts board.Alerts
	ours   bool
	open   int

	mu     sync.Mutex
	status int
	got    []posted
}

func (r *rig) Alerts() *board.Alerts { return &r.alerts }

func newRig(t *testing.T) *rig {
	r := &rig{t: t, ours: true, status: http.StatusOK, alerts: board.Alerts{Loaded: true}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		r.mu.Lock()
		defer r.mu.Unlock()
		var batch []posted
		if err := json.NewDecoder(request.Body).Decode(&batch); err != nil || request.URL.Path != "/prefix/api/v2/alerts" || request.Header.Get("Authorization") != "Bearer key" {
			t.Errorf("%s with %v: %v", request.URL, request.Header, err)
		}
		w.Header().Set("Location", "/login")
		w.WriteHeader(r.status)
		if r.status == http.StatusOK {
			r.got = append(r.got, batch...)
		}
	}))
	t.Cleanup(server.Close)
	settings := config.Alertmanager{Token: "key", Labels: map[string]string{"team": "storage", "stream": "mine"}}
	r.sender = NewSender(server.URL+"/prefix/", settings, map[string]Source{"m": r}, func(string) (bool, int) { return r.ours, r.open }, slog.New(slog.DiscardHandler))
	return r
}

func entry(kind processor.Kind, stream string, began, ended time.Duration) board.Entry {
	d := &processor.Decision{Monitor: "m", Kind: kind, Stream: stream, Time: start.Add(began - time.Minute)}
	return board.Entry{Alert: alert.Alert{Decision: d}, Began: start.Add(began), Ended: start.Add(ended)}
}

// expect delivers at a time after the start. Each alert that is wanted is its name, stream and end.
func (r *rig) expect(at time.Duration, want ...string) []posted {
	r.t.Helper()
	if _, err := r.sender.deliver(r.t.Context(), start.Add(at)); (err == nil) != (r.status == http.StatusOK) {
		r.t.Fatalf("at %v, with status %d: %v", at, r.status, err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	var got []string
	for _, p := range r.got {
		got = append(got, fmt.Sprint(strings.TrimPrefix(p.Labels["alertname"], "Shiftwatch"), " ", p.Labels["stream"], " ", p.EndsAt.Sub(start)))
		if p.StartsAt.After(p.EndsAt) || p.StartsAt.After(start.Add(at)) || p.Labels["team"] != "storage" {
			r.t.Errorf("at %v: %+v", at, p)
		}
	}
	slices.Sort(got)
	if !slices.Equal(got, want) {
		r.t.Fatalf("at %v: sent %q, want %q", at, got, want)
	}
	sent := r.got
	r.got = nil
	return sent
}

func TestAnAlertFiresIsRenewedAndResolves(t *testing.T) {
	r := newRig(t)
	r.alerts.Open = []board.Entry{entry(processor.KindChange, "a\xff", 0, 0)}
	r.alerts.Open[0].Time = start.Add(time.Hour) // by a device's clock
	r.expect(0, `Change a\xff 5m0s`)
	r.expect(59 * time.Second)
	r.expect(time.Minute, `Change a\xff 6m0s`)
	r.alerts.Open, r.alerts.Recent = nil, []board.Entry{entry(processor.KindChange, "a\xff", 0, 70*time.Second)}
	r.expect(71*time.Second, `Change a\xff 1m10s`)
	r.expect(3 * time.Minute)
	r.expect(time.Hour)
	if len(r.sender.told) > 0 {
		t.Error("the sender still remembers the alert")
	}
}

func TestAnAnomalyEndsByItselfAndANewerOneExtendsIt(t *testing.T) {
	r := newRig(t)
	r.alerts.Recent = []board.Entry{entry(processor.KindAnomaly, "a", 0, 0), entry(processor.KindAnomaly, "old", -time.Hour, -time.Hour)}
	r.expect(time.Second, "Anomaly a 5m0s")
	r.alerts.Recent = slices.Insert(r.alerts.Recent, 0, entry(processor.KindAnomaly, "a", 10*time.Second, 10*time.Second))
	r.expect(11*time.Second, "Anomaly a 5m10s")
	r.expect(6 * time.Minute)
}

func TestAnOutageIsMadeGood(t *testing.T) {
	r := newRig(t)
	r.alerts.Open = []board.Entry{entry(processor.KindChange, "gone", 0, 0)}
	r.expect(0, "Change gone 5m0s")
	r.alerts.Open = []board.Entry{entry(processor.KindSilence, "new", time.Second, 0)} // and the other is not even recent
	for _, status := range []int{http.StatusServiceUnavailable, http.StatusFound} {
		r.status = status
		r.expect(2 * time.Second)
	}
	r.status = http.StatusOK
	r.expect(time.Minute, "Change gone 1m0s", "Silence new 6m0s")
	r.expect(time.Minute + time.Second)
}

func TestOnlyTheAggregatorsOwnerWithAWholeBoardSends(t *testing.T) {
	r := newRig(t)
	r.alerts.Open, r.alerts.Loaded = []board.Entry{entry(processor.KindChange, "a", 0, 0)}, false
	r.expect(0)
	r.alerts.Loaded = true
	r.expect(time.Second, "Change a 5m1s")
	r.ours = false // handing over resolves nothing
	r.expect(2 * time.Minute)
}

func TestOneAlertStandsForThoseThatDoNotFit(t *testing.T) {
	r := newRig(t)
	r.open = 990_000
	r.expect(0)
	r.alerts.Full = true
	if sent := r.expect(time.Second, "Overflow mine 5m1s"); !strings.Contains(sent[0].Annotations["summary"], "990,000") {
		t.Error(sent)
	}
	r.alerts.Full = false
	r.expect(2 * time.Second)
	r.open = 0
	r.expect(3*time.Second, "Overflow mine 3s")
}
