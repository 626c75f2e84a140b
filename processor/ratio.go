package processor

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/gather"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// ratio is what a stream keeps so that each of its ratios counts for as much as its volume warrants.
//
// A detector expects one noise, and a ratio's grows as its volume falls. So a tick with less than the usual volume
// is filled up to it, as if with events at the usual ratio and with the usual noise.
type ratio struct {
	level    float64 // the usual ratio
	calm     float64 // the level when the pool last agreed with it, to which trouble takes it back
	shown    float64 // the level as the detector sees it, which one failure among few must not move
	variance float64 // around that, at the usual volume
	volume   float64 // the usual volume of a tick
	age      uint32  // ticks that they were learned from
	pool     pool
}

const (
	// leastVolume is for shares of events. It keeps a quiet service's first failure from looking like an outage,
	// and a monitor that starts at night from taking that noise for the day's.
	leastVolume   = 1000
	unjudgedTicks = 20 // in which no detector that learns has begun to judge
	levelTicks    = 60 // over which the usual ratio is taken

	beyondChance = 8  // standard deviations
	plainPool    = 4  // standard deviations
	handful      = 20 // events, which one client that retries can make
)

// isShare reports whether the ratio is of some events among all.
func (r *ratio) isShare(x float64, volume gather.Volume) bool {
	return volume.Whole && x >= 0 && x <= 1 && r.level >= 0 && r.level <= 1
}

// usual returns the volume to which a tick is filled up, and how much of that the tick has itself.
func (r *ratio) usual(x float64, volume gather.Volume) (usual, own float64) {
	usual = r.volume
	if r.isShare(x, volume) {
		usual = max(usual, leastVolume)
	}
	return usual, min(volume.Size/usual, 1)
}

// weight is what a detector needs beside a weighed ratio; see baseline.Forecast.
type weight struct {
	borneOut bool
	discount float64
}

// weigh returns the ratio that would be as surprising at the usual volume as this one is at its own.
func (r *ratio) weigh(x float64, volume gather.Volume, tick int64) (weighed float64, w weight) {
	if r.age == 0 {
		r.level, r.calm, r.shown, r.volume = x, x, x, volume.Size
	}
	usual, own := r.usual(x, volume)
	departure := x - r.level
	size, noise := math.Abs(departure)*own, r.variance
	if r.isShare(x, volume) {
		// Even a share that has never moved is uncertain by an event.
		p := max(1/usual, min(r.level, 1-1/usual))
		sampling := p * (1 - p) / usual
		noise = max(noise, sampling)
		// Filling up is right for a few failures. For many it is too little, since twenty of twenty is no chance.
		far := deviations(x*volume.Size, volume.Size, p)
		size = min(max(size, far*math.Sqrt(sampling)), math.Abs(departure))
		w.borneOut = bearsOut(far, departure*volume.Size)
		// And a few in every tick are many.
		far = r.pool.add(x, min(volume.Size, usual), p, usual)
		if far < plainPool/2 || own == 1 {
			r.calm = r.level
		}
		if own < 1 && far >= plainPool {
			pooled := r.pool.some/r.pool.all - r.level
			if pooledSize := min(far*math.Sqrt(sampling), math.Abs(pooled)); pooledSize > size {
				departure, size = pooled, pooledSize
				w.borneOut = bearsOut(far, pooled*r.pool.all)
			}
		}
	} else {
		r.calm = r.level
	}
	if size > 0 {
		w.discount = 1 - size/math.Abs(departure)
	}
	return finite(r.shown + math.Copysign(size, departure) + float64(math.Sqrt(noise-float64(own*r.variance))*filler(tick))), w
}

// bearsOut reports whether so many events too many or too few, which are so many deviations, leave no doubt.
func bearsOut(far, events float64) bool { return far >= beyondChance && math.Abs(events) >= handful }

// plausible keeps the filling from making what is expected of a ratio negative, where the ratio is not.
func (l *layout) plausible(r []float64, expected float64) float64 {
	if l.size(partRatio) == 0 {
		return expected
	}
	if usual := row.As[ratio](l.part(r, partRatio)); usual.age > 0 && usual.level >= 0 {
		return max(expected, 0)
	}
	return expected
}

// filler returns noise with a mean of 0 and a variance of 1. It is bounded, and spread too evenly to have a run,
// so it is never an alert by itself. Its two terms step by the inverse powers of the plastic number.
func filler(tick int64) float64 {
	first, second := uint64(tick)*0xc13fa9a902a6328f, uint64(tick)*0x91e10da5c79e7b1c
	return (float64(float64(first>>11+second>>11)/(1<<53)) - 1) * math.Sqrt(6)
}

// learn takes a tick of a monitor with so many ticks a day. It learns nothing while the stream is in trouble, and
// gives up what it took from the trouble's start.
func (r *ratio) learn(x float64, volume gather.Volume, day int64, troubled bool) {
	const wildest = 1e100 // keeps a square finite
	if troubled {
		r.level = r.calm
		return
	}
	r.age = min(r.age, math.MaxUint32-1) + 1
	slow := 1 / float64(min(int64(r.age), day))
	r.volume += float64((volume.Size - r.volume) * slow)
	_, own := r.usual(x, volume)
	departure := max(-wildest, min(x-r.level, wildest))
	r.variance += float64((float64(departure*departure*own) - r.variance) * own * slow)
	// The level is the mean so far, and later that of the last levelTicks of the usual volume.
	r.level += float64(departure * max(min(volume.Size/r.volume, 1)/float64(r.age), own/levelTicks))
	if r.age < unjudgedTicks {
		own = 1
	}
	r.shown += float64((r.level - r.shown) * own)
}
