// Package extent keeps how far a stream ordinarily goes, so that the alerts of unlike streams can be compared.
// It needs nothing of a detector.
package extent

import (
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

const (
	blocks = 8
	// A block has shortestBlock values, or that share of the stream's age if it is more, up to blockDays.
	// So the blocks cover most of a young stream's life, and the last weeks of an old one's.
	shortestBlock = 8
	blockShare    = 1.0 / 4
	blockDays     = 2

	// A stream that has not yet shown its day a few times leaves its range far more often. So its falls and rises count for
	// youngShare at first, and in full after matureDays.
	youngShare = 0.4
	matureDays = 3

	// floorShare is the share of its low below which a stream is as good as down.
	floorShare = 0.03
	// All falls to zero would be equally large, and be pages all or none. This share for each unit of departure puts
	// those of steady streams first.
	steadiness = 0.02
	// No departure is measured against less than this share of the level: next to nothing is not large
	// because the stream is usually quieter still.
	leastShare = 0.01
)

// Extent is one stream's extremes, zero at first. It holds no pointer, so it can be kept in a row.
type Extent struct {
	last         [3]float32 // values, the newest first
	open         block
	values, age  uint32 // in the open block, and in all that were closed
	next, closed uint32
	past         [blocks]block
}

type block struct {
	low, high, mean float32
	miss            float32 // the largest error of the forecast
}

// Add takes a value and the error of its forecast, which is NaN where there is none. While the stream is in trouble no block is
// closed, so its trouble is not measured against itself. A day has so many ticks.
func (e *Extent) Add(x, miss float64, troubled bool, day int64) {
	value := narrow(x)
	if e.age == 0 && e.values == 0 {
		e.last = [3]float32{value, value}
	}
	e.last = [3]float32{value, e.last[0], e.last[1]}
	lasting := e.lasting()
	if e.values == 0 {
		e.open = block{low: lasting, high: lasting}
	}
	e.values++
	b := &e.open
	b.low, b.high = min(b.low, lasting), max(b.high, lasting)
	b.mean += (value - b.mean) / float32(e.values)
	if math.IsNaN(miss) {
		miss = float64(value - b.mean)
	}
	b.miss = max(b.miss, narrow(math.Abs(miss)))
	if troubled || float64(e.values) < max(shortestBlock, min(blockShare*float64(e.age), blockDays*float64(day))) {
		return
	}
	e.past[e.next%blocks] = e.open
	e.next = (e.next + 1) % blocks
	e.closed = min(e.closed+1, blocks)
	e.age = min(e.age+e.values, math.MaxInt32)
	e.values = 0
}

// lasting returns the median of the last three values, which no single one can move far.
func (e *Extent) lasting() float32 {
	a, b, c := e.last[0], e.last[1], e.last[2]
	return max(min(a, b), min(max(a, b), c))
}

// narrow returns a float32 so far from overflow that the difference of two is finite.
func narrow(x float64) float32 { return float32(max(-1e37, min(x, 1e37))) }

// Sizes says how far out a value is. Each is the log of a ratio, and 0 where it does not apply.
type Sizes struct {
	Fall      float64 // of a busy stream's low over the value
	Rise      float64 // of the value over a busy stream's high
	Departure float64 // of the value's distance from what was expected, over the stream's usual largest
}

// Measure returns the sizes of a value. Where expected is NaN, the stream's level stands in.
func (e *Extent) Measure(x, expected float64, day int64) (s Sizes) {
	if e.closed == 0 || math.IsNaN(x) {
		return s
	}
	value := float64(narrow(x))
	level := e.median(func(b *block) float32 { return b.mean })
	if math.IsNaN(expected) {
		expected = level
	}
	usual := max(e.median(func(b *block) float32 { return b.miss }), leastShare*math.Abs(level))
	departure := math.Abs(value - float64(narrow(expected)))
	if usual == 0 { // it has never been anything but 0, so it is taken for a count, unless it is too small for one
		usual = min(departure/2, 1)
	}
	s.Departure = logRatio(usual+departure, usual)

	if low := e.median(func(b *block) float32 { return b.low }); low <= 0 {
		return s
	}
	lasting := float64(e.lasting())
	high := 0.0
	for _, b := range e.past[:min(e.closed, blocks)] {
		s.Fall += logRatio(float64(b.low), max(value, lasting, 0)+float64(floorShare*float64(b.low))) / float64(e.closed)
		high = max(high, float64(b.high))
	}
	maturity := youngShare + float64((1-youngShare)*min(1, float64(e.age)/(matureDays*float64(day))))
	s.Fall *= maturity * (1 + float64(steadiness*s.Departure))
	s.Rise = maturity * logRatio(min(value, lasting), high)
	return s
}

func logRatio(x, y float64) float64 {
	if x <= y || y <= 0 {
		return 0
	}
	return portable.Log(x / y)
}

func (e *Extent) sorted(of func(*block) float32) (values [blocks]float32, n int) {
	n = int(min(e.closed, blocks))
	for i := range n {
		values[i] = of(&e.past[i])
	}
	slices.Sort(values[:n])
	return values, n
}

func (e *Extent) median(of func(*block) float32) float64 {
	values, n := e.sorted(of)
	return float64(values[n/2])
}
