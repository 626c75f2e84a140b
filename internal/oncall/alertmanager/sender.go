// Package alertmanager delivers alerts to Prometheus's Alertmanager.
//
// A sender has no queue. It compares what the boards say with what its Alertmanager was last told, and
// sends the difference. So an outage costs no memory, holds nothing else back, and is made good
// by the first request that succeeds.
//
// Alertmanager tells receivers only what it believes at each flush of a group. So a sender keeps every
// alert firing until a flush must have seen it, however soon it cleared.
package alertmanager

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const (
	checkEvery  = 500 * time.Millisecond
	resendEvery = time.Minute // Alertmanager forgets its alerts when it restarts
	// lease is how long an alert fires without being sent again, and how long an anomaly fires at least.
	lease     = 5 * time.Minute
	batchSize = 500
	timeout   = 10 * time.Second
)

// Ownership says whether this instance delivers a monitor's alerts, and how many of them are open. One
// instance does at a time: a second that was a little behind would fire what the first had resolved.
type Ownership func(monitor string) (ours bool, open Open)

// Open counts what is open in a monitor, whether or not its board holds it.
type Open struct{ Alerts, Incidents int }

// Source is a monitor and its board.
type Source struct {
	Monitor processor.Monitor
	Alerts  func() *board.Alerts
	Page    string // the address of the web page; empty: there is none
}

// Sender keeps one Alertmanager informed.
type Sender struct {
	URL            string
	Sent, Failures atomic.Int64 // alerts that were accepted, and requests that were not

	settings  config.Alertmanager
	sources   map[string]Source // by monitor
	ownership Ownership
	logger    *slog.Logger
	client    *http.Client

	deliveries map[identity]*delivery
	watched    map[string]bool // the monitors that were this instance's to deliver at the last look
	hold       time.Duration   // how long an alert must fire to be in a flush
	holdRead   time.Time
}

// NewSender returns a sender to one of the settings' URLs.
func NewSender(address string, settings config.Alertmanager, sources map[string]Source, ownership Ownership, logger *slog.Logger) *Sender {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = settings.TLS.Clone()
	// A redirect would turn the POST into a GET, whose success means nothing.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Sender{
		URL: address, settings: settings, sources: sources, ownership: ownership, logger: logger.With("alertmanager", address),
		client:     &http.Client{Transport: transport, Timeout: timeout, CheckRedirect: stay},
		deliveries: map[identity]*delivery{},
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
	desired, ours := s.desiredStates(now)
	if len(desired) > 0 && now.Sub(s.holdRead) >= resendEvery {
		hold, err := s.readHold(ctx)
		if err != nil {
			return false, err
		}
		s.hold, s.holdRead = hold, now
	}
	s.track(desired, ours, now)

	var due []*delivery
	for _, d := range s.deliveries {
		if d.due(now, s.hold) {
			due = append(due, d)
		}
	}
	for chunk := range slices.Chunk(due, batchSize) {
		batch := make([]posted, len(chunk))
		for i, d := range chunk {
			batch[i] = s.describe(d, now)
		}
		if err := s.post(ctx, batch); err != nil {
			return false, err
		}
		s.Sent.Add(int64(len(chunk)))
		for _, d := range chunk {
			d.noteSent(now, s.hold)
		}
	}
	return len(due) > 0, nil
}
