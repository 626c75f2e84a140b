package task

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// What is open in the aggregator can differ from what is published: after a warm-up or a reset, and after a recovery
// that went another way than the first run did, under a new configuration or from a topic that retention has cut short.
// An alert would then fire for ever, or not at all. The mark holds a digest that shows this, and the alerts topic says how.

// openLedger finds out what is published as open, once the recovery is over.
func (a *aggregator) openLedger(ctx context.Context) error {
	t := a.task
	own := ledgerOf(t.monitor, t.position.Epoch, a.Open)
	if own.digest == t.position.Open {
		a.ledger = own
		return nil
	}
	published, err := t.monitor.openNotices(ctx, t.env.Log, t.outbox.messages)
	if err != nil {
		return err
	}
	a.ledger = newLedger(t.monitor, t.position.Epoch)
	for key, n := range published {
		a.ledger.add(xxh3.HashString(key))
		// Its worker may well know it still, and clear it in due course.
		_, isKnown := own.find(n.Decision)
		if !isKnown && n.Decision.Kind == processor.KindSilence && n.Epoch == t.position.Epoch && t.monitor.SilenceAfter > 0 {
			a.AdoptSilence(strings.TrimPrefix(key, keyByName(&processor.Decision{Kind: processor.KindSilence})), n.Decision)
		}
	}
	if t.position.Open == 0 { // release 52bc500 wrote the mark, and left some alerts out of the topic
		for d := range a.Open {
			a.ledger.enter(&d)
		}
	}
	a.differs = true
	return nil
}

// reconcile makes the published alerts and incidents agree with the open ones, once decisions are being published again.
func (a *aggregator) reconcile(ctx context.Context) error {
	t := a.task
	if a.inStep || t.recovering() {
		return nil
	}
	if a.ledger == nil {
		if err := a.openLedger(ctx); err != nil {
			return err
		}
	}
	next := a.Health().Decided.Add(t.monitor.Tick)
	if a.hasNothingToGoBy() {
		return a.mend(ctx, slices.Values([]processor.Decision{}), t.published.Health.Decided)
	}
	if next.Before(t.position.ReportFrom) || !next.After(t.published.Health.Decided) {
		return nil
	}
	if a.differs || a.IncidentsDigest() != t.position.Incidents {
		return a.mend(ctx, a.Open, next)
	}
	a.inStep = true
	return nil
}

// hasNothingToGoBy reports whether the state is lost with all the records that could rebuild it, and the streams of the
// published alerts are due to be forgotten.
func (a *aggregator) hasNothingToGoBy() bool {
	last := a.task.published.Health.Decided
	return a.differs && a.Health().Decided.IsZero() && !last.IsZero() && a.task.env.Now().Sub(last) > a.forgetAfter
}

// mend raises what is open and was never published, and clears what is published and no longer open.
func (a *aggregator) mend(ctx context.Context, open iter.Seq[processor.Decision], at time.Time) error {
	t := a.task
	published, err := t.monitor.openNotices(ctx, t.env.Log, t.outbox.messages)
	if err != nil {
		return err
	}
	mended := newLedger(t.monitor, t.position.Epoch)
	for raised := range open {
		d := &raised
		d.Time = later(d.Time, at)
		told, wasTold := takeNotice(published, a.ledger.keys.all(d))
		hash, wasOpen := a.ledger.find(d)
		mended.add(hash)
		switch {
		case !wasOpen:
			a.publish(d)
		case d.Kind == processor.KindIncident && (!wasTold || told.Epoch != t.position.Epoch || told.Decision.Severity != d.Severity):
			d.Status = processor.Updated
			a.notice(d, t.position.Epoch) // for the page and Alertmanager; it is no new decision
		case wasTold && told.Epoch != t.position.Epoch:
			a.notice(told.Decision, t.position.Epoch) // likewise, since they end an earlier epoch's
		}
	}
	for _, d := range t.monitor.clearings(published, at) {
		a.publish(d)
	}
	a.ledger = mended
	a.inStep, a.differs = true, false
	return nil
}

// takeNotice removes and returns the notice under the first of the keys that has one.
func takeNotice(notices map[string]Notice, keys []string) (n Notice, found bool) {
	for _, key := range keys {
		if n, found := notices[key]; found {
			delete(notices, key)
			return n, true
		}
	}
	return n, false
}

// clearings returns a decision that clears each of the notices' alerts, and then each of their incidents.
func (m Monitor) clearings(open map[string]Notice, at time.Time) []*processor.Decision {
	var alerts, incidents []*processor.Decision
	for _, key := range slices.Sorted(maps.Keys(open)) {
		d := *open[key].Decision
		d.Status, d.Time, d.Reason = processor.Cleared, later(d.Time, at), processor.Gone
		if !m.decides(d.Kind) {
			d.Reason = processor.Disabled
		}
		if d.Kind == processor.KindIncident {
			incidents = append(incidents, &d)
			continue
		}
		// Those were the numbers of its raising.
		d.LogEvidence, d.LogThreshold, d.PValue, d.Level, d.Value, d.Expected, d.History = nil, nil, nil, nil, nil, nil, nil
		d.Flagged = 0
		alerts = append(alerts, &d)
	}
	return append(alerts, incidents...)
}

// decides reports whether the monitor's settings ask for decisions of the kind.
func (m Monitor) decides(kind processor.Kind) bool {
	return map[processor.Kind]bool{
		processor.KindChange:   m.Change != nil,
		processor.KindGlobal:   m.Change != nil && m.Change.Global,
		processor.KindOutbreak: m.Outbreak != nil,
		processor.KindSilence:  m.SilenceAfter > 0,
		processor.KindIncident: m.Incidents != nil,
	}[kind]
}

// openNotices returns, by key, what is open in the alerts topic once the messages are written.
func (m Monitor) openNotices(ctx context.Context, log Log, unwritten []kafka.Message) (map[string]Notice, error) {
	open := map[string]Notice{}
	take := func(r *kafka.Record) {
		switch n, err := ParseNotice(r); {
		case err != nil || n.Key == "":
		case n.Decision == nil:
			delete(open, n.Key)
		default:
			open[n.Key] = n
		}
	}
	if err := readAll(ctx, log, m.Alerts(), take); err != nil {
		return nil, fmt.Errorf("reading %s: %w", m.Alerts(), err)
	}
	for _, message := range unwritten {
		if message.Topic == m.Alerts() {
			take(&kafka.Record{Key: message.Key, Value: message.Value})
		}
	}
	return open, nil
}

func readAll(ctx context.Context, log Log, topic string, take func(*kafka.Record)) error {
	offset, end, err := log.Offsets(ctx, topic, 0)
	if err != nil {
		return err
	}
	reader := log.NewReader(topic, 0)
	defer reader.Close()
	for offset < end {
		page, err := reader.Fetch(ctx, offset, longestFetch)
		if err != nil {
			return err
		}
		for r := new(kafka.Record); page.Next(r); {
			take(r)
		}
		if page.Err() != nil {
			return page.Err()
		}
		offset = max(offset, page.NextOffset())
	}
	return nil
}
