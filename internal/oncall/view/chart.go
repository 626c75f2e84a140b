package view

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// bandSpreads is how far the expected band reaches to each side, in usual errors of the forecast.
const bandSpreads = 3

// Charts are the drawings of one alert. One that has nothing to show is empty.
type Charts struct {
	Spark    template.HTML // the values, small and bare
	Values   template.HTML // the values against the expected band
	Evidence template.HTML // the evidence against its threshold, or the p-value against its level

	Forecast, Band bool // whether Values has them
	Averaged       bool // it crosses time of which only means are known
}

// history is an alert with the points to draw.
type history struct {
	alert.Alert
	lines
	tick time.Duration
}

// chartsOf draws an alert of a monitor with that tick.
func chartsOf(a alert.Alert, tick time.Duration) (c Charts) {
	h := history{a, newLines(a.Trace(tick), tick), tick}
	if len(h.points) > 0 {
		c.Spark, c.Values = h.spark(), h.values()
		c.Forecast = len(h.runs(expectedOf)) > 0
		c.Averaged = a.Sequel.Step > 0 && len(a.Sequel.Recent) > 0 && a.Sequel.Recent[0].Time.Sub(a.Time) > h.reach
		c.Band = c.Forecast && h.margin() > 0
	}
	switch {
	case a.LogThreshold != nil && len(h.runs(evidenceOf)) > 0:
		c.Evidence = h.evidence()
	case a.LogEvidence != nil && a.LogThreshold != nil:
		c.Evidence = gauge(*a.LogEvidence, *a.LogThreshold, "evidence "+human.FromLog(*a.LogEvidence), "threshold "+human.FromLog(*a.LogThreshold))
	case a.PValue != nil && a.Level != nil:
		surprise := func(p float64) float64 { return -math.Log(max(p, math.SmallestNonzeroFloat64)) }
		c.Evidence = gauge(surprise(*a.PValue), surprise(*a.Level), fmt.Sprintf("p-value %.2g", *a.PValue), fmt.Sprintf("level %.2g", *a.Level))
	}
	return c
}

// margin is how far the expected band reaches to each side.
func (h history) margin() float64 {
	if h.Spread == nil {
		return 0
	}
	return bandSpreads * min(*h.Spread, 1e300)
}

// frame returns a plot across the points, the raising and the present.
func (h history) frame(ceiling, floor float64) *plot {
	last := slices.MaxFunc([]time.Time{h.points[len(h.points)-1].Time, h.Time, h.Sequel.Now}, time.Time.Compare)
	p := &plot{from: h.points[0].Time, to: last, zone: h.Zone, ceiling: ceiling, floor: floor}
	if h.Time.Before(p.from) { // it kept no history, and its stream's last ticks are later
		p.from = h.Time
	}
	if len(h.points) == 1 { // so that it does not sit on the axis
		p.from = p.from.Add(-h.tick)
	}
	p.to = p.to.Add(max(p.to.Sub(p.from)/30, h.tick/2))
	return p
}

func (h history) spark() template.HTML {
	p := h.frame(2, 26)
	p.cover(slices.Concat(h.all(valueOf, 0), h.all(expectedOf, 0)))
	p.line("expected", h.runs(expectedOf))
	p.line("value", h.runs(valueOf))
	h.markPoint(p, valueOf)
	return p.svg("spark", 28, "")
}

func (h history) values() template.HTML {
	const height = 210
	p := h.frame(top, height-bottom)
	p.cover(slices.Concat(h.all(valueOf, 0), h.all(expectedOf, h.margin())))
	p.valueAxis(roundStep((p.high-p.low)/5), plainLabel)
	h.band(p, h.margin())
	h.markTimes(p, true)
	p.line("expected", h.runs(expectedOf))
	p.line("value", h.runs(valueOf))
	h.markPoint(p, valueOf)
	return p.svg("chart", height, "The stream's values around the alert")
}

func (h history) evidence() template.HTML {
	const height = 132
	p := h.frame(8, height-bottom)
	p.evidenceAxis(h.all(evidenceOf, 0), *h.LogThreshold/math.Ln10)
	h.markTimes(p, false)
	p.line("evidence", h.runs(evidenceOf))
	h.markPoint(p, evidenceOf)
	return p.svg("chart", height, "The evidence of a change against its threshold")
}

// markTimes shades the time from the probable start of the alert to its end, and rules its raising.
func (h history) markTimes(p *plot, named bool) {
	p.timeAxis()
	start, end := h.Time, p.to
	if !h.Since.IsZero() {
		start = h.Since
	}
	if h.Cleared != nil {
		end = h.Cleared.Time
	}
	if h.Kind != processor.KindAnomaly && p.x(start) < p.x(end) {
		p.box("during", p.x(start), p.x(end), p.ceiling, p.floor, "")
	}
	p.moment("raised", h.Time)
	if named {
		p.text("mark", p.x(h.Time), p.ceiling-5, anchorAt(p.x(h.Time)), "raised")
	}
	if h.Cleared != nil && !end.After(p.to) {
		p.moment("cleared", end)
		if roomy := p.x(end)-p.x(h.Time) > 35; named && roomy {
			p.text("axis", p.x(end), p.ceiling-5, "end", "cleared")
		}
	}
}

// markPoint marks the point at which the alert was raised.
func (h history) markPoint(p *plot, of field) {
	for _, point := range h.points {
		if point.Time.Equal(h.Time) && !math.IsNaN(of(point.Point)) {
			p.dot("point", sample{point.Time, of(point.Point)})
		}
	}
}

// gauge sets a single figure against what it had to reach. Both are logs.
func gauge(reached, needed float64, reachedLabel, neededLabel string) template.HTML {
	var p plot
	x := func(log float64) float64 { return 95 * (max(log, 0) / max(reached, needed, 1e-9)) }
	p.box("track", 0, 100, 22, 34, "")
	p.box("reached", 0, x(reached), 22, 34, "")
	p.path("threshold", fmt.Sprintf("M%.1f,18V52", x(needed)))
	p.text("strong", x(reached), 15, anchorAt(x(reached)), reachedLabel)
	p.text("mark", x(needed), 50, anchorAt(x(needed)), neededLabel)
	return p.svg("chart", 56, "How far the test was passed, on a log scale")
}

// anchorAt has a text lie on the roomier side of its place.
func anchorAt(x float64) string {
	if x < 50 {
		return "start"
	}
	return "end"
}
