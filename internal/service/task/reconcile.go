package task

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// reconcile makes the published incidents agree with the open ones, once decisions are being published again.
//
// They differ after a warm-up, and after a recovery that went another way than the first run did, under a new
// configuration or from a topic that retention has cut short. A page would then fire for ever, or not at all.
func (a *aggregator) reconcile(ctx context.Context) error {
	t := a.task
	if a.inStep || t.recovering() {
		return nil
	}
	next := a.Health().Decided.Add(t.monitor.Tick)
	if next.Before(t.position.ReportFrom) || !next.After(t.published.Health.Decided) {
		return nil
	}
	if a.IncidentsDigest() == t.position.Incidents {
		a.inStep = true
		return nil
	}
	published, err := t.publishedIncidents(ctx)
	if err != nil {
		return fmt.Errorf("reading %s: %w", t.monitor.Alerts(), err)
	}
	for _, d := range a.OpenIncidents() {
		if told := published[incidentKey(d.Incident)]; told == nil || told.Severity != d.Severity {
			a.notice(&d, t.position.Epoch) // for the page and Alertmanager; it is no new decision
		}
		delete(published, incidentKey(d.Incident))
	}
	for _, key := range slices.Sorted(maps.Keys(published)) {
		d := published[key]
		d.Status, d.Time = processor.Cleared, next
		d.Reason = processor.Gone
		if t.monitor.Incidents == nil {
			d.Reason = processor.Disabled
		}
		a.publish(d)
	}
	a.inStep = true
	return nil
}

// publishedIncidents returns, by key, the incidents that are open in the alerts topic once the outbox is written.
func (t *Task) publishedIncidents(ctx context.Context) (map[string]*processor.Decision, error) {
	open, topic := map[string]*processor.Decision{}, t.monitor.Alerts()
	take := func(r *kafka.Record) {
		switch n, err := ParseNotice(r); {
		case err != nil || !strings.HasPrefix(n.Key, incidentKey("")):
		case n.Decision == nil:
			delete(open, n.Key)
		default:
			open[n.Key] = n.Decision
		}
	}
	offset, end, err := t.env.Log.Offsets(ctx, topic, 0)
	if err != nil {
		return nil, err
	}
	reader := t.env.Log.NewReader(topic, 0)
	defer reader.Close()
	for offset < end {
		page, err := reader.Fetch(ctx, offset, longestFetch)
		if err != nil {
			return nil, err
		}
		for r := new(kafka.Record); page.Next(r); {
			take(r)
		}
		if page.Err() != nil {
			return nil, page.Err()
		}
		offset = max(offset, page.NextOffset())
	}
	for _, m := range t.outbox.messages {
		if m.Topic == topic {
			take(&kafka.Record{Key: m.Key, Value: m.Value})
		}
	}
	return open, nil
}
