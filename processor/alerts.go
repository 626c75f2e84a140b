package processor

import (
	"cmp"
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/incident"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/keyed"
)

// alerts holds the open alerts of one kind, by stream.
type alerts struct{ keyed.Map[alert] }

type alert struct {
	left int64 // the tick at which its stream left the flagged set, or anyTick while it is in it
}

// step returns the status of a stream's alert at the tick, and opens or closes it. It clears if the
// stream left the flagged set at the tick leftBy or earlier.
func (open *alerts) step(stream string, flagged bool, tick, leftBy int64) Status {
	a, isOpen := open.Find(stream)
	switch {
	case flagged && !isOpen:
		open.Set(stream, alert{left: anyTick})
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
			open.Delete(stream)
			return Cleared
		}
	}
	open.Set(stream, a)
	return Active
}

// reports says whether a decision with the status is emitted.
func (p *plan) reports(status Status) bool { return p.All || status == Raised || status == Cleared }

// openAlerts returns their number, of every kind that clears.
func (a *Aggregator) openAlerts() int {
	return a.changes.Len() + a.globals.Len() + a.outbreak.alerts.Len() + a.silences.count()
}

// hasDisabled reports whether anything is open that the configuration no longer asks for.
func (a *Aggregator) hasDisabled() bool {
	p := a.plan
	return slices.ContainsFunc(a.tests(), func(t test) bool { return !t.enabled && t.open.Len() > 0 }) ||
		p.SilenceAfter == 0 && len(a.silences.open) > 0 || p.Incidents == nil && a.incidents.Open() > 0
}

// test is one that the aggregator runs itself.
type test struct {
	kind    Kind
	open    *alerts
	enabled bool
}

func (a *Aggregator) tests() []test {
	p := a.plan
	return []test{
		{KindChange, &a.changes, p.Change != nil},
		{KindGlobal, &a.globals, p.Change != nil && p.Change.Global},
		{KindOutbreak, &a.outbreak.alerts, p.Outbreak != nil},
	}
}

// clearDisabled clears the alerts of the tests that the configuration no longer has.
func (a *Aggregator) clearDisabled() {
	for _, t := range a.tests() {
		if t.enabled || t.open.Len() == 0 {
			continue
		}
		a.publishAll(a.disabled(t.kind, *t.open))
		*t.open = alerts{}
	}
}

func (a *Aggregator) disabled(kind Kind, open alerts) decisions {
	return func(take func(*Decision, string, *entry)) {
		for key := range open.Sorted() {
			d := a.describe(kind, Cleared, key)
			d.Reason = Disabled
			take(&d, key, nil)
		}
	}
}

// describe returns a decision that says only which stream or family it is about.
func (a *Aggregator) describe(kind Kind, status Status, key string) Decision {
	d := a.decision(kind, status, "", 0, nil)
	d.Stream, d.Labels = label.Name(key), a.plan.labels.Of(key)
	d.Namesake = d.Stream != "" && d.Stream != key
	return d
}

// Open yields each open alert, and then each open incident, as a decision that raises it at the last tick decided.
//
// It is exported for the service's own use.
func (a *Aggregator) Open(yield func(Decision) bool) {
	evidence := a.standingEvidence()
	for _, t := range a.tests() {
		for key := range t.open.Sorted() {
			d := a.describe(t.kind, Raised, key)
			if at, found := evidence.find(key); found && t.kind == KindChange {
				e := evidence.entry(at)
				e.explain(&d, a.plan)
				d.LogEvidence = number(e.against)
			}
			d.Flagged = t.open.Len()
			d.Incident = a.incidents.IncidentOf(incident.Alert{Kind: string(t.kind), Stream: key})
			if !yield(d) {
				return
			}
		}
	}
	for _, s := range slices.SortedFunc(maps.Values(a.silences.open), func(x, y silence) int { return cmp.Compare(x.stream, y.stream) }) {
		d := a.decision(KindSilence, Raised, "silence", a.silences.count(), s.entry(Raised, a.join.taken))
		d.Namesake = d.Stream != s.stream
		d.Incident = a.incidents.IncidentOf(incident.Alert{Kind: string(KindSilence), Stream: s.stream})
		if !yield(d) {
			return
		}
	}
	for _, e := range a.incidents.Standing() {
		e.Status = incident.Raised
		if !yield(a.incidentDecision(&e, a.incidents.Now())) {
			return
		}
	}
}
