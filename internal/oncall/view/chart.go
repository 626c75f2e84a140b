package view

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"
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
}

// history is an alert with the points to draw.
type history struct {
	alert.Alert
	points []processor.Point
	tick   time.Duration
}

// chartsOf draws an alert of a monitor with that tick.
func chartsOf(a alert.Alert, tick time.Duration) (c Charts) {
	h := history{a, a.Points(tick), tick}
	if len(h.points) > 0 {
		c.Spark, c.Values = h.spark(), h.values()
		c.Forecast = len(h.runs(expectedOf)) > 0
		c.Band = c.Forecast && h.reach() > 0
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

func valueOf(p processor.Point) float64    { return p.Value }
func expectedOf(p processor.Point) float64 { return p.Expected }
func evidenceOf(p processor.Point) float64 { return p.LogEvidence / math.Ln10 }

// runs divides one field of the points wherever it is unknown or the stream had a gap, so that no
// line crosses time of which nothing is known.
func (h history) runs(field func(processor.Point) float64) (runs [][]sample) {
	// A stream that reports only every few ticks has no gaps by its own measure.
	usual := time.Duration(math.MaxInt64 / 4)
	for i := 1; i < len(h.points); i++ {
		usual = min(usual, max(h.points[i].Time.Sub(h.points[i-1].Time), h.tick))
	}
	broken := true
	for i, p := range h.points {
		value := field(p)
		if math.IsNaN(value) {
			broken = true
			continue
		}
		if broken || p.Time.Sub(h.points[i-1].Time) > 2*usual {
			runs, broken = append(runs, nil), false
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], sample{p.Time, value})
	}
	return runs
}

func (h history) reach() float64 {
	if h.Spread == nil {
		return 0
	}
	return bandSpreads * min(*h.Spread, 1e300)
}

// frame returns a plot across the points and the raising, with room for the field and for more.
func (h history) frame(ceiling, floor float64, field func(processor.Point) float64, more ...float64) *plot {
	p := &plot{from: h.points[0].Time, to: h.points[len(h.points)-1].Time, ceiling: ceiling, floor: floor}
	if h.Time.After(p.to) {
		p.to = h.Time
	}
	if len(h.points) == 1 { // so that it does not sit on the axis
		p.from = p.from.Add(-h.tick)
	}
	p.to = p.to.Add(max(p.to.Sub(p.from)/30, h.tick/2))
	for _, point := range h.points {
		more = append(more, field(point))
	}
	p.cover(more)
	return p
}

func (h history) spark() template.HTML {
	p := h.frame(2, 26, valueOf)
	p.line("value", h.runs(valueOf))
	h.markPoint(p, valueOf)
	return p.svg("spark", 28, "")
}

func (h history) values() template.HTML {
	const height = 210
	var edges []float64
	for _, point := range h.points {
		edges = append(edges, point.Expected-h.reach(), point.Expected+h.reach())
	}
	p := h.frame(top, height-bottom, valueOf, edges...)
	p.valueAxis(roundStep((p.high-p.low)/5), plainLabel)
	var band strings.Builder
	for _, run := range h.runs(expectedOf) {
		p.trace(&band, 'M', run, h.reach())
		slices.Reverse(run)
		p.trace(&band, 'L', run, -h.reach())
	}
	p.path("band", band.String())
	h.markTimes(p, true)
	p.line("expected", h.runs(expectedOf))
	p.line("value", h.runs(valueOf))
	h.markPoint(p, valueOf)
	return p.svg("chart", height, "The stream's values around the alert")
}

func (h history) evidence() template.HTML {
	const height = 132
	threshold := *h.LogThreshold / math.Ln10
	// Evidence far below 1 says nothing more for being smaller still.
	floored := func(p processor.Point) float64 { return max(evidenceOf(p), -1) }
	p := h.frame(8, height-bottom, floored, 0, threshold)
	p.valueAxis(max(roundStep((p.high-p.low)/4), 1), powerLabel)
	h.markTimes(p, false)
	p.level("threshold", threshold)
	p.text("mark", 0, p.y(threshold)-5, "start", "threshold")
	p.line("evidence", h.runs(floored))
	h.markPoint(p, floored)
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
		p.text("mark", p.x(h.Time), p.ceiling-5, "end", "raised")
	}
	if h.Cleared != nil && !end.After(p.to) {
		p.moment("cleared", end)
		if roomy := p.x(end)-p.x(h.Time) > 20; named && roomy {
			p.text("axis", p.x(end), p.ceiling-5, "end", "cleared")
		}
	}
}

// markPoint marks the point at which the alert was raised.
func (h history) markPoint(p *plot, field func(processor.Point) float64) {
	for _, point := range h.points {
		if point.Time.Equal(h.Time) && !math.IsNaN(field(point)) {
			p.dot("point", sample{point.Time, field(point)})
		}
	}
}

// gauge sets a single figure against what it had to reach. Both are logs.
func gauge(reached, needed float64, reachedLabel, neededLabel string) template.HTML {
	var p plot
	x := func(log float64) float64 { return 95 * (max(log, 0) / max(reached, needed, 1e-9)) }
	anchor := func(x float64) string {
		if x < 50 {
			return "start"
		}
		return "end"
	}
	p.box("track", 0, 100, 22, 34, "")
	p.box("reached", 0, x(reached), 22, 34, "")
	p.path("threshold", fmt.Sprintf("M%.1f,18V52", x(needed)))
	p.text("strong", x(reached), 15, anchor(x(reached)), reachedLabel)
	p.text("mark", x(needed), 50, anchor(x(needed)), neededLabel)
	return p.svg("chart", 56, "How far the test was passed, on a log scale")
}
