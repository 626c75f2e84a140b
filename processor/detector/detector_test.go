package detector

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

// trial steps one stream.
type trial struct {
	Detector
	state []float64
	in    Input
	rng   *rand.Rand
}

func newTrial(t testing.TB, o Options) *trial {
	t.Helper()
	d, err := New(o)
	if err != nil {
		t.Fatal(err)
	}
	return &trial{Detector: d, state: make([]float64, d.Words()), rng: rand.New(rand.NewPCG(1, 2))}
}

func (s *trial) reset() { clear(s.state); s.in.Tick = 0 }

func (s *trial) pair(x, y float64) Evidence {
	s.in = Input{X: x, Y: y, Tick: s.in.Tick + 1, Seed: s.rng.Uint64()}
	return s.Step(s.state, &s.in)
}

func (s *trial) next(x float64) Evidence { return s.pair(x, s.rng.NormFloat64()) }

func near(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*max(1, math.Abs(want))
}

var (
	normal = (*rand.Rand).NormFloat64
	skewed = (*rand.Rand).ExpFloat64
)

func cauchy(r *rand.Rand) float64    { return r.NormFloat64() / r.NormFloat64() }
func threeWays(r *rand.Rand) float64 { return float64(r.IntN(3) - 1) }

// healthy pairs each detector of the papers with values that meet its assumptions.
var healthy = []struct {
	name  string
	o     Options
	value func(*rand.Rand) float64
}{
	{"gaussian", Options{Name: "gaussian", Mean: new(0.0), SD: new(1.0), Shift: []float64{0.5, -0.5}}, normal},
	{"gaussian, mean learned", Options{Name: "gaussian", SD: new(1.0), Shift: []float64{0.5}}, normal},
	{"gaussian, sd learned", Options{Name: "gaussian", Mean: new(0.0), Shift: []float64{0.4}}, normal},
	{"gaussian, both learned", Options{Name: "gaussian", Shift: []float64{20, -20}}, func(r *rand.Rand) float64 { return 1e6 + 50*r.NormFloat64() }},
	{"e-value", Options{Name: "e-value"}, func(r *rand.Rand) float64 { return 2 * r.Float64() }},
	{"symmetry", Options{Name: "symmetry"}, cauchy},
	{"symmetry, additive", Options{Name: "symmetry", Form: "additive", Direction: "both"}, threeWays},
	{"conformal", Options{Name: "conformal"}, skewed},
	{"conformal, tied", Options{Name: "conformal", Direction: "up"}, threeWays},
	{"independence", Options{Name: "independence"}, skewed},
}

type average struct{ n, sum, squares float64 }

func (a *average) add(x float64) { a.n, a.sum, a.squares = a.n+1, a.sum+x, a.squares+x*x }
func (a *average) mean() float64 { return a.sum / a.n }

// above reports whether the mean is more than three standard errors above the bound.
func (a *average) above(bound float64) bool {
	return a.mean()-3*math.Sqrt((a.squares/a.n-a.mean()*a.mean())/a.n) > bound
}

// The test proves its own power: it reads each factor back from the evidence, and must reject the
// detector that it gets by inflating those factors by 4%.
func TestExpectedEvidenceIsAtMostTheTicks(t *testing.T) {
	const bets = 6
	for _, c := range healthy {
		t.Run(c.name, func(t *testing.T) {
			s := newTrial(t, c.o)
			runs, valuesPerBet, lead := 60_000, 1, WarmUp(c.o)
			switch c.o.Name {
			case "independence":
				runs, valuesPerBet, lead = 4000, 2, refitEvery
			case "conformal":
				lead = 6 // past most flat starts, which bet nothing
			}
			var honest, inflated average
			for range runs {
				s.reset()
				var m, start, cheat float64
				for range lead {
					start = s.next(c.value(s.rng)).Float()
				}
				m = start
				for range bets {
					before := m
					for range valuesPerBet {
						m = s.next(c.value(s.rng)).Float()
					}
					cheat = 1.04 * m / (before + 1) * (cheat + 1)
				}
				honest.add(m - start)
				inflated.add(cheat)
			}
			if honest.above(bets) {
				t.Errorf("the evidence grew by %.3f in %d bets", honest.mean(), bets)
			}
			if !inflated.above(bets) {
				t.Errorf("inflated factors went unnoticed: %.3f after %d bets", inflated.mean(), bets)
			}
		})
	}
}

// By Ville's inequality, an e-process ever reaches 1/α with a chance of at most α.
func TestLifetimeEvidenceSeldomEverGetsHigh(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	const alpha, runs, ticks = 0.1, 200, 400
	for _, c := range healthy {
		for _, statistic := range []string{"sr", "cusum"} {
			c.o.Lifetime, c.o.Statistic = true, statistic
			s := newTrial(t, c.o)
			var crossed average
			for range runs {
				s.reset()
				hit := 0.0
				for range ticks {
					if s.next(c.value(s.rng)).Float() >= 1/alpha {
						hit = 1
					}
				}
				crossed.add(hit)
			}
			if crossed.above(alpha) {
				t.Errorf("%s, %s: %.3f of the runs reached 1/α", c.name, statistic, crossed.mean())
			}
		}
	}
}

