// Package report turns the decisions of a scan or a replay into one page that needs nothing else.
//
// Its memory and its size are bounded however long the run: every alert is counted, but only some are kept
// with their charts (listing.go), and each stream's values are thinned as they come (courses.go).
package report

import (
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// maxListed is how many incidents the page lists, and how many alerts of each kind outside them.
const maxListed = 200

// Report gathers a run's decisions and values.
type Report struct {
	monitor  processor.Monitor
	raised   map[processor.Kind]int
	listing  listing
	timeline timeline
	courses  courses
}

// New returns an empty report on a monitor.
func New(m processor.Monitor) *Report {
	return &Report{monitor: m, raised: map[processor.Kind]int{}, listing: newListing(), timeline: newTimeline(m.Tick), courses: newCourses(m)}
}

// Add takes the run's next decision.
func (r *Report) Add(d *processor.Decision) {
	switch {
	case d.Kind == processor.KindIncident:
		r.listing.addIncident(d)
	case d.Status == processor.Raised:
		r.raised[d.Kind]++
		r.timeline.raise(d)
		r.listing.addAlert(d)
	case d.Status == processor.Cleared:
		r.timeline.clear(d)
		r.listing.open.clear(d)
	}
}

// Trace takes a stream's next value, as processor.Engine.Trace gives it.
func (r *Report) Trace(key []byte, p processor.Point) { r.courses.add(key, p) }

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
	// Pagers holds what each page_every paged, shortest first. It is empty without incidents.
	Pagers []*Pager
}
