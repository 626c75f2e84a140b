// Package incident gathers a monitor's alerts into incidents, and says how rare each is.
//
// The alerts of one group that overlap, or nearly touch, are one incident (seat.go). When many groups stir at
// once (breadth.go), one wide incident takes them all (wide.go). Each incident is ranked among the monitor's earlier
// ones (past.go), and is a page if it is rare enough (rank.go). An open page does not hide worse trouble (aftermath.go).
package incident

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"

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
	rollout   breadth

	// These follow from the incidents.
	seats  map[string]*seat // by group: the one that takes its next alert
	alerts seating          // the open ones
	key    []byte
}

// NewTracker returns a Tracker with no past.
func NewTracker(o Options) *Tracker {
	return &Tracker{
		Options: o, now: never, past: past{dayTicks: o.Day},
		stirs: newBreadth(window, o.StirChance), raisings: newBreadth(window, o.AlertChance), rollout: newBreadth(rolloutWindow, o.AlertChance),
		seats: map[string]*seat{}, alerts: seating{},
	}
}

// Open returns the number of open incidents.
func (t *Tracker) Open() int { return len(t.incidents) }

// Standing returns each open incident as an update.
func (t *Tracker) Standing() (events []Event) {
	for _, in := range t.incidents {
		events = append(events, in.event(Updated))
	}
	return events
}

// Digest returns a hash of which incidents are open, and which of them are pages. It is 0 where there is none.
func (t *Tracker) Digest() (digest uint64) {
	for _, in := range t.incidents {
		digest += xxh3.HashString(in.id + strconv.FormatBool(in.page))
	}
	return digest
}

// IncidentOf returns the id of the incident that an open alert is part of, if any.
func (t *Tracker) IncidentOf(a Alert) string {
	if at := t.alerts.of(a); at != nil {
		return at.incident.id
	}
	return ""
}

// Now returns the tick of the last Step. It never goes back.
func (t *Tracker) Now() int64 { return t.now }

// Step takes what was seen at a tick, sets each sighting's Incident, and returns what has happened to the incidents.
func (t *Tracker) Step(tick Tick, sightings []Sighting) (events []Event) {
	t.now = max(t.now, tick.Number)
	t.past.reach(t.now)
	for i := range sightings {
		t.setApart(&sightings[i])
	}
	wide, reach := t.widen(&tick, sightings)
	seats := make([]*seat, len(sightings))
	for i := range sightings {
		seats[i] = t.take(&sightings[i], wide)
	}
	for _, in := range t.incidents {
		in.seeSilence(t.now)
	}
	if wide != nil {
		// While the trouble spreads, nothing becomes a page beside it.
		events = t.merge(wide, func(in *incident) bool {
			return !in.page && (in.raisedSince(t.now-reach) || in.grows()) || t.now-in.outdoneAt <= linger
		})
	}
	t.rank()
	events = append(events, t.renew()...)
	if wide != nil && wide.page {
		events = append(events, t.merge(wide, func(in *incident) bool { return in.raisedSince(t.now - reach) })...)
	}
	for i, s := range seats {
		if s != nil {
			sightings[i].Incident = s.incident.id
		}
	}
	return t.settle(events, tick.Last)
}

func (t *Tracker) begin(group string, wide bool) *incident {
	id := xxh3.Hash128(fmt.Appendf(nil, "%q %q %t %d", t.Monitor, group, wide, t.now)).Bytes()
	in := &incident{id: hex.EncodeToString(id[:]), began: t.now, since: t.now, wide: wide, takesUntil: never, outdoneAt: never, way: Evidence}
	t.incidents = append(t.incidents, in)
	t.past.dayOf(t.now).incidents++
	return in
}

// settle adds each incident's news to the events, and clears those that are over. At the last tick, none lingers.
func (t *Tracker) settle(events []Event, last bool) []Event {
	t.incidents = slices.DeleteFunc(t.incidents, func(in *incident) bool {
		if e, found := in.news(); found {
			events = append(events, e)
		}
		in.seats = slices.DeleteFunc(in.seats, func(s *seat) bool { return t.vacate(s, last) })
		over := len(in.seats) == 0 && (t.now > in.takesUntil || last)
		if over {
			e := in.event(Cleared)
			e.Outcome = in.outcome
			events = append(events, e)
		}
		return over
	})
	return events
}

// Close clears every incident, for a monitor that no longer wants them.
func (t *Tracker) Close() (events []Event) {
	events = t.Standing()
	for i := range events {
		events[i].Status, events[i].Outcome = Cleared, Disabled
	}
	return events
}
