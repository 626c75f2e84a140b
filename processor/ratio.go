package processor

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/gather"
)

// ratio is what a stream keeps so that each of its ratios counts for as much as its volume warrants.
type ratio struct {
	level  float64 // the usual ratio
	volume float64 // the usual volume of a tick
	age    uint32  // ticks that they were learned from
}

const (
	// leastVolume keeps a quiet service's first failure from looking like an outage. It is for shares of
	// events, which lie between 0 and 1.
	leastVolume = 100
	levelTicks  = 60 // over which the usual ratio is taken
)

// weigh returns the ratio that would be as surprising at the usual volume as this one is at its own, and the least
// difference that means anything there.
//
// A tick with less than the usual volume is filled up with events at the usual ratio. That is the right weight
// for a few failures. For many it is too little, since twenty of twenty is no chance, so there the binomial
// deviance says how far out the tick is.
func (r *ratio) weigh(x float64, of gather.Volume) (weighed, grain float64) {
	volume := of.Size
	if r.age == 0 {
		r.level, r.volume = x, volume
	}
	usual, departure := r.volume, x-r.level
	if !of.Whole || x < 0 || x > 1 || r.level < 0 || r.level > 1 {
		return r.level + departure*min(volume/usual, 1), 0
	}
	usual = max(usual, leastVolume)
	if volume >= usual {
		return x, 1 / volume
	}
	p := max(1/usual, min(r.level, 1-1/usual))
	size := max(math.Abs(departure)*volume/usual, deviations(x*volume, volume, p)*math.Sqrt(p*(1-p)/usual))
	return r.level + math.Copysign(min(size, math.Abs(departure)), departure), 1 / usual
}

// deviations returns how far k of n is from a share of p, in standard deviations: the root of the binomial deviance.
// One event is forgiven, since one can happen at any volume.
func deviations(k, n, p float64) float64 {
	expected := n * p
	if math.Abs(k-expected) <= 1 {
		return 0
	}
	k -= math.Copysign(1, k-expected)
	return math.Sqrt(max(0, 2*(k*math.Log(k/expected)+(n-k)*math.Log((n-k)/(n-expected)))))
}

// learn takes a tick in which the stream was not in trouble, of a monitor with so many ticks a day.
func (r *ratio) learn(x, volume float64, day int64) {
	r.age = min(r.age, math.MaxUint32-1) + 1
	r.volume += (volume - r.volume) / float64(min(int64(r.age), day))
	r.level += (x - r.level) * min(volume/r.volume/float64(min(r.age, levelTicks)), 1)
}
