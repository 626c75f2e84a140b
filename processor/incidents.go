package processor

import (
	"math"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/incident"
)

const (
	// stirEvidence is the evidence at which a stream stirs. A healthy one reaches it about once in so many ticks.
	stirEvidence  = 100
	leastDayTicks = 30 // in a day, as incidents count it
	longestOnceIn = 100 * year
)

// newTracker returns a tracker with no past. Without Incidents, it serves only to clear those of a checkpoint.
func (p *plan) newTracker() *incident.Tracker {
	settings := orZero(p.Incidents)
	o := incident.Options{
		Monitor: p.Name, Labels: p.labels, GroupBy: settings.GroupBy, Day: p.day,
		PageEvery: float64(settings.PageEvery) / float64(p.Tick), StirChance: 1.0 / stirEvidence,
	}
	if p.Change != nil {
		o.AlertChance = min(1/p.bar, 1)
	}
	if a := p.Anomaly; a != nil {
		o.AlertChance += float64(a.Alpha * (1 - a.Decay)) // the rule's lowest level
	}
	return incident.NewTracker(o)
}

// sightingOf says how an alert stands, or that a stream has stirred. The entry may be nil.
func sightingOf(kind Kind, state incident.State, key string, e *entry) incident.Sighting {
	s := incident.Sighting{Alert: incident.Alert{Kind: string(kind), Stream: key}, State: state, Since: anyTick}
	if e != nil {
		s.Sizes[incident.Fall] = e.sizes.Fall
		s.Sizes[incident.Rise] = e.sizes.Rise
		s.Sizes[incident.Departure] = e.sizes.Departure
		if e.since != noTick {
			s.Since = e.since
		}
	}
	return s
}

// sight tells the incidents how an alert stands.
func (a *Aggregator) sight(kind Kind, state incident.State, key string, e *entry) *incident.Sighting {
	s := sightingOf(kind, state, key, e)
	if name, ok := a.plan.bareName(key); ok {
		a.incidents.Rename(incident.Alert{Kind: s.Kind, Stream: name}, key)
		for _, p := range a.pagers {
			p.incidents.Rename(incident.Alert{Kind: s.Kind, Stream: name}, key)
		}
	}
	a.sightings = append(a.sightings, s)
	return &a.sightings[len(a.sightings)-1]
}

var (
	states   = map[Status]incident.State{Raised: incident.Began, Active: incident.Lasts, Cleared: incident.Ended}
	outcomes = map[Reason]incident.Outcome{Recovered: incident.Recovered, Accepted: incident.Accepted, Gone: incident.Gone, Disabled: incident.Gone}
	statuses = [...]Status{incident.Raised: Raised, incident.Updated: Updated, incident.Cleared: Cleared}
	reasons  = [...]Reason{
		incident.Calmed: Recovered, incident.Gone: Gone, incident.Recovered: Recovered, incident.Accepted: Accepted,
		incident.Merged: Merged, incident.Disabled: Disabled,
	}
)

// sightAlert tells the incidents of a decision that is not Normal.
func (a *Aggregator) sightAlert(d *Decision, key string, e *entry) {
	state := states[d.Status]
	if d.Kind == KindAnomaly {
		state = incident.Instant
	}
	s := a.sight(d.Kind, state, key, e)
	s.Outcome = outcomes[d.Reason]
	switch {
	case d.LogEvidence != nil:
		s.Sizes[incident.Evidence] = *d.LogEvidence
	case d.PValue != nil:
		s.Sizes[incident.Evidence] = -portable.Log(max(*d.PValue, math.SmallestNonzeroFloat64))
	}
}

// stepIncidents gives each sighting its incident, and returns the incidents' own decisions.
func (a *Aggregator) stepIncidents(summaries []*Summary, decided bool) (own []Decision) {
	if a.plan.Incidents == nil {
		if a.incidents.Open() > 0 {
			own = a.incidentDecisions(a.incidents.Close(), max(a.join.taken, a.incidents.Now()))
			a.incidents = a.plan.newTracker()
		}
		return own
	}
	tick := incident.Tick{Number: a.join.taken, Decided: decided, Last: decided && a.fleet.live == 0, Live: a.fleet.live, Judged: a.fleet.live - a.fleet.learning, Silent: a.silences.count()}
	switch {
	case decided:
	case len(a.pending) == 0:
		return nil
	case a.join.taken == noTick:
		tick.Number = a.plan.ticks.of(a.pending[0].time.UnixNano())
	default: // not the tick that the wall clock has reached, since the records of those between may yet come
		tick.Number++
	}
	stirs := rosterOf(summaries, roleStir)
	tick.Stirs = func(take func(incident.Sighting)) {
		for _, e := range stirs.all() {
			take(sightingOf("", incident.Stirred, e.stream, e))
		}
	}
	a.stepPagers(tick)
	events := a.incidents.Step(tick, a.sightings)
	return a.incidentDecisions(events, a.incidents.Now())
}

func (a *Aggregator) incidentDecisions(events []incident.Event, tick int64) (own []Decision) {
	for i := range events {
		own = append(own, a.incidentDecision(&events[i], tick))
	}
	return own
}

func (a *Aggregator) incidentDecision(e *incident.Event, tick int64) Decision {
	d := a.decision(KindIncident, statuses[e.Status], e.Way.String(), e.Count, nil)
	d.Time, d.Since = a.plan.ticks.time(tick), a.plan.ticks.time(e.Since)
	d.Incident, d.MergedInto = e.ID, e.Into
	d.Labels, d.RouteBy = e.Labels, e.RouteBy
	d.Members = e.Members
	d.OnceIn = time.Duration(min(e.OnceIn*float64(a.plan.Tick), float64(longestOnceIn))).Truncate(time.Millisecond)
	d.Severity = Notice
	if e.Page {
		d.Severity = Page
	}
	d.because(reasons[e.Outcome])
	return d
}

// IncidentsDigest returns a hash of the open incidents' ids and severities, which is 0 where there is none.
//
// It is exported for the service's own use.
func (a *Aggregator) IncidentsDigest() uint64 { return a.incidents.Digest() }
