package report

import (
	"cmp"
	"html/template"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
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

	lanes map[track]*lane // nil after too many
	spans int
}

// track tells lanes apart: a stream from its namesakes, and a family from the others.
type track struct{ stream, labels string }

func trackOf(d *processor.Decision) track { return track{d.Stream, human.Labels(d.Labels)} }

func newTimeline(tick time.Duration) timeline {
	return timeline{tick: tick, width: tick, columns: map[time.Time]map[processor.Kind]int{}, lanes: map[track]*lane{}}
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
	key := trackOf(d)
	l := t.lanes[key]
	if l == nil {
		l = &lane{Name: alert.Alert{Decision: d}.Name(), Labels: key.labels, spans: map[processor.Kind][]view.Span{}}
		t.lanes[key] = l
	}
	l.Alerts++
	l.spans[d.Kind] = append(l.spans[d.Kind], span)
}

func (t *timeline) clear(d *processor.Decision) {
	l := t.lanes[trackOf(d)]
	if l == nil {
		return
	}
	if spans := l.spans[d.Kind]; len(spans) > 0 && spans[len(spans)-1].To.IsZero() {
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

// lane is one stream's row under the timeline, or one family's.
type lane struct {
	Name, Labels string
	Short        string // enough of the name to tell it from the other rows
	Alerts       int
	Drawing      template.HTML

	spans map[processor.Kind][]view.Span // an open alert's has no end
}

// streams counts those that had any alert, where there are lanes.
func (t *timeline) streams() (n int) {
	for key := range t.lanes {
		if key.stream != "" {
			n++
		}
	}
	return n
}

// busiest draws the lanes that had the most alerts.
func (t *timeline) busiest(whole view.Span) []*lane {
	lanes := slices.SortedFunc(maps.Values(t.lanes), func(a, b *lane) int {
		return cmp.Or(b.Alerts-a.Alerts, strings.Compare(a.Name, b.Name), strings.Compare(a.Labels, b.Labels))
	})
	lanes = lanes[:min(len(lanes), shownLanes)]
	for i, short := range tellApart(namesOf(lanes)) {
		l := lanes[i]
		l.Short = short
		for _, spans := range l.spans {
			if last := &spans[len(spans)-1]; last.To.IsZero() {
				last.To = whole.To
			}
		}
		l.Drawing = view.Lane(whole, l.spans)
	}
	return lanes
}

// namesOf gives the labels of the lanes that share a name.
func namesOf(lanes []*lane) (names []string) {
	for _, l := range lanes {
		name := l.Name
		if slices.ContainsFunc(lanes, func(other *lane) bool { return other != l && other.Name == name }) {
			name = cmp.Or(l.Labels, name)
		}
		names = append(names, name)
	}
	return names
}
