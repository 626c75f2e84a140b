package processor

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/memory"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// SavedStream is one stream as a checkpoint has it.
//
// It is exported for the service's own use.
type SavedStream struct {
	Heard    time.Time // the last tick in which it had a value; zero until its first has closed
	Learning bool
	Weighed  bool    // it is a ratio, and Past has each tick weighed by its volume, not as it was measured
	Recent   []Point // its last ticks, oldest first. The last is unrounded, and as a decision would have it
	Peaks    []Point // the tick of its highest evidence in each of its last stretches of time, oldest first

	index *CheckpointIndex
	row   []float64
}

func (x *CheckpointIndex) describe(r []float64) *SavedStream {
	p, st := x.plan, row.As[stream](r)
	s := &SavedStream{Learning: !st.ready, index: x, row: r}
	if !st.live {
		return s
	}
	s.Weighed = p.ratios && row.As[ratio](x.layout.part(r, partRatio)).age > 0
	s.Heard = p.ticks.time(st.seen)
	newest := st.seen
	if p.Missing == "zero" {
		newest = max(newest, p.ignored.after(x.closed, 0))
	}
	s.Recent = x.recent(r, newest)
	s.Peaks = peaks(x.layout.part(r, partPeaks)).points(p, newest, s.Recent)
	return s
}

// expected returns what an entry of evidence would say.
func (x *CheckpointIndex) expected(r []float64) float64 {
	p, expected := x.plan, math.NaN()
	if math.IsNaN(row.As[stream](r).value) {
		return expected
	}
	if p.model != nil {
		expected = x.layout.plausible(r, row.As[forecast](x.layout.part(r, partForecast)).expected)
	}
	if p.detector == nil || row.As[change](x.layout.part(r, partChange)).steps == 0 {
		return expected
	}
	if why := p.detector.Explain(x.layout.part(r, partDetector)); !math.IsNaN(why.Expected) {
		return x.layout.plausible(r, p.inValueUnit(why.Expected, expected))
	}
	return expected
}

func (x *CheckpointIndex) recent(r []float64, newest int64) []Point {
	expected := x.expected(r)
	otherwise := expected
	if x.plan.model != nil { // then a tick with no forecast was one of learning
		otherwise = math.NaN()
	}
	points := history(x.layout.part(r, partHistory)).points(x.plan.ticks, newest, otherwise)
	for i := range points {
		p := &points[i]
		p.Value = asFloat32(p.Value)
		p.Expected = asFloat32(x.layout.plausible(r, p.Expected))
	}
	if len(points) == 0 {
		return nil
	}
	last, value := &points[len(points)-1], row.As[stream](r).value
	if float32(value) != float32(last.Value) { // the last value was too large for the ring
		return points
	}
	last.Value, last.Expected = value, expected
	if x.plan.detector != nil && !math.IsNaN(last.LogEvidence) {
		last.LogEvidence = row.As[change](x.layout.part(r, partChange)).evidence.Log()
	}
	return points
}

// asFloat32 returns the shortest decimal that is the same float32, so that 0.1 is not shown as 0.10000000149.
func asFloat32(x float64) float64 {
	if math.Abs(x) > math.MaxFloat32 {
		return x
	}
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', -1, 32), 64) // which reads all that it writes
	return short
}

// rememberer is a detector that keeps a stream's past.
type rememberer interface {
	Past(state []float64) memory.Past
}

// Past returns the means, of about a step each, that the detector remembers from before Recent, oldest first. Each
// one's Expected is worked out anew from those before it, by the guess that the detector uses now. It is not a record
// of what was expected then. When a change is accepted, the detector rewrites what came before as if it had
// always been so. Past undoes the last two of those, unless one has flattened the stream. The points before rewritten,
// which is zero where there are none, are still not as they were measured.
func (s *SavedStream) Past() (points []Point, step time.Duration, rewritten time.Time) {
	p, l := s.index.plan, &s.index.layout
	d, remembers := p.detector.(rememberer)
	if !remembers {
		return nil, 0, time.Time{}
	}
	past, local := d.Past(l.part(s.row, partDetector)), newLocalTime(p)
	now := row.As[skew](l.part(s.row, partSkew))
	later, ahead := int64(anyTick), local.skewAt(now, now.tick)
	for _, slot := range slices.Backward(past.Slots) {
		// Going backward gives an hour that came twice its second time, which is the one that is kept.
		ahead = local.skewAt(now, slot.First-ahead)
		tick := slot.First - ahead
		if tick >= later {
			continue
		}
		later = tick
		start := p.ticks.time(tick)
		if len(s.Recent) > 0 && !start.Before(s.Recent[0].Time) {
			continue
		}
		if slot.Rewritten && rewritten.IsZero() {
			rewritten = start.Add(max(past.Step, p.Tick))
		}
		value, expected := l.plausible(s.row, slot.Mean), l.plausible(s.row, slot.Expected)
		points = append(points, Point{Time: start, Value: value, Expected: expected, LogEvidence: math.NaN()})
	}
	slices.Reverse(points)
	return points, max(past.Step, p.Tick), rewritten
}
