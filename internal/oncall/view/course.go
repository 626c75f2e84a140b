package view

import (
	"html/template"
	"math"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Course draws a stream over a long span, in UTC, with its alerts shaded. The points may have been thinned.
func Course(points []processor.Point, alerts []alert.Alert, span Span) template.HTML {
	var gaps []time.Duration
	for i := 1; i < len(points); i++ {
		gaps = append(gaps, points[i].Time.Sub(points[i-1].Time))
	}
	slices.Sort(gaps)
	l := lines{points: alert.Trace{}.Ticks(points)}
	if len(gaps) > 0 {
		l.reach = 3 * gaps[len(gaps)*3/4]
	}
	return Stretch{Span: span, Alerts: alerts}.course(l)
}

// Stretch is a span of one stream's time, with the alerts that the stream had.
type Stretch struct {
	Span
	Alerts []alert.Alert
	Zone   alert.Zone
}

// Values draws those of the points that lie in the stretch. It is empty where none does.
func (s Stretch) Values(points alert.Trace, tick time.Duration) template.HTML {
	return s.course(newLines(s.within(points), tick))
}

func (s Stretch) within(points alert.Trace) alert.Trace {
	return slices.DeleteFunc(slices.Clone(points), func(p alert.TracePoint) bool { return p.Time.Before(s.From) || p.Time.After(s.To) })
}

func (s Stretch) course(l lines) template.HTML {
	const height = 190
	if len(l.points) == 0 {
		return ""
	}
	p := &plot{from: s.From, to: s.To, zone: s.Zone, ceiling: 8, floor: height - bottom}
	p.cover(slices.Concat(l.all(valueOf, 0), l.all(expectedOf, 0), s.alerted()))
	p.valueAxis(roundStep((p.high-p.low)/5), plainLabel)
	s.shade(p)
	p.line("expected", l.runs(expectedOf))
	p.line("value", l.runs(valueOf))
	for _, a := range s.Alerts {
		if s.marks(a) {
			p.dot("point "+string(a.Kind), sample{a.Time, *a.Value})
		}
	}
	return p.svg("chart course", height, "The stream's values, with its alerts shaded")
}

// marks reports whether an alert's value gets a dot, since a mean may hide the spike that raised it.
func (s Stretch) marks(a alert.Alert) bool {
	return a.Value != nil && !a.Time.Before(s.From) && !a.Time.After(s.To)
}

func (s Stretch) alerted() (values []float64) {
	for _, a := range s.Alerts {
		if s.marks(a) {
			values = append(values, *a.Value)
		}
	}
	return values
}

func (s Stretch) shade(p *plot) {
	const narrowest = 0.25
	p.timeAxis()
	for _, a := range s.Alerts {
		end := a.Time
		if a.Open {
			end = s.To
		} else if a.Cleared != nil {
			end = a.Cleared.Time
		}
		if !end.Before(s.From) && !a.Time.After(s.To) {
			left := min(p.x(a.Time), 100-narrowest)
			p.box("alerted "+string(a.Kind), left, max(left+narrowest, p.x(end)), p.ceiling, p.floor, string(a.Kind)+" at "+s.Zone.Time(a.Time))
		}
	}
}

// Evidence draws the evidence of the last ticks as a line, and that of earlier peaks as dots, against a threshold,
// which may be NaN. It is empty where the stretch has no evidence.
func (s Stretch) Evidence(recent, peaks []processor.Point, logThreshold float64, tick time.Duration) template.HTML {
	const height = 132
	l := newLines(s.within(alert.Trace{}.Ticks(recent)), tick)
	dots := lines{points: s.within(alert.Trace{}.Ticks(peaks))}
	if len(l.runs(evidenceOf))+len(dots.points) == 0 {
		return ""
	}
	p := &plot{from: s.From, to: s.To, zone: s.Zone, ceiling: 8, floor: height - bottom}
	p.evidenceAxis(slices.Concat(l.all(evidenceOf, 0), dots.all(evidenceOf, 0)), logThreshold/math.Ln10)
	s.shade(p)
	p.line("evidence", l.runs(evidenceOf))
	for _, run := range dots.runs(evidenceOf) {
		for _, peak := range run {
			p.dot("point", peak)
		}
	}
	return p.svg("chart", height, "The evidence of a change against its threshold")
}
