// Package report turns the decisions of a scan or a replay into one page that needs nothing else.
//
// Its memory and its size are bounded however long the run: every alert is counted, but only the
// strongest of each kind are kept with their charts.
package report

import (
	"cmp"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// maxListed is how many alerts of each kind the page lists, and how many incidents.
const maxListed = 200

// Report gathers a run's decisions.
type Report struct {
	monitor   processor.Monitor
	raised    map[processor.Kind]int
	listed    map[processor.Kind][]*alert.Alert // strongest first
	open      map[alert.Subject]*alert.Alert    // those of them that have not cleared
	timeline  timeline
	incidents incidents
}

// New returns an empty report on a monitor.
func New(m processor.Monitor) *Report {
	return &Report{
		monitor: m, raised: map[processor.Kind]int{}, listed: map[processor.Kind][]*alert.Alert{},
		open: map[alert.Subject]*alert.Alert{}, timeline: newTimeline(m.Tick), incidents: incidents{mergers: alert.Mergers{}},
	}
}

// Add takes the run's next decision.
func (r *Report) Add(d *processor.Decision) {
	if d.Kind == processor.KindIncident {
		r.incidents.add(d)
		return
	}
	switch d.Status {
	case processor.Raised:
		r.raised[d.Kind]++
		r.timeline.raise(d)
		r.list(d)
	case processor.Cleared:
		r.timeline.clear(d)
		about := alert.SubjectOf(d)
		if a := r.open[about]; a != nil {
			a.Cleared, a.Open = new(*d), false
			delete(r.open, about)
		}
	}
}

// list keeps the alert if it is among the strongest. Of equals, the earlier stays.
func (r *Report) list(d *processor.Decision) {
	listed := r.listed[d.Kind]
	place, _ := slices.BinarySearchFunc(listed, alert.Alert{Decision: d}.Margin(), func(a *alert.Alert, margin float64) int {
		return cmp.Or(cmp.Compare(margin, a.Margin()), -1)
	})
	if place == maxListed {
		return
	}
	a := &alert.Alert{Decision: new(*d), Open: d.Kind != processor.KindAnomaly}
	listed = slices.Insert(listed, place, a)
	if len(listed) > maxListed {
		if weakest := listed[maxListed]; weakest.Open {
			delete(r.open, alert.SubjectOf(weakest.Decision))
		}
		listed = listed[:maxListed]
	}
	r.listed[d.Kind] = listed
	if a.Open {
		r.open[alert.SubjectOf(d)] = a
	}
}

// Run is what a report says beside the decisions.
type Run struct {
	Source      string    // the files or the topic
	From, To    time.Time // the start of the first tick and the end of the last; zero where there was none
	Streams     int
	FalseAlerts alert.FalseAlerts
	Values      int64
	Warnings    []string
	// Patiences holds what each patience raised, shortest first. It is empty where the level is no patience.
	Patiences []Patience
}

// Patience counts the alerts of kind change that a monitor raised with one patience.
type Patience struct {
	Patience time.Duration
	Chosen   bool // it is the run's own
	Alerts   int
	Ticks    int // in which any was raised

	last time.Time
}

// Add counts the next decision that was made with the patience.
func (p *Patience) Add(d *processor.Decision) {
	if d.Kind != processor.KindChange || d.Status != processor.Raised {
		return
	}
	p.Alerts++
	if !d.Time.Equal(p.last) {
		p.Ticks, p.last = p.Ticks+1, d.Time
	}
}
