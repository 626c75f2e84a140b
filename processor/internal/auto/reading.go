package auto

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/baseline"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/memory"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/precedent"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/rounding"
)

const (
	noiseHours = 72.0 // over which the noise is taken: enough for several days and nights
	noisePrior = 10.0 // how many values the baseline's spread counts as, in a new stream's noise
	wild       = 5.0  // one value counts in the noise for at most this many times its usual size

	// Slots are too coarse to say just where a steep rise or fall lies. A value is on such an edge where the normal's
	// range is wide beside the noise, and it lies outside by less than edgeShare of that.
	edgeShare = 0.25

	meanToSD = 1.25 // a Gaussian's standard deviation over its mean absolute deviation
)

// noise is how much a stream varies while it is normal.
type noise struct {
	memory.Noise
	last  float64 // the last value
	drift float32 // the baseline's Drift
	age   uint32  // values that it was learned from
}

// reading is one value, set against its stream's normal. Its sizes are in the value's unit.
type reading struct {
	memory.Normal
	tick, slot int64
	value      float64
	departure  float64 // from Expected
	miss       float64 // how far it lies above High, or below Low
	surprise   float64 // the value less the baseline's forecast
	job        float64 // how much of that the baseline puts down to a daily job
	edge       bool    // see edgeShare
	borneOut   bool    // see baseline.Forecast
	discount   float64 // likewise
	still      bool    // see stillShare
	step       float64 // the size of its change from the last value, over Gain

	// The baseline's forecast follows a stream that wanders, and the memory one that has a sharp shape or has just
	// recovered. A value is as surprising as the better of the two finds it.
	err   float64
	score float64 // the same, as a standard normal

	spread float64      // the standard deviation of departure
	grain  float64      // the least difference that the stream can show
	noise  memory.Noise // never less than the grain
}

// undiscounted returns a departure as the user sees it, which is what min_change is about.
func (r *reading) undiscounted(departure float64) float64 { return departure / (1 - r.discount) }

// read sets the value against the normal, and adds it to the memory.
func (d *Detector) read(s *State, now memory.Moment, f *baseline.Forecast, r *reading) {
	r.slot = now.Slot
	r.borneOut, r.discount = f.BorneOut, f.Discount
	r.value, r.surprise = f.Value, f.Value-f.Expected
	r.job = math.Abs(r.surprise - f.Error)
	r.grain = f.Resolution + rounding.Of(f.Value)
	if f.Spread+f.Resolution < s.noise.Step/1e6 && !s.episode.open() {
		*s = State{} // as the baseline has found, all that it learned from were wild values
	}
	first := s.noise.age == 0
	if first {
		s.noise = noise{Noise: memory.Noise{Spread: f.Spread, Step: f.Spread}, last: f.Value, drift: float32(f.Drift), age: 1}
		s.recent.rough = f.Spread / meanToSD
		if s.recent.carried {
			s.carryOn(f)
		}
	}
	r.noise = memory.Noise{Spread: s.noise.Spread + float64(rounding.SD*r.grain), Step: s.noise.Step + r.grain}
	if first {
		s.memory.Start(&d.calendar, now, f.Value-f.Departure, r.noise)
	}

	r.Normal = s.memory.Expect(&d.calendar, now, r.noise)
	r.departure = r.value - r.Expected
	r.miss = positive(r.value-r.High) - positive(r.Low-r.value)
	r.spread = float64(r.Gain*s.noise.Spread) + float64(rounding.SD*r.grain)
	r.err = lesser(f.Error, r.departure)
	r.score = lesser(f.Score, r.departure/r.spread)
	width := r.High - r.Low
	r.edge = width > 2*far*r.spread && math.Abs(r.miss) < edgeShare*width
	if r.edge {
		r.score = 0
	}
	if r.borneOut { // the baseline follows such a change as it builds up, and would excuse it
		r.err = r.departure
	}
	if s.episode.open() { // a step back towards the normal is no news
		r.err = memory.Agreed(f.Error, r.departure)
	} else {
		s.noise.drift = float32(f.Drift)
	}

	step := math.Abs(r.value - s.noise.last)
	r.step, s.noise.last = step/r.Gain, r.value
	r.still = r.step <= stillShare*s.noise.Step
	s.memory.Add(&d.calendar, now, r.value, step, r.noise)
	if s.recent.carried {
		d.vouch(s, f)
	}
}

func (n *noise) learn(r *reading, pace precedent.Pace) {
	n.age = min(n.age, math.MaxUint32-1) + 1
	rate := 1 / lesser(float64(n.age)+noisePrior, noiseHours*float64(pace))
	n.Spread += float64((meanToSD*lesser(math.Abs(r.departure), wild*r.spread)/r.Gain - n.Spread) * rate)
	n.Step += float64((lesser(r.step, float64(wild*n.Step)+r.grain) - n.Step) * rate)
}
