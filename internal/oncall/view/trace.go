package view

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// field picks what to draw of a point.
type field func(processor.Point) float64

func valueOf(p processor.Point) float64    { return p.Value }
func expectedOf(p processor.Point) float64 { return p.Expected }

// evidenceOf counts in powers of ten. Evidence far below 1 says nothing more for being smaller still.
func evidenceOf(p processor.Point) float64 { return max(p.LogEvidence/math.Ln10, -1) }

// lines are points to draw.
type lines struct {
	points alert.Trace
	reach  time.Duration // ticks that lie further apart have a gap between them
}

// newLines takes the closest two ticks as the measure of a gap, since a stream that reports only every few
// ticks has none by its own measure.
func newLines(points alert.Trace, tick time.Duration) lines {
	usual := time.Duration(math.MaxInt64 / 4)
	for i := 1; i < len(points); i++ {
		usual = min(usual, max(points[i].Time.Sub(points[i-1].Time), tick))
	}
	return lines{points, 2 * usual}
}

// runs divides one field of the points wherever it is unknown or the stream had a gap, so that no
// line crosses time of which nothing is known.
func (l lines) runs(of field) (runs [][]sample) {
	broken := true
	for i, p := range l.points {
		value := of(p.Point)
		if math.IsNaN(value) {
			broken = true
			continue
		}
		if broken || p.Time.Sub(l.points[i-1].Time) > max(l.reach, p.Reach) {
			runs, broken = append(runs, nil), false
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], sample{p.Time, value})
	}
	return runs
}

// all returns one field of every point, less and plus a margin.
func (l lines) all(of field, margin float64) (values []float64) {
	for _, p := range l.points {
		values = append(values, of(p.Point)-margin, of(p.Point)+margin)
	}
	return values
}

// band shades so far to each side of what was expected.
func (l lines) band(p *plot, margin float64) {
	var band strings.Builder
	for _, run := range l.runs(expectedOf) {
		p.trace(&band, 'M', run, margin)
		slices.Reverse(run)
		p.trace(&band, 'L', run, -margin)
	}
	p.path("band", band.String())
}
