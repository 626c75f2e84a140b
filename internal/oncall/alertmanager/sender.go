// Package alertmanager delivers alerts to Prometheus's Alertmanager.
//
// A sender has no queue. It compares what the boards say with what its Alertmanager was last told, and
// sends the difference. So an outage costs no memory, holds nothing else back, and is made good
// by the first request that succeeds.
package alertmanager

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const (
	checkEvery  = 500 * time.Millisecond
	resendEvery = time.Minute // Alertmanager forgets its alerts when it restarts
	// lease is how long an alert fires without being sent again, and so how long an anomaly fires.
	lease     = 5 * time.Minute
	batchSize = 500
	timeout   = 10 * time.Second
)

// Ownership says whether this instance delivers a monitor's alerts, and how many of them are open. One
// instance does at a time: a second that was a little behind would fire what the first had resolved.
type Ownership func(monitor string) (ours bool, open int)

// Source is a board.Board.
type Source interface{ Alerts() *board.Alerts }

// Sender keeps one Alertmanager informed.
type Sender struct {
	URL            string
	Sent, Failures atomic.Int64 // alerts that were accepted, and requests that were not

	settings  config.Alertmanager
	sources   map[string]Source // by monitor
	ownership Ownership
	logger    *slog.Logger
	client    *http.Client
	told      map[identity]told
}

type told struct {
	alertState
	at time.Time
}

// NewSender returns a sender to one of the settings' URLs.
func NewSender(address string, settings config.Alertmanager, sources map[string]Source, ownership Ownership, logger *slog.Logger) *Sender {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = settings.TLS.Clone()
	// A redirect would turn the POST into a GET, whose success means nothing.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Sender{
		URL: address, settings: settings, sources: sources, ownership: ownership, logger: logger.With("alertmanager", address),
		client: &http.Client{Transport: transport, Timeout: timeout, CheckRedirect: stay}, told: map[identity]told{},
	}
}

// Run delivers until ctx ends.
func (s *Sender) Run(ctx context.Context) {
	defer s.client.CloseIdleConnections()
	var warned time.Time // zero while all is well
	for delay := checkEvery; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(delay):
		}
		switch sent, err := s.deliver(ctx, time.Now()); {
		case ctx.Err() != nil:
		case err != nil:
			s.Failures.Add(1)
			delay = min(2*delay, 5*time.Second)
			if time.Since(warned) >= lease {
				warned = time.Now()
				s.logger.Warn("cannot deliver to Alertmanager, and will try again; the decisions topic is not held back", "error", err)
			}
		default:
			delay = checkEvery
			if sent && !warned.IsZero() {
				warned = time.Time{}
				s.logger.Info("delivery to Alertmanager works again")
			}
		}
	}
}

// deliver sends whatever is new, or due to be sent again.
func (s *Sender) deliver(ctx context.Context, now time.Time) (sent bool, err error) {
	desired := s.desiredStates(now)
	var due []identity
	for id, state := range desired {
		firing := state.ends.IsZero() || state.ends.After(now)
		if before, known := s.told[id]; !known || !state.same(before.alertState) || firing && now.Sub(before.at) >= resendEvery {
			due = append(due, id)
		}
	}
	for ids := range slices.Chunk(due, batchSize) {
		batch := make([]posted, len(ids))
		for i, id := range ids {
			batch[i] = desired[id].post(id, s.settings.Labels, now)
		}
		if err := s.post(ctx, batch); err != nil {
			return false, err
		}
		s.Sent.Add(int64(len(ids)))
		for _, id := range ids {
			s.told[id] = told{desired[id], now}
		}
	}
	return len(due) > 0, nil
}

// desiredStates returns what Alertmanager should believe now, and forgets what no longer matters.
func (s *Sender) desiredStates(now time.Time) map[identity]alertState {
	desired, ours := map[identity]alertState{}, map[string]bool{}
	for monitor, source := range s.sources {
		if owned, open := s.ownership(monitor); owned {
			if alerts := source.Alerts(); alerts.Loaded {
				ours[monitor] = true
				s.addDesired(desired, monitor, alerts, open, now)
			}
		}
	}
	for id, before := range s.told {
		switch _, still := desired[id]; {
		case still:
		case ours[id.monitor] && before.ends.IsZero() && now.Sub(before.at) < lease: // it ended among too many for the board to keep
			before.ends = now
			desired[id] = before.alertState
		default:
			delete(s.told, id)
		}
	}
	return desired
}

func (s *Sender) addDesired(desired map[identity]alertState, monitor string, alerts *board.Alerts, open int, now time.Time) {
	// What ended within a lease may still be firing, as another instance sent it. The oldest go
	// first, so that a stream's latest alert overwrites them.
	for i := range slices.Backward(alerts.Recent) {
		if e := &alerts.Recent[i]; now.Sub(e.Ended) < lease {
			state := alertState{entry: e, began: e.Began, ends: e.Ended}
			if e.Kind == processor.KindAnomaly {
				state.ends = e.Began.Add(lease)
			}
			desired[identity{monitor, e.Kind, e.Stream}] = state
		}
	}
	for i := range alerts.Open {
		e := &alerts.Open[i]
		desired[identity{monitor, e.Kind, e.Stream}] = alertState{entry: e, began: e.Began}
	}
	// The two counts are not of one moment, so only a full board begins an overflow.
	id := identity{monitor: monitor, kind: kindOverflow}
	before, known := s.told[id]
	if unlisted, lasting := open-len(alerts.Open), known && before.ends.IsZero(); unlisted > 0 && lasting {
		desired[id] = alertState{unlisted: unlisted, began: before.began}
	} else if unlisted > 0 && alerts.Full {
		desired[id] = alertState{unlisted: unlisted, began: now}
	}
}

func (s *Sender) post(ctx context.Context, batch []posted) error {
	const path = "/api/v2/alerts"
	address, err := url.Parse(s.URL)
	if err != nil {
		return err
	}
	address.Path = strings.TrimSuffix(strings.TrimSuffix(address.Path, "/"), path) + path
	body, err := json.Marshal(batch)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address.String(), bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	if s.settings.Token != "" {
		request.Header.Set("Authorization", "Bearer "+s.settings.Token)
	} else if s.settings.Username != "" {
		request.SetBasicAuth(s.settings.Username, s.settings.Password)
	}
	response, err := s.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, 200)) // only to quote
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("%s answered %s: %q", address, response.Status, bytes.TrimSpace(answer))
	}
	return nil
}
