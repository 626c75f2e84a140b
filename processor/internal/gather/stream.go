package gather

import (
	"math"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

// Value is one stream in a closed tick.
type Value struct {
	Key    string
	Suffix string // follows the metric's name, where a metric gives several streams
	State  State
	X      float64
	Volume Volume // of a ratio of things that are counted or add up over time; else zero
}

// Volume is what a ratio was divided by.
type Volume struct {
	Size float64
	// Whole says that both sides came in whole numbers, as failures and requests do, and seconds do not.
	Whole bool
}

// State says what a Value tells of its stream.
type State uint8

// The states.
const (
	Known   State = iota // X is its value
	Unknown              // it is alive, but its value cannot be told
	Idle                 // it is alive, if it has ever had a value, but has nothing to take one from
	Gone                 // it has been zero for so long that it is forgotten
)

// stream is the series that share a key.
type stream struct {
	key      string
	reduce   point.Reduce
	quantile float64
	ratio    bool
	series   []*series       // by id, so that the order in which they came is in no sum
	seen     int64           // the last tick in which it had a point
	sums     [shapes]float64 // the last that were known exactly, or NaN
	retired  bool
	place    int // in the Gatherer's streams
}

// shape is what a series gives where no measure says. Those of one key may differ, as foo and foo_count do.
type shape int

const (
	shapePlain shape = iota
	shapeHistogram
	shapeLoneCount
	shapeLoneSum
	shapes
)

var suffixes = [shapes]string{shapeHistogram: point.RateSuffix, shapeLoneCount: point.CountSuffix, shapeLoneSum: point.SumSuffix}

func newStream(p *Part) *stream {
	// The key is cloned, since it is a part of a tick's index.
	s := &stream{key: strings.Clone(p.Key), reduce: p.Reduce, quantile: p.Quantile, ratio: p.Side != point.Whole}
	for i := range s.sums {
		s.sums[i] = math.NaN()
	}
	return s
}

// zeroed reports whether the stream is a count, which is zero in a tick that has nothing.
func (s *stream) zeroed() bool { return s.reduce == point.Count && !s.ratio }

func (s *stream) forgetSeries(now *moment) (forgotten int) {
	before := len(s.series)
	s.series = slices.DeleteFunc(s.series, func(r *series) bool { return now.tick >= r.forgottenAt(now.Options) })
	return before - len(s.series)
}

func (r *series) shape() shape {
	switch {
	case r.id.class == classDeltaHistogram || r.whole:
		return shapeHistogram
	case r.id.class != classHistogram:
		return shapePlain
	case math.IsNaN(r.reading.count):
		return shapeLoneSum
	}
	return shapeLoneCount
}

// close steps the stream's series, and gives its values.
func (s *stream) close(now *moment, give func(Value)) {
	now.stream, now.starts = s, nil
	var tallies, below [shapes]tally
	for _, r := range s.series {
		reduce := s.reduce
		if r.part != nil && s.ratio { // each side has its own
			reduce = sideReduce(r.part)
		}
		sh := r.step(now, reduce)
		into := &tallies
		if r.id.side == point.Below {
			into = &below
		}
		into[r.shape()].add(now, r, &sh, s.ranks(now, r))
	}
	switch t := measured(&tallies); {
	case !now.Measured:
		s.giveNatural(now, &tallies, give)
	case s.ratio && measured(&below).heard:
		give(s.divided(t, measured(&below)))
	case !s.ratio && (t.heard || s.zeroed()):
		give(s.reduced(now, t, shapePlain, s.reduce, ""))
	}
}

// ranks reports whether some value of the stream is a quantile of what the series holds.
func (s *stream) ranks(now *moment, r *series) bool {
	extreme := s.reduce == point.Min || s.reduce == point.Max
	return s.reduce == point.Percentile || r.shape() == shapeHistogram && (!now.Measured || extreme)
}

// measured returns what a measure is of. The rest only shares the beginning of its name, or is a summary's quantiles.
func measured(tallies *[shapes]tally) *tally {
	if tallies[shapeHistogram].histograms {
		return &tallies[shapeHistogram]
	}
	return &tallies[shapePlain]
}

// divided returns a ratio's value.
func (s *stream) divided(above, below *tally) Value {
	counted := below.counts || below.events
	if below.high == 0 && below.low == 0 || !counted && above.present == 0 { // a gauge that is missing is not 0
		return Value{Key: s.key, State: Idle}
	}
	bounds := between(above.low/below.high, above.high/below.low)
	if below.low == 0 {
		bounds.low, bounds.high = above.low/below.high, math.Inf(1)
	}
	v := s.value("", nearest(bounds.low, bounds.high, &s.sums[shapePlain]), Idle)
	if counted {
		v.Volume = Volume{math.Abs(below.low), !above.fractions && !below.fractions}
	}
	return v
}

func sideReduce(p *Part) point.Reduce {
	if p.Reduce == point.Natural && p.Kind == point.Event {
		return point.Sum
	}
	return p.Reduce
}

// giveNatural gives the values of a metric that no measure is of.
func (s *stream) giveNatural(now *moment, tallies *[shapes]tally, give func(Value)) {
	for shape := range shapes {
		t := &tallies[shape]
		if !t.heard {
			continue
		}
		reduce := now.Gauges
		if t.counts {
			reduce = point.Sum
		}
		give(s.reduced(now, t, shape, reduce, suffixes[shape]))
	}
	if t := &tallies[shapeHistogram]; t.heard {
		give(s.value(point.MeanSuffix, t.mean(), Idle))
		for _, p := range point.Percentiles {
			give(s.value(p.Suffix, quantile(t.buckets, p.Quantile), Idle))
		}
	}
}

// reduced puts the series' shares together.
func (s *stream) reduced(now *moment, t *tally, shape shape, reduce point.Reduce, suffix string) Value {
	if reduce == point.Natural && t.counts && !t.histograms {
		reduce = point.Sum
	}
	switch {
	case reduce == point.Count || reduce == point.Sum:
		return s.value(suffix, t.sum(&s.sums[shape], now.unfinished), Unknown)
	case reduce == point.Percentile:
		return s.value(suffix, quantile(t.buckets, s.quantile), Idle)
	case t.histograms && reduce == point.Min:
		return s.value(suffix, quantile(t.buckets, 0), Idle)
	case t.histograms && reduce == point.Max:
		return s.value(suffix, quantile(t.buckets, 1), Idle)
	case t.histograms:
		return s.value(suffix, t.mean(), Idle)
	case t.present == 0:
		return s.value(suffix, math.NaN(), Unknown)
	case reduce == point.Min:
		return s.value(suffix, t.least, Unknown)
	case reduce == point.Max:
		return s.value(suffix, t.most, Unknown)
	}
	return s.value(suffix, t.levels/float64(t.present), Unknown)
}

// value returns x, or the given state where x is no finite number.
func (s *stream) value(suffix string, x float64, otherwise State) Value {
	if math.IsNaN(x - x) {
		return Value{Key: s.key, Suffix: suffix, State: otherwise}
	}
	return Value{Key: s.key, Suffix: suffix, X: x}
}
