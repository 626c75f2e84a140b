package report

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const (
	maxMembers = 100 // the alerts listed in one incident
	maxNested  = 500 // and in all of them
	// maxHeld is how many alerts the open incidents may carry from one tick to the next. Any of them may yet be the cause
	// of a listed incident, so it is far more than are listed.
	maxHeld = 20_000
)

// listing chooses the incidents and the alerts that the page lists. An alert is kept by its incident while that
// is open or among the gravest, and is loose after that.
type listing struct {
	alert.Tally
	merged int // the notices that are not listed, since a wider incident has their alerts

	going   map[string]*incident // by id
	gravest []*incident          // of those that are over, gravest first
	loose   looseAlerts
	open    openAlerts

	held   int       // at least as many as the alerts of going
	latest time.Time // of an alert
}

func newListing() listing {
	return listing{going: map[string]*incident{}, loose: looseAlerts{}, open: openAlerts{}}
}

func (l *listing) incident(id string) *incident {
	if l.going[id] == nil {
		l.going[id] = &incident{}
	}
	return l.going[id]
}

func (l *listing) addAlert(d *processor.Decision) {
	a := l.open.keep(alert.Alert{Decision: new(*d), Open: d.Kind != processor.KindAnomaly})
	if d.Incident == "" {
		l.loose.offer(a, l.open)
		return
	}
	// An incident names its cause after the tick's alerts, so none of them is dropped before the next tick.
	if d.Time.After(l.latest) || l.latest.IsZero() {
		l.latest = d.Time
		if l.held > maxHeld {
			l.held = shareOut(l.goingInOrder(), maxHeld/2, l.open)
		}
	}
	in := l.incident(d.Incident)
	in.alerts = append(in.alerts, a)
	in.raised++
	l.held++
}

func (l *listing) goingInOrder() (incidents []*incident) {
	for _, id := range slices.Sorted(maps.Keys(l.going)) {
		incidents = append(incidents, l.going[id])
	}
	slices.SortStableFunc(incidents, graverFirst)
	return incidents
}

func (l *listing) addIncident(d *processor.Decision) {
	l.Add(d)
	in, over := l.incident(d.Incident), d.Status == processor.Cleared
	wasNotice := in.Decision != nil && !in.isPage() // it may be a page only in the decision that merges it
	if in.Decision != nil || !over {                // as the tally counts
		in.Incident = alert.Incident{Decision: new(*d), Open: !over}
	}
	if !over {
		in.adopt(l.open)
		return
	}
	delete(l.going, d.Incident)
	if d.MergedInto != "" {
		wider := l.incident(d.MergedInto)
		wider.alerts, wider.raised = append(wider.alerts, in.alerts...), wider.raised+in.raised
		l.open.drop(in.adopted...)
		*in = incident{Incident: in.Incident}
		if wasNotice { // a page has woken someone, so it keeps its place
			l.merged++
			return
		}
	}
	l.held -= len(in.alerts)
	l.rank(in)
}

// rank lists an incident that takes no more alerts, if it is among the gravest. Of equals, the earlier stays.
func (l *listing) rank(in *incident) {
	place, _ := slices.BinarySearchFunc(l.gravest, in, func(other, in *incident) int { return cmp.Or(graverFirst(other, in), -1) })
	if in.Decision == nil || place == maxListed {
		l.loosen(in)
		return
	}
	shareOut([]*incident{in}, maxMembers, l.open)
	l.gravest = slices.Insert(l.gravest, place, in)
	if len(l.gravest) > maxListed {
		l.loosen(l.gravest[maxListed])
		l.gravest = l.gravest[:maxListed]
	}
}

func (l *listing) loosen(in *incident) {
	l.open.drop(in.adopted...)
	for _, a := range in.alerts {
		l.loose.offer(a, l.open)
	}
}

// finish makes the last choice, at the end of the run.
func (l *listing) finish() {
	for _, in := range l.goingInOrder() {
		l.rank(in)
	}
	clear(l.going)
	for _, in := range l.gravest {
		for _, a := range in.adopted {
			if indexOf(in.alerts, a.Stream) < 0 {
				in.alerts = append(in.alerts, a)
			}
		}
	}
	notices := slices.DeleteFunc(slices.Clone(l.gravest), (*incident).isPage)
	pages := l.gravest[:len(l.gravest)-len(notices)]
	taken := shareOut(pages, maxNested-len(notices), l.open) // which leaves each notice its cause
	shareOut(notices, maxNested-taken, l.open)
}
