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
	Reach time.Duration // how far back means tell of the stream, so that a line may cross that time; 0 between ticks
}

// Trace returns the stream's history up to the raising. It goes on with the Sequel, or to the clearing where
// that came soon enough to share a chart with it.
func (a Alert) Trace(tick time.Duration) Trace {
	const longestGap = 64 // ticks
	trace := Trace{}.Ticks(a.History)
	if a.Cleared == nil {
		// A mean that began before the raising is partly of normal values, and would look like a recovery.
		means := slices.DeleteFunc(slices.Clone(a.Sequel.Means), func(p processor.Point) bool { return p.Time.Before(a.Time) })
		return trace.Bridge(means, a.Sequel.Step, a.Sequel.Recent)
	}
	if later := a.Cleared.History; len(trace) > 0 && len(later) > 0 && later[0].Time.Sub(trace[len(trace)-1].Time)/longestGap <= tick {
		return trace.Ticks(later)
	}
	return trace
}

// Ticks adds those of the points that are later than the trace's last.
func (t Trace) Ticks(points []processor.Point) Trace {
	for _, p := range points {
		t = t.add(p, 0)
	}
	return t
}

// Bridge adds the means, of a step each, that lie before the ticks, and then the ticks. The step is 0 where none are kept.
func (t Trace) Bridge(means []processor.Point, step time.Duration, ticks []processor.Point) Trace {
	for _, p := range means {
		p.Time = p.Time.Add(step / 2)
		if len(ticks) == 0 || p.Time.Before(ticks[0].Time) {
			t = t.add(p, step+step/2)
		}
	}
	if len(ticks) > 0 {
		t = t.add(ticks[0], step+step/2)
	}
	return t.Ticks(ticks)
}

func (t Trace) add(p processor.Point, reach time.Duration) Trace {
	if len(t) > 0 && !p.Time.After(t[len(t)-1].Time) {
		return t
	}
	return append(t, TracePoint{p, reach})
}

func orNaN(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}
