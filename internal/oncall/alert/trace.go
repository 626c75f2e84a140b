package alert

import (
	"math"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Sequel is what is known of an open alert's stream since the raising. The zero Sequel knows nothing.
type Sequel struct {
	Recent []processor.Point // its last ticks
	Means  []processor.Point // of Step each, from before those
	Step   time.Duration
	Now    time.Time // the monitor's last tick
}

// Latest returns the last tick at which the alert's stream is known to have had a value, or nil. The checkpoint
// that a Sequel comes from may be older than the alert.
func (a Alert) Latest() (latest *processor.Point) {
	for _, points := range [][]processor.Point{a.raising(), a.History, a.Sequel.Recent} {
		if len(points) == 0 {
			continue
		}
		if last := &points[len(points)-1]; latest == nil || last.Time.After(latest.Time) {
			latest = last
		}
	}
	return latest
}

// raising returns the decision's own value as a point. An outbreak's is a mean over its window, and no tick's.
func (a Alert) raising() []processor.Point {
	if a.Value == nil || a.Kind == processor.KindOutbreak || a.Kind == processor.KindSilence {
		return nil
	}
	return []processor.Point{{Time: a.Time, Value: *a.Value, Expected: orNaN(a.Expected), LogEvidence: orNaN(a.LogEvidence)}}
}

// Trace is a stream's values around an alert, oldest first.
type Trace []TracePoint

// TracePoint is one tick, or the middle of a longer step with its mean.
type TracePoint struct {
	processor.Point
	Step time.Duration // 0 for a tick
}

// Trace returns the stream's history up to the raising. It goes on with the Sequel, or to the clearing where
// that came soon enough to share a chart with it.
func (a Alert) Trace(tick time.Duration) Trace {
	const longestGap = 64 // ticks
	trace := Trace{}.Then(a.History, 0)
	if a.Cleared == nil {
		means := a.Sequel.Means
		if len(trace) == 0 { // so the weeks before the alert do not take its chart
			means = slices.DeleteFunc(slices.Clone(means), func(p processor.Point) bool { return p.Time.Before(a.Time.Add(-2 * a.Sequel.Step)) })
		}
		return trace.Then(means, a.Sequel.Step).Then(a.Sequel.Recent, 0)
	}
	if later := a.Cleared.History; len(trace) > 0 && len(later) > 0 && later[0].Time.Sub(trace[len(trace)-1].Time)/longestGap <= tick {
		return trace.Then(later, 0)
	}
	return trace
}

// Then adds those of the points that are later than the trace's last. Each is the start of a step, or of a tick if that is 0.
func (t Trace) Then(points []processor.Point, step time.Duration) Trace {
	for _, p := range points {
		p.Time = p.Time.Add(step / 2)
		if len(t) == 0 || p.Time.After(t[len(t)-1].Time) {
			t = append(t, TracePoint{p, step})
		}
	}
	return t
}

func orNaN(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}
