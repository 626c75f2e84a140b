package processor

import (
	"cmp"
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/incident"
)

// alerts holds the open alerts of one kind, by stream.
type alerts map[string]alert

type alert struct {
	left int64 // the tick at which its stream left the flagged set, or anyTick while it is in it
}

// step returns the status of a stream's alert at the tick, and opens or closes it. It clears if the
// stream left the flagged set at the tick leftBy or earlier.
func (open alerts) step(stream string, flagged bool, tick, leftBy int64) Status {
	a, isOpen := open[stream]
	switch {
	case flagged && !isOpen:
		open[stream] = alert{left: anyTick}
		return Raised
	case !isOpen:
		return Normal
	case flagged && a.left == anyTick:
		return Active
	case flagged:
		a.left = anyTick
	default:
		a.left = min(a.left, tick)
		if a.left <= leftBy {
			delete(open, stream)
			return Cleared
		}
	}
	open[stream] = a
	return Active
}

// reports says whether a decision with the status is emitted.
func (p *plan) reports(status Status) bool { return p.All || status == Raised || status == Cleared }

// openAlerts returns their number, of every kind that clears.
func (a *Aggregator) openAlerts() int {
	return len(a.changes) + len(a.globals) + len(a.outbreak.alerts) + a.silences.count()
}

// hasDisabled reports whether anything is open that the configuration no longer asks for.
func (a *Aggregator) hasDisabled() bool {
	p := a.plan
	return slices.ContainsFunc(a.tests(), func(t test) bool { return !t.enabled && len(t.open) > 0 }) ||
		p.SilenceAfter == 0 && len(a.silences.open) > 0 || p.Incidents == nil && a.incidents.Open() > 0
}

// test is one that the aggregator runs itself.
type test struct {
	kind    Kind
	open    alerts
	enabled bool
}

func (a *Aggregator) tests() []test {
	p := a.plan
	return []test{
		{KindChange, a.changes, p.Change != nil},
		{KindGlobal, a.globals, p.Change != nil && p.Change.Global},
		{KindOutbreak, a.outbreak.alerts, p.Outbreak != nil},
	}
}

// clearDisabled clears the alerts of the tests that the configuration no longer has.
func (a *Aggregator) clearDisabled() {
	for _, t := range a.tests() {
		if t.enabled {
			continue
		}
		for _, d := range a.describe(t, Cleared) {
			d.Reason = Disabled
			a.publish(&d.Decision, d.key, nil)
		}
		clear(t.open)
	}
}

// keyed is a decision, and the key of its stream or family.
type keyed struct {
	Decision
	key string
}

// describe returns a decision with the status for each of the test's open alerts, in order, that says only what it is about.
func (a *Aggregator) describe(t test, status Status) (decisions []keyed) {
	for _, key := range slices.Sorted(maps.Keys(t.open)) {
		d := a.decision(t.kind, status, "", 0, nil)
		d.Stream, d.Labels = label.Name(key), a.plan.labels.Of(key)
		d.Namesake = d.Stream != "" && d.Stream != key
		decisions = append(decisions, keyed{d, key})
	}
	return decisions
}

// Open returns each open alert, and then each open incident, as a decision that raises it at the last tick decided.
//
// It is exported for the service's own use.
func (a *Aggregator) Open() (open []Decision) {
	evidence := a.standingEvidence()
	for _, t := range a.tests() {
		for _, d := range a.describe(t, Raised) {
			if i, found := slices.BinarySearchFunc(evidence, &entry{stream: d.key}, byName); found && t.kind == KindChange {
				evidence[i].explain(&d.Decision, a.plan)
				d.LogEvidence = number(evidence[i].against)
			}
			d.Flagged = len(t.open)
			d.Incident = a.incidents.IncidentOf(incident.Alert{Kind: string(t.kind), Stream: d.key})
			open = append(open, d.Decision)
		}
	}
	for _, s := range slices.SortedFunc(maps.Values(a.silences.open), func(x, y silence) int { return cmp.Compare(x.stream, y.stream) }) {
		d := a.decision(KindSilence, Raised, "silence", a.silences.count(), s.entry(Raised, a.join.taken))
		d.Namesake = d.Stream != s.stream
		d.Incident = a.incidents.IncidentOf(incident.Alert{Kind: string(KindSilence), Stream: s.stream})
		open = append(open, d)
	}
	for _, e := range a.incidents.Standing() {
		e.Status = incident.Raised
		open = append(open, a.incidentDecision(&e, a.incidents.Now()))
	}
	return open
}
