// Package extent keeps how far a stream ordinarily goes, so that the alerts of unlike streams can be compared.
// It needs nothing of a detector.
package extent

import (
	"math"
	"slices"
)

const (
	blocks = 8
	// A block has shortestBlock values, or that share of the stream's age if it is more, up to a limit that the
	// caller sets. So the blocks cover most of a young stream's life, and the last weeks of an old one's.
	shortestBlock = 8
	blockShare    = 1.0 / 4

	// A stream is busy if its lows are at least this share of its level.
	busyShare = 0.1
	// floorShare is the share of its low below which a stream is as good as down.
	floorShare = 0.03
	// No departure is measured against less than this share of the level: next to nothing is not large
	// because the stream is usually quieter still.
	leastShare = 0.01
)

// Extent is one stream's extremes, zero at first. It holds no pointer, so it can be kept in a row.
type Extent struct {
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
// closed, so its trouble is not measured against itself. A block has about longest values at most.
func (e *Extent) Add(x, miss float64, troubled bool, longest uint32) {
	value := narrow(x)
	if e.values == 0 {
		e.open = block{low: value, high: value}
	}
	e.values++
	b := &e.open
	b.low, b.high = min(b.low, value), max(b.high, value)
	b.mean += (value - b.mean) / float32(e.values)
	if math.IsNaN(miss) {
		miss = float64(value - b.mean)
	}
	b.miss = max(b.miss, narrow(math.Abs(miss)))
	if troubled || e.values < max(shortestBlock, min(uint32(blockShare*float64(e.age)), longest)) {
		return
	}
	e.past[e.next%blocks] = e.open
	e.next = (e.next + 1) % blocks
	e.closed = min(e.closed+1, blocks)
	e.age = min(e.age+e.values, math.MaxInt32)
	e.values = 0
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
func (e *Extent) Measure(x, expected float64) (s Sizes) {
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
	if usual == 0 { // it has never been anything but 0, so it has no scale
		usual = departure / 2
	}
	s.Departure = logRatio(usual+departure, usual)

	low := -e.nextToHighest(func(b *block) float32 { return -b.low })
	if low <= 0 || low < busyShare*level {
		return s
	}
	s.Fall = logRatio(low, max(value, 0)+floorShare*low)
	s.Rise = logRatio(value, e.nextToHighest(func(b *block) float32 { return b.high }))
	return s
}

func logRatio(x, y float64) float64 {
	if x <= y || y <= 0 {
		return 0
	}
	return math.Log(x / y)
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

// nextToHighest leaves out one block, so that one incident does not hide the next.
func (e *Extent) nextToHighest(of func(*block) float32) float64 {
	values, n := e.sorted(of)
	return float64(values[max(0, n-2)])
}