func TestAnyFiniteValueGivesFiniteResults(t *testing.T) {
	extremes := []float64{0, 1, -1, 5e-324, 1e-200, 1e200, -1e200, math.MaxFloat64, -math.MaxFloat64}
	for _, c := range healthy {
		for variant := range 8 {
			c.o.Lifetime, c.o.Statistic = variant&1 != 0, []string{"sr", "cusum"}[variant>>1&1]
			c.o.Cap, c.o.Alpha = float64(variant>>2)*1e12, 1e-3
			s := newTrial(t, c.o)
			for i := range 3000 {
				if i%300 == 0 {
					s.reset()
				}
				x, y := s.in.X, s.in.Y // long runs of one value, too
				if s.rng.IntN(1+i/300*5) == 0 {
					x, y = extremes[s.rng.IntN(len(extremes))], extremes[s.rng.IntN(len(extremes))]
				}
				e := s.pair(x, y)
				why := s.Explain(s.state)
				if math.IsNaN(e.Log()) || math.IsInf(e.Log(), 0) || math.IsInf(why.Expected, 0) || math.IsInf(why.Spread, 0) {
					t.Fatalf("%s %+v: value %g gave log %v and %+v", c.name, c.o, x, e.Log(), why)
				}
				if c.o.Cap > 0 && e.Float() > c.o.Cap {
					t.Fatalf("%s: evidence %g is above the cap", c.name, e.Float())
				}
			}
		}
	}
}

func TestExplainsAChange(t *testing.T) {
	for _, o := range []Options{
		{Name: "gaussian", Mean: new(0.0), SD: new(1.0), Shift: []float64{1, -1}},
		{Name: "gaussian", Shift: []float64{1, -1}, Statistic: "cusum"},
		{Name: "conformal"},
		{Name: "symmetry", Direction: "both"},
		{Name: "symmetry", Direction: "both", Form: "additive"},
	} {
		for _, direction := range []int{1, -1} {
			s := newTrial(t, o)
			right := 0
			for range 50 {
				s.reset()
				for tick := range 540 {
					s.next(normal(s.rng) + 2*float64(direction*(tick/500)))
				}
				why := s.Explain(s.state)
				if why.Direction == direction && math.Abs(float64(why.Since-501)) <= 15 && math.Abs(why.Expected) < 0.3 {
					right++
				}
			}
			if right < 40 {
				t.Errorf("%s: a shift of %d from tick 501 was rightly explained in %d of 50 runs", o.Name, 2*direction, right)
			}
		}
	}
}

func TestWarmUpIsTheValuesSpentLearning(t *testing.T) {
	for _, c := range healthy {
		s := newTrial(t, c.o)
		learning := 0
		for range 100 {
			s.next(c.value(s.rng))
			if s.Explain(s.state).Learning {
				learning++
			}
		}
		if learning != WarmUp(c.o) {
			t.Errorf("%s learned for %d values; WarmUp says %d", c.name, learning, WarmUp(c.o))
		}
	}
}

func TestStepAllocatesNothing(t *testing.T) {
	for _, c := range healthy {
		s := newTrial(t, c.o)
		if n := testing.AllocsPerRun(1, func() {
			for range 200 {
				s.next(c.value(s.rng))
			}
		}); n > 0 {
			t.Errorf("%s allocated %v times", c.name, n)
		}
	}
}

func TestWrongOptionsNameTheirKey(t *testing.T) {
	shift := []float64{1}
	for _, c := range []struct {
		key string
		o   Options
	}{
		{"detector", Options{Name: "gauss"}},
		{"statistic", Options{Name: "conformal", Statistic: "ewma"}},
		{"direction", Options{Name: "conformal", Direction: "left"}},
		{"form", Options{Name: "symmetry", Form: "linear"}},
		{"shift", Options{Name: "gaussian"}},
		{"shift", Options{Name: "gaussian", Shift: []float64{1, 0}}},
		{"sd", Options{Name: "gaussian", Shift: shift, SD: new(-1.0)}},
		{"mean", Options{Name: "gaussian", Shift: shift, Mean: new(math.NaN())}},
	} {
		_, err := New(c.o)
		if wrong, ok := errors.AsType[*setting.Error](err); !ok || wrong.Key != c.key {
			t.Errorf("%+v: got %v, want an error about %s", c.o, err, c.key)
		}
	}
}

func BenchmarkStep(b *testing.B) {
	for _, c := range healthy {
		b.Run(c.name, func(b *testing.B) {
			c.o.Cap, c.o.Alpha = 1e12, 1e-3
			const streams, values = 1 << 10, 1<<14 - 1
			s := newTrial(b, c.o)
			words := s.Words()
			states, inputs := make([]float64, streams*words), make([]Input, values)
			for i := range inputs {
				inputs[i] = Input{X: c.value(s.rng), Y: normal(s.rng), Seed: s.rng.Uint64()}
			}
			for i := 0; b.Loop(); i++ {
				s.Step(states[i%streams*words:][:words], &inputs[i%values])
			}
			b.ReportMetric(float64(8*words), "B/stream")
		})
	}
}
