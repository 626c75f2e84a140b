package auto

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/memory"
)

const (
	episodeSpan = 100.0 // values over which an episode's departures are averaged

	// far is how many deviations make a value plainly not of a law. It also bounds what one value says of a return.
	far = 3.0
	// recoil is the share of an episode's mean that is doubted, up to a spread: it began on its largest values.
	recoil = 0.4
	// lean is added to each value's log evidence of a return, so that an episode which cannot be told from the
	// normal ends. What a CUSUM found is small by nature, and gets less.
	lean      = 0.4
	shiftLean = 0.1
	// leastReturn is the log evidence that a return needs, which is more than one value can give. The log of
	// the episode's length is added, since a long one has many chances to look normal.
	leastReturn = 4.0
)

type gaussian struct{ mean, sd float64 }

// returned takes a value into the episode, and reports whether the stream is back. The test is a CUSUM of
// the likelihood of the normal against that of the episode so far.
func (d *Detector) returned(s *State, r *reading) bool {
	e := &s.episode
	e.back = float32(positive(float64(e.back) + d.logReturn(s, r)))
	if r.still && float64(s.recent.still) > 2*(s.hour.units[viewStill]+stillSlack) {
		e.back = 0 // a stream that is stuck at its normal value is not normal
	}

	e.lasted += min(r.tick-e.last, d.AcceptAfter/3) // a gap is no proof that the change went on
	e.last = r.tick
	e.values++
	rate, gap := 1/min(float64(e.values), episodeSpan), r.departure-e.now.mean
	e.now.mean += float64(rate * gap)
	e.now.sd = max(math.Sqrt((1-rate)*(float64(e.now.sd*e.now.sd)+float64(rate*gap*gap))), r.spread/1000)
	e.step += float64(rate * (r.step - e.step))
	if e.back == 0 {
		e.before = e.now
	}
	return float64(e.back) > leastReturn+portable.Log(float64(e.values))
}

// logReturn returns the log evidence of one value that the stream is back.
func (d *Detector) logReturn(s *State, r *reading) float64 {
	e := &s.episode
	miss := math.Abs(r.miss)
	asNormal := r.departure / r.spread
	asAway := (r.departure - e.before.mean + memory.Clip(recoil*e.before.mean, r.spread)) / e.before.sd
	log := memory.Clip(portable.Log(e.before.sd/r.spread)+float64((float64(asAway*asAway)-float64(asNormal*asNormal))/2), far)
	switch {
	case miss > far*r.spread:
		log = -far
	case e.byShift:
		log += shiftLean
	default:
		log += lean
	}
	departure := r.departure
	if e.byShift {
		departure = e.now.mean
	}
	// However unlikely, a value that is ordinary for this stream, or of no interest, is no reason to stay raised.
	ordinary := !e.byShift && !r.edge && miss < r.Gain*e.ordinary
	if ordinary || s.recent.backByBaseline || e.phase == reported && !d.counts(r.undiscounted(departure), r.Expected) {
		return max(log, 1)
	}
	return log
}
