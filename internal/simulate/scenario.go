package simulate

import (
	"cmp"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Scenario is a monitor, a fleet of independent streams and a planted change.
type Scenario struct {
	Monitor         processor.Monitor
	Streams         int
	Changed         int     // how many of the streams change
	Shift           float64 // by how many deviations
	At              int     // the first changed tick, counted from 1; 0: well after the warm-up
	Ticks           int     // the length of a run with the change; 0: as long again after it
	MaxTicks        int     // where a run with no change gives up waiting for an alert; 0: 20/α
	Noise           string  // normal, exponential or heavy
	Autocorrelation float64 // of the noise, from one tick to the next
}

// settle is how many ticks a run has by default between its warm-up, its change and its end.
const settle = 300

// noises have mean 0 and deviation 1.
var noises = map[string]func(*rand.Rand) float64{
	"normal":      (*rand.Rand).NormFloat64,
	"exponential": func(r *rand.Rand) float64 { return r.ExpFloat64() - 1 },
	"heavy": func(r *rand.Rand) float64 { // Student's t with 3 degrees of freedom
		z := r.NormFloat64()
		return r.NormFloat64() / math.Sqrt(z*z+2*r.ExpFloat64())
	},
}

// Complete fills in the defaults. An error names a wrong setting of the monitor by its key, or a
// wrong field by its flag.
func (s Scenario) Complete() (Scenario, error) {
	outline, err := s.Monitor.Outline()
	if err != nil {
		return s, err
	}
	s.Monitor = outline.Monitor
	longest := int(min(math.MaxInt64/2/int64(s.Monitor.Tick), math.MaxInt32)) // or event time overflows
	if s.At == 0 {
		s.At = outline.WarmUp + settle
		if s.Ticks > 0 {
			s.At = min(s.At, s.Ticks/2+1)
		}
	}
	s.Ticks = cmp.Or(s.Ticks, s.At+settle)
	s.MaxTicks = cmp.Or(s.MaxTicks, int(min(float64(outline.WarmUp)+max(20/cmp.Or(outline.Alpha, 0.01), settle), float64(longest))))

	switch {
	case s.Streams < 1:
		return s, setting.Errorf("--streams", "is %d; give 1 or more", s.Streams)
	case s.Changed < 0 || s.Changed > s.Streams:
		return s, setting.Errorf("--changed", "is %d; give 0 to %d, the number of streams", s.Changed, s.Streams)
	case !(math.Abs(s.Shift) <= 1e6):
		return s, setting.Errorf("--shift", "is %v; give a number of deviations, up to a million", s.Shift)
	case s.Ticks < 1 || s.Ticks > longest:
		return s, setting.Errorf("--ticks", "is %d; give 1 to %d", s.Ticks, longest)
	case s.At < 1 || s.At > s.Ticks:
		return s, setting.Errorf("--at", "is %d; give a tick from 1 to %d, the length of a run", s.At, s.Ticks)
	case s.MaxTicks < 1 || s.MaxTicks > longest:
		return s, setting.Errorf("--max-ticks", "is %d; give 1 to %d", s.MaxTicks, longest)
	case !(math.Abs(s.Autocorrelation) < 1):
		return s, setting.Errorf("--autocorrelation", "is %v; give a number between -1 and 1", s.Autocorrelation)
	}
	return s, setting.OneOf("--noise", s.Noise, "normal", "exponential", "heavy")
}

func (s Scenario) healthy() trial {
	return trial{monitor: s.Monitor, streams: s.Streams, ticks: s.MaxTicks, values: s.values, untilAlert: true}
}

func (s Scenario) changed() trial {
	return trial{monitor: s.Monitor, streams: s.Streams, ticks: s.Ticks, values: s.values, changes: []change{{s.Changed, s.At}}}
}

// values generates a score, which is noise plus the shift once changed, and gives it the form that
// the monitor reads.
func (s Scenario) values(rng *rand.Rand) generator {
	draw, fresh := noises[s.Noise], math.Sqrt(1-s.Autocorrelation*s.Autocorrelation)
	noise := make([]float64, s.Streams)
	for i := range noise {
		noise[i] = draw(rng)
	}
	form, paired := formOf(s.Monitor), s.Monitor.Paired()
	return func(stream int, changed bool) (x, y float64) {
		x = s.Autocorrelation*noise[stream] + fresh*draw(rng)
		noise[stream] = x
		shift := s.Shift * indicator(changed)
		if paired { // the shift is how much of x leaks into y
			return x, (shift*x + draw(rng)) / math.Hypot(shift, 1)
		}
		return form(x + shift), 0
	}
}

func formOf(m processor.Monitor) func(score float64) float64 {
	mean, sd := 0.0, 1.0
	switch c := m.Change; {
	case m.Anomaly != nil && m.Anomaly.Score == "p-value":
		return distuv.UnitNormal.Survival
	case c != nil && c.Detector == "e-value": // the likelihood ratio of a shift of 1
		return func(score float64) float64 { return math.Exp(min(score-0.5, 700)) }
	case c != nil && c.Detector == "gaussian":
		mean, sd = *cmp.Or(c.Mean, &mean), *cmp.Or(c.SD, &sd)
	}
	return func(score float64) float64 { return mean + sd*score }
}
