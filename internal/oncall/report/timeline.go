package report

import (
	"cmp"
	"html/template"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const (
	maxColumns = 160
	shownLanes = 20
	// maxSpans bounds the memory of the lanes. A run with more alerts has none, since lanes drawn from
	// its first part would show a calm that was not there.
	maxSpans = 200_000
)

// timeline counts alerts over time, and by stream.
type timeline struct {
	tick    time.Duration
	width   time.Duration // of a column; it is multiplied whenever there are too many
	columns map[time.Time]map[processor.Kind]int

	lanes map[string]map[processor.Kind][]view.Span // nil after too many; an open alert's span has no end
	spans int
}

func newTimeline(tick time.Duration) timeline {
	return timeline{tick: tick, width: tick, columns: map[time.Time]map[processor.Kind]int{}, lanes: map[string]map[processor.Kind][]view.Span{}}
}

func (t *timeline) raise(d *processor.Decision) {
	t.count(d.Time, d.Kind, 1)
	for len(t.columns) > maxColumns {
		t.widen()
	}
	t.spans++
	if t.spans > maxSpans {
		t.lanes = nil
		return
	}
	span := view.Span{From: d.Time}
	if d.Kind == processor.KindAnomaly {
		span.To = d.Time.Add(t.tick)
	}
	if t.lanes[d.Stream] == nil {
		t.lanes[d.Stream] = map[processor.Kind][]view.Span{}
	}
	t.lanes[d.Stream][d.Kind] = append(t.lanes[d.Stream][d.Kind], span)
}

func (t *timeline) clear(d *processor.Decision) {
	if spans := t.lanes[d.Stream][d.Kind]; len(spans) > 0 && spans[len(spans)-1].To.IsZero() {
		spans[len(spans)-1].To = d.Time
	}
}

func (t *timeline) count(at time.Time, kind processor.Kind, n int) {
	start := at.Add(-sinceMultiple(at, t.width))
	if t.columns[start] == nil {
		t.columns[start] = map[processor.Kind]int{}
	}
	t.columns[start][kind] += n
}

// sinceMultiple counts from the Unix epoch, as ticks do and Time.Truncate does not.
func sinceMultiple(at time.Time, width time.Duration) time.Duration {
	return (time.Duration(at.UnixNano())%width + width) % width
}

var roundWidths = []time.Duration{
	time.Second, 5 * time.Second, 10 * time.Second, 30 * time.Second, time.Minute, 5 * time.Minute, 10 * time.Minute,
	30 * time.Minute, time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour, 24 * time.Hour,
}

// widen joins whole columns, into a round length where it can.
func (t *timeline) widen() {
	narrow, factor := t.columns, time.Duration(2)
	for _, f := range []time.Duration{5, 3, 2} {
		if slices.Contains(roundWidths, f*t.width) {
			factor = f
		}
	}
	t.width, t.columns = factor*t.width, map[time.Time]map[processor.Kind]int{}
	for start, raised := range narrow {
		for kind, n := range raised {
			t.count(start, kind, n)
		}
	}
}

func (t *timeline) draw(whole view.Span) template.HTML {
	for whole.To.Sub(whole.From)/t.width > maxColumns {
		t.widen()
	}
	var columns []view.Column
	for _, start := range slices.SortedFunc(maps.Keys(t.columns), time.Time.Compare) {
		columns = append(columns, view.Column{Span: view.Span{From: start, To: start.Add(t.width)}, Raised: t.columns[start]})
	}
	return view.Timeline(whole, columns)
}

// lane is one stream's row under the timeline.
type lane struct {
	Stream  string
	Alerts  int
	Drawing template.HTML
}

// busiest draws the streams that had the most alerts.
func (t *timeline) busiest(whole view.Span) (lanes []lane) {
	for stream, kinds := range t.lanes {
		l := lane{Stream: stream}
		for _, spans := range kinds {
			l.Alerts += len(spans)
			if spans[len(spans)-1].To.IsZero() {
				spans[len(spans)-1].To = whole.To
			}
		}
		lanes = append(lanes, l)
	}
	slices.SortFunc(lanes, func(a, b lane) int { return cmp.Or(b.Alerts-a.Alerts, strings.Compare(a.Stream, b.Stream)) })
	lanes = lanes[:min(len(lanes), shownLanes)]
	for i := range lanes {
		lanes[i].Drawing = view.Lane(whole, t.lanes[lanes[i].Stream])
	}
	return lanes
}
