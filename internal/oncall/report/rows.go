package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// With more alerts than this, the courses would be most of a large page. Only each page's first few are then drawn in full.
// The others have half the room, and lack the line of what was expected.
const (
	mostInFull  = 100
	inFullAPage = 3
)

// rows are the incidents and the alerts that the page lists, each list in order of time.
type rows struct {
	Pages, Notices []view.IncidentRow
	Loose          []view.Row

	AllNotices, AllLoose int      // listed or not
	Omissions            []string // sentences on what the bounds have left out
}

// drawRows draws a finished listing of so many alerts.
func (r *Report) drawRows(whole view.Span, raised int) rows {
	l := &r.listing
	loose := slices.Concat(slices.Collect(maps.Values(l.loose))...)
	slices.SortStableFunc(loose, func(a, b *alert.Alert) int {
		return cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.Stream, b.Stream), cmp.Compare(a.Kind, b.Kind))
	})
	listed := slices.Clone(loose)
	for _, in := range l.gravest {
		listed = append(listed, in.alerts...)
	}
	d := drawer{Report: r, whole: whole, found: r.courses.find(listed), anchors: map[string]bool{}, crowded: len(listed) > mostInFull}

	drawn := rows{AllNotices: l.Incidents - l.Pages - l.merged, AllLoose: raised}
	unlisted := 0
	for _, in := range l.gravest {
		row := view.NewIncidentRow(in.Joined(in.alerts), l)
		if in.isPage() {
			row.Nest(d.alerts(in.alerts, row.Link, inFullAPage))
			drawn.Pages = append(drawn.Pages, row)
		} else {
			row.Nest(d.alerts(in.alerts, row.Link, 0))
			drawn.Notices = append(drawn.Notices, row)
		}
		drawn.AllLoose -= in.raised
		unlisted += max(in.raised-len(in.alerts), 0)
	}
	drawn.Loose = d.alerts(loose, "", 0)
	slices.SortStableFunc(drawn.Pages, earlierFirst)
	slices.SortStableFunc(drawn.Notices, earlierFirst)
	if len(l.gravest) == 0 && len(drawn.Loose) > 0 {
		drawn.Loose[0].Unfolded = true
	}
	drawn.Omissions = d.omissions(unlisted)
	return drawn
}

func earlierFirst(a, b view.IncidentRow) int { return a.Began().Compare(b.Began()) }

// Incident returns the address of an incident, if it is listed.
func (l *listing) Incident(id string) string {
	if slices.ContainsFunc(l.gravest, func(in *incident) bool { return in.Decision.Incident == id }) {
		return "#i" + id
	}
	return ""
}

// Member returns no address, since an incident holds all that is shown of its members.
func (l *listing) Member(string) string { return "" }

// drawer draws alerts, each with its stream's course.
type drawer struct {
	*Report
	whole   view.Span
	found   map[uint64]*course
	anchors map[string]bool
	crowded bool // see mostInFull

	widest   int64 // of the buckets that were drawn, in ticks
	undrawn  int   // alerts whose stream has no course
	sketched bool  // some course was not drawn in full
}

// alerts draws so many of the first alerts in full, however crowded the page.
func (d *drawer) alerts(alerts []*alert.Alert, incidentLink string, inFull int) (drawn []view.Row) {
	for i, a := range alerts {
		row := view.NewRow(*a, d.monitor.Tick)
		row.IncidentLink = incidentLink
		for d.anchors[row.Anchor] { // an adopted alert is listed twice
			row.Anchor += "-again"
		}
		d.anchors[row.Anchor] = true
		if c := d.found[streamOf(a.Stream, a.Labels)]; c != nil {
			if d.crowded && i >= inFull {
				c, d.sketched = c.sketch(mostRoom/2), true
			}
			row.Course = view.Course(c.points(d.monitor.Tick), append(d.timeline.marks(a.Decision, d.whole), *a), d.whole)
			d.widest = max(d.widest, 1<<c.shift)
		} else if a.Stream != "" {
			d.undrawn++
		}
		drawn = append(drawn, row)
	}
	return drawn
}

func (d *drawer) omissions(unlisted int) (sentences []string) {
	say := func(applies bool, format string, args ...any) {
		if applies {
			sentences = append(sentences, fmt.Sprintf(format, args...))
		}
	}
	say(d.listing.merged > 0, "Wider incidents hold the alerts of %s merged into them.", human.Count(d.listing.merged, "notice"))
	say(unlisted > 0, "The listed incidents have %s more than there is room to show.", human.Count(unlisted, "alert"))
	say(d.widest > 2, "A chart of a stream's whole span shows the lowest and the highest value of each stretch of up to %s.", human.Count(int(d.widest), "tick"))
	say(d.sketched, "To keep this file small, the whole span shows what was expected only for the first %d alerts of an incident that pages.", inFullAPage)
	say(d.widest > 0 && d.courses.room < mostRoom, "With so many streams, such a chart has at most %d values.", d.courses.room)
	say(d.widest > 0 && d.timeline.lanes == nil, "With so many alerts, each such chart marks only its own.")
	why := "no value of the stream was judged in the span, or two streams have the same name and labels"
	if d.courses.full {
		why = fmt.Sprintf("only the first %s streams were kept", human.Whole(int64(len(d.courses.byKey))))
	}
	say(d.undrawn > 0, "The stream's whole span is missing behind %s: %s.", human.Count(d.undrawn, "alert"), why)
	return sentences
}

// marks returns the alerts of a decision's stream, with nothing but their kinds and times. Those that are close
// are joined, which bounds the size of a chart.
func (t *timeline) marks(of *processor.Decision, whole view.Span) (marks []alert.Alert) {
	const mostMarks = 100 // of a kind
	l, near := t.lanes[trackOf(of)], whole.To.Sub(whole.From)/mostMarks
	if l == nil {
		return nil
	}
	for _, kind := range alert.Kinds {
		var last *alert.Alert
		for _, span := range l.spans[kind] {
			if last == nil || span.From.Sub(last.Time) > near {
				marks = append(marks, alert.Alert{Decision: &processor.Decision{Kind: kind, Time: span.From}})
				last = &marks[len(marks)-1]
			}
			last.Cleared, last.Open = &processor.Decision{Time: span.To}, span.To.IsZero()
		}
	}
	return marks
}
