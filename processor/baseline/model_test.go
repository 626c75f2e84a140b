package baseline_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor/baseline"
)

// forecasts steps one stream through n values, and returns the forecasts of the last half.
func forecasts(o baseline.Options, n int, value func(step int, r *rand.Rand) float64) []baseline.Forecast {
	model, random := baseline.New(o), rand.New(rand.NewPCG(1, 2))
	state, out := make([]float64, model.Words()), make([]baseline.Forecast, n)
	for step := range out {
		model.Step(state, int64(step-n/4), value(step, random), random.Uint64(), &out[step]) // from before 1970
	}
	return out[n/2:]
}

func wave(step, period int) float64 { return math.Sin(2 * math.Pi * float64(step) / float64(period)) }

// Each stream has noise of deviation 1 that no forecast can remove.
func TestForecastsComeCloseToTheBestPossible(t *testing.T) {
	ar := 0.0
	for _, c := range []struct {
		name   string
		tick   time.Duration
		n      int
		most   float64
		signal func(step int, noise float64) float64
	}{
		{"noise", time.Minute, 10000, 1.02, func(int, float64) float64 { return 1e6 }},
		{"ar(0.9)", time.Minute, 10000, 1.05, func(_ int, z float64) float64 { was := 0.9 * ar; ar = was + z; return was }},
		{"trend", time.Minute, 10000, 1.15, func(step int, _ float64) float64 { return 0.01 * float64(step) }},
		{"daily", time.Hour, 24 * 40, 1.25, func(step int, _ float64) float64 { return 30 * wave(step, 24) }},
		{"weekly", 24 * time.Hour, 150, 1.35, func(step int, _ float64) float64 { return 30 * float64(step%7/5) }},
	} {
		var squares float64
		out := forecasts(baseline.Options{Tick: c.tick}, c.n, func(step int, r *rand.Rand) float64 {
			z := r.NormFloat64()
			return c.signal(step, z) + z
		})
		for _, f := range out {
			squares += f.Error * f.Error
		}
		if got := math.Sqrt(squares / float64(len(out))); !(got <= c.most) {
			t.Errorf("%s: errors of %.2f, want at most %v", c.name, got, c.most)
		}
	}
}

func TestPValuesAndScoresAreCalibrated(t *testing.T) {
	for name, value := range map[string]func(int, *rand.Rand) float64{
		"gaussian":  func(_ int, r *rand.Rand) float64 { return r.NormFloat64() },
		"cauchy":    func(_ int, r *rand.Rand) float64 { return r.NormFloat64() / r.NormFloat64() },
		"lognormal": func(_ int, r *rand.Rand) float64 { return math.Exp(r.NormFloat64()) },
		"rare ones": func(_ int, r *rand.Rand) float64 { return float64(r.IntN(20) / 19) },
		"seasonal":  func(step int, r *rand.Rand) float64 { return 10*wave(step, 1440) + r.NormFloat64() },
	} {
		out := forecasts(baseline.Options{Tick: time.Minute}, 100_000, value)
		n, most := float64(len(out)), 1.15
		if name == "rare ones" {
			most = 2 // the far tail is then nothing but ties
		}
		for _, level := range []float64{0.1, 0.01, 0.001, 0.0001} {
			var count float64
			for _, f := range out {
				if f.P <= level {
					count++
				}
			}
			if want := level * n; count > most*want+3*math.Sqrt(want) || level >= 0.001 && count < want/2 {
				t.Errorf("%s: %v p-values at or below %v, want about %v", name, count, level, want)
			}
		}
		var sum, squares float64
		for _, f := range out {
			sum, squares = sum+f.Score, squares+f.Score*f.Score
		}
		if math.Abs(sum/n) > 0.05 || math.Abs(squares/n-1) > 0.1 {
			t.Errorf("%s: scores have mean %.3f and mean square %.3f", name, sum/n, squares/n)
		}
	}
}

func TestPReachesFarBeyondTheLengthOfThePast(t *testing.T) {
	out := forecasts(baseline.Options{Tick: time.Minute}, 1000, func(step int, r *rand.Rand) float64 {
		return r.NormFloat64() + 30*float64(step/999)
	})
	if p := out[len(out)-1].P; p > 1e-6 {
		t.Errorf("30 deviations have p = %g", p)
	}
}

func TestFlatLearnsNoCycle(t *testing.T) {
	for _, f := range forecasts(baseline.Options{Tick: time.Hour, Flat: true}, 2000, func(step int, _ *rand.Rand) float64 { return 50 + 10*wave(step, 24) }) {
		if math.Abs(f.Expected-50) > 1 {
			t.Fatalf("expected %v, want the mean of 50", f.Expected)
		}
	}
}

func TestOneWildValueIsForgotten(t *testing.T) {
	for _, at := range []int{0, 3, 20, 400} {
		for _, f := range forecasts(baseline.Options{Tick: time.Minute}, 1000, func(step int, r *rand.Rand) float64 {
			if step == at {
				return 1e308
			}
			return r.NormFloat64()
		}) {
			if math.Abs(f.Expected) > 2 || f.Spread > 2 {
				t.Fatalf("long after 1e308 at step %d: %+v", at, f)
			}
		}
	}
}

func TestAnyValuesAndGapsGiveFiniteForecasts(t *testing.T) {
	values := []float64{0, 0, 1, -1, 1 + 1e-15, 5e-324, 1e-99, 1e50, math.MaxFloat64, -math.MaxFloat64}
	random := rand.New(rand.NewPCG(3, 4))
	for _, tick := range []time.Duration{1, time.Second, 7 * time.Minute, time.Hour, 24 * time.Hour, 1000 * time.Hour} {
		model := baseline.New(baseline.Options{Tick: tick})
		for range 30 {
			state, now, x, stay := make([]float64, model.Words()), int64(-1000), 0.0, 1+random.IntN(200)
			for step := range 2000 {
				now++
				if random.IntN(stay) == 0 {
					x = values[random.IntN(len(values))]
					now += random.Int64N(1 << random.IntN(30))
				}
				var f baseline.Forecast
				model.Step(state, now, x, random.Uint64(), &f)
				sum := f.Expected + f.Spread + f.Score + f.Error + f.Departure + f.Rarity + f.Shift + f.Drift
				if math.IsNaN(sum-sum) || f.Ready && !(f.P > 0 && f.P <= 1 && f.Spread > 0) || f.Ready && step < model.WarmUp() {
					t.Fatalf("tick %v, step %d: %+v", tick, step, f)
				}
			}
		}
	}
}

func ExampleModel() {
	model := baseline.New(baseline.Options{Tick: time.Hour})
	state := make([]float64, model.Words())
	var forecast baseline.Forecast
	for hour := range int64(24*20 + 13) {
		load := 10.0
		if hour%24 >= 9 && hour%24 < 17 {
			load = 80
		}
		model.Step(state, hour, load, uint64(hour)*0x9e3779b97f4a7c15, &forecast)
	}
	fmt.Printf("expected at noon: %.0f\n", forecast.Expected)
	// Output: expected at noon: 80
}
