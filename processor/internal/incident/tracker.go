// Package incident gathers a monitor's alerts into incidents, and says how rare each is.
//
// The alerts of one group that overlap, or nearly touch, are one incident (tracker.go). When many groups stir at
// once (breadth.go), one wide incident takes them all (wide.go). Each incident is ranked among the monitor's earlier
// ones (past.go), and is a page if it is rare enough (rank.go).
package incident

import (
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

// linger is for how many ticks after its last alert has cleared a group's incident takes another.
const linger = 5

// Options says what a Tracker is for. Its times are in ticks.
type Options struct {
	Monitor   string
	Labels    label.Names
	GroupBy   []string
	PageEvery float64
	Day       int64
	// The chances that a healthy stream stirs in a tick, and that it raises an alert, as far as the detector says.
	StirChance, AlertChance float64
}

// Tracker holds a monitor's open incidents and its past.
type Tracker struct {
	Options
	now       int64
	incidents []*incident // oldest first
	past      past
	stirs     breadth
	raisings  breadth

	// These follow from the incidents.
	seats  map[string]*seat // by group: the one that takes its next alert
	alerts map[Alert]*seat  // the open ones
	key    []byte
}

// NewTracker returns a Tracker with no past.
func NewTracker(o Options) *Tracker {
	return &Tracker{
		Options: o, now: never, past: past{dayTicks: o.Day}, stirs: newBreadth(o.StirChance), raisings: newBreadth(o.AlertChance),
		seats: map[string]*seat{}, alerts: map[Alert]*seat{},
	}
}

// Open returns the number of open incidents.
func (t *Tracker) Open() int { return len(t.incidents) }

// Now returns the tick of the last Step. It never goes back.
func (t *Tracker) Now() int64 { return t.now }

// Step takes what was seen at a tick, sets each sighting's Incident, and returns what has happened to the incidents.
func (t *Tracker) Step(tick Tick, sightings []Sighting) (events []Event) {
	t.now = max(t.now, tick.Number)
	t.past.reach(t.now)
	for i := range sightings {
		t.setApart(&sightings[i])
	}
	wide := t.widen(&tick, sightings)
	seats := make([]*seat, len(sightings))
	for i := range sightings {
		seats[i] = t.take(&sightings[i], wide)
	}
	if wide != nil {
		events = t.merge(wide, t.isStirring)
	}
	t.rank()
	if wide != nil && wide.page {
		events = append(events, t.merge(wide, t.hasJustRaised)...)
	}
	for i, s := range seats {
		if s != nil {
			sightings[i].Incident = s.incident.id
		}
	}
	return t.settle(events)
}

// take puts a sighting's alert into its incident, and returns its seat there, or nil where it has none.
func (t *Tracker) take(s *Sighting, wide *incident) *seat {
	at := t.alerts[s.Alert]
	if s.State == Stirred || s.State == Ended && at == nil {
		return nil
	}
	if at == nil {
		at = t.seatFor(s, wide)
		at.lastRaised = t.now
		at.incident.since = min(at.incident.since, s.Since)
		if s.State != Instant {
			at.open++
			t.alerts[s.Alert] = at
		}
	}
	at.lastOpen = t.now
	in := at.incident
	if s.State == Ended {
		at.open--
		delete(t.alerts, s.Alert)
		in.outcome = max(in.outcome, s.Outcome)
		return at
	}
	if s.State == Instant {
		in.outcome = max(in.outcome, Recovered)
	}
	at.blame = max(at.blame, s.blame())
	in.admit(s.Stream, s.blame(), t.Labels)
	in.see(&s.Sizes)
	return at
}

func (t *Tracker) groupOf(stream string) []byte {
	t.key = t.Labels.AppendShared(t.key[:0], stream, t.GroupBy)
	return t.key
}

// seatFor returns the seat that takes a new alert. One that is a day old takes no more, or a group that is never
// quiet would have one incident, and so one page, for ever.
func (t *Tracker) seatFor(s *Sighting, wide *incident) *seat {
	group := t.groupOf(s.Stream)
	at := t.seats[string(group)]
	fit := at != nil && t.now-at.began < t.Day && (at.open > 0 || t.now-at.lastOpen <= linger)
	if fit && (wide == nil || at.incident == wide || !at.incident.wide && !at.incident.page) {
		return at
	}
	at = &seat{incident: wide, group: string(group), began: t.now}
	if wide == nil {
		at.incident = t.begin(at.group, false)
	}
	at.incident.seats = append(at.incident.seats, at)
	t.seats[at.group] = at
	return at
}

func (t *Tracker) begin(group string, wide bool) *incident {
	id := xxh3.Hash128(fmt.Appendf(nil, "%q %q %t %d", t.Monitor, group, wide, t.now)).Bytes()
	in := &incident{id: hex.EncodeToString(id[:]), began: t.now, since: t.now, wide: wide, takesUntil: never, members: map[string]float64{}}
	t.incidents = append(t.incidents, in)
	t.past.dayOf(t.now).incidents++
	return in
}

// settle adds each incident's news to the events, and clears those that are over.
func (t *Tracker) settle(events []Event) []Event {
	t.incidents = slices.DeleteFunc(t.incidents, func(in *incident) bool {
		if e, found := in.news(); found {
			events = append(events, e)
		}
		in.seats = slices.DeleteFunc(in.seats, t.vacate)
		over := len(in.seats) == 0 && t.now > in.takesUntil
		if over {
			e := in.event(Cleared)
			e.Outcome = in.outcome
			events = append(events, e)
		}
		return over
	})
	return events
}

// vacate gives up a seat whose alerts are over, and reports whether it has.
func (t *Tracker) vacate(s *seat) bool {
	if s.open > 0 || t.now-s.lastOpen < linger {
		return false
	}
	t.retire(s)
	return true
}

// retire has the seat take no more alerts.
func (t *Tracker) retire(s *seat) {
	if t.seats[s.group] == s {
		delete(t.seats, s.group)
	}
}

// Close clears every incident, for a monitor that no longer wants them.
func (t *Tracker) Close() (events []Event) {
	for _, in := range t.incidents {
		e := in.event(Cleared)
		e.Outcome = Disabled
		events = append(events, e)
	}
	return events
}
