package criticism

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

func options(change func(*Options)) Options {
	o := Options{Test: "criticism", Residuals: "none", Direction: "up", Identify: "none", Alpha: 0.05, Permutations: 199, Block: 1}
	if change != nil {
		change(&o)
	}
	return o
}

var noises = map[string]func(*rand.Rand) float64{
	"normal":      (*rand.Rand).NormFloat64,
	"exponential": (*rand.Rand).ExpFloat64,
	"tied":        func(r *rand.Rand) float64 { return 0.1 * math.Floor(r.ExpFloat64()/2) }, // 86% zeros
}

// sample returns a window whose first streams are raised by the given amounts.
func sample(rng *rand.Rand, noise string, streams, ticks int, raised ...float64) []float64 {
	values, draw := make([]float64, streams*ticks), noises[noise]
	for i := range values {
		values[i] = draw(rng)
		if i/ticks < len(raised) {
			values[i] += raised[i/ticks]
		}
	}
	return values
}

func TestHoldsItsLevel(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	const runs = 1000
	for name, c := range map[string]struct {
		streams, ticks int
		o              Options
	}{
		"criticism": {40, 5, options(func(o *Options) { o.Permutations = 99 })},
		"normal":    {40, 5, options(func(o *Options) { o.Permutations, o.Test = 39, "criticism-normal" })},
		"max":       {40, 5, options(func(o *Options) { o.Permutations, o.Test = 39, "max" })},
		"both":      {20, 6, options(func(o *Options) { o.Permutations, o.Direction, o.Block = 79, "both", 2 })},
		"set aside": {40, 5, options(func(o *Options) { o.Permutations, o.SetAside = 39, true })},
		"with cuts": {1024, 4, options(func(o *Options) { o.Permutations = 79 })},
	} {
		for noise := range noises {
			rng := rand.New(rand.NewPCG(1, 2))
			var rate float64
			for run := range uint64(runs) {
				if Run(c.o, sample(rng, noise, c.streams, c.ticks), c.ticks, run).P <= 0.05 {
					rate += 1.0 / runs
				}
			}
			// Three standard errors. Ties, setting aside and two sides only make the test conservative.
			if rate > 0.071 || rate < 0.029 && noise != "tied" && !c.o.SetAside && c.o.Direction != "both" {
				t.Errorf("%s, %s noise: rejected %.3f of the healthy windows", name, noise, rate)
			}
		}
	}
}

// plainP is the paper's recipe on given stream means, with the whole grid written out. The first
// arrangement is the observed one.
func plainP(values []float64, means [][]float64, normal bool) float64 {
	n, t := float64(len(means[0])), float64(len(values)/len(means[0]))
	var mean, variance float64
	for _, v := range values {
		mean += v / (n * t)
	}
	for _, v := range values {
		variance += (v - mean) * (v - mean) / (n * t)
	}
	statistics := slices.Repeat([]float64{math.Inf(-1)}, len(means))
	last := math.Pow(slices.Max(values)-mean, 2) / variance * t / (2 * math.Log(n))
	for q := 1 / math.Log(n); q <= last; q += 1 / math.Log(n) {
		counts, total := make([]float64, len(means)), 0.0
		for b := range means {
			for _, m := range means[b] {
				if m >= mean+math.Sqrt(2*variance*q*math.Log(n)/t) {
					counts[b]++
					total++
				}
			}
		}
		p := total / (n * float64(len(means)))
		if normal {
			p = math.Erfc(math.Sqrt(2*q*math.Log(n))/math.Sqrt2) / 2
		}
		for b, count := range counts {
			v := 0.0
			if count != n*p {
				v = (count - n*p) / math.Sqrt(n*p*(1-p))
			}
			statistics[b] = max(statistics[b], v)
		}
	}
	var extreme float64
	for _, v := range statistics {
		if v >= statistics[0] {
			extreme++
		}
	}
	return extreme / float64(len(means))
}

func TestEqualsThePapersRecipeOnTheSameShuffles(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	rng := rand.New(rand.NewPCG(3, 4))
	for seed := range uint64(45) {
		streams, ticks := 10+rng.IntN(80), 2+rng.IntN(7)
		values := sample(rng, []string{"normal", "exponential", "tied"}[seed%3], streams, ticks, 1, 1)
		if seed%5 == 0 {
			values[len(values)-1] = 40
		}
		rows := make([]int, streams)
		for i := range rows {
			rows[i] = i
		}
		var mean, variance float64
		for _, v := range values {
			mean += v / float64(len(values))
		}
		for _, v := range values {
			variance += (v - mean) * (v - mean) / float64(len(values))
		}
		var means [][]float64
		for scores := range newWindow(options(nil), values, ticks).deal(rows, 1).arrangements(40, new(random(seed))) {
			m := make([]float64, streams)
			for i, score := range scores {
				m[i] = mean + score*math.Sqrt(variance/float64(ticks))
			}
			means = append(means, m)
		}
		for _, test := range []string{"criticism", "criticism-normal"} {
			got := Run(options(func(o *Options) { o.Test, o.Permutations = test, 39 }), values, ticks, seed).P
			if want := plainP(values, means, test != "criticism"); got != want {
				t.Errorf("%s, %d × %d: p = %v, want %v", test, streams, ticks, got, want)
			}
		}
	}
}

func TestCutsRotateEachTick(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 50 {
		d := &deck{streams: 2 + rng.IntN(30), ticks: 1 + rng.IntN(20)}
		d.cards = sample(rng, "normal", d.streams, d.ticks)
		scores, cuts := make([]float64, d.streams), make([]int, d.ticks)
		for j := range cuts {
			cuts[j] = rng.IntN(d.streams)
		}
		d.sum(scores, cuts)
		for i, got := range scores {
			var want float64
			for j, cut := range cuts {
				want += d.cards[j*d.streams+(i+cut)%d.streams]
			}
			if math.Abs(got-want) > 1e-12 {
				t.Fatalf("%d × %d: stream %d sums to %v, want %v", d.streams, d.ticks, i, got, want)
			}
		}
	}
}

func indices(r Result, outliers bool) (out []int) {
	for _, s := range r.Streams {
		if s.Outlier == outliers {
			out = append(out, s.Index)
		}
	}
	return out
}

func TestSetsAsideAClearOutlierAndTestsTheRest(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	o := options(func(o *Options) { o.SetAside, o.Direction = true, "both" })
	values := sample(rng, "normal", 300, 5, 0, -50)
	before := slices.Clone(values)
	r := Run(o, values, 5, 1)
	if r.P <= 0.05 || !slices.Equal(indices(r, true), []int{1}) {
		t.Fatalf("one outlier alone: %+v", r)
	}
	if s := r.Streams[0]; s.Direction != -1 || math.Abs(s.Mean+50) > 2 || math.Abs(s.Expected) > 0.1 || s.P > s.Level {
		t.Errorf("the outlier is described as %+v", s)
	}
	if again := Run(o, values, 5, 1); again.P != r.P || !slices.Equal(values, before) {
		t.Error("a second run differed, or the values were changed")
	}

	r = Run(o, sample(rng, "normal", 300, 5, append([]float64{50}, slices.Repeat([]float64{1.2}, 40)...)...), 5, 1)
	if r.P > 0.05 || r.Direction != 1 || !slices.Contains(indices(r, true), 0) {
		t.Errorf("an outbreak behind an outlier: %+v", r)
	}
}

func TestNamesStreams(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	const runs = 200
	found := map[string]float64{}
	for _, identify := range []string{"bonferroni", "by"} {
		rng := rand.New(rand.NewPCG(9, 10))
		o := options(func(o *Options) { o.Identify, o.Permutations = identify, 99 })
		var healthy, falseShare float64
		for run := range uint64(runs) {
			if len(Run(o, sample(rng, "exponential", 100, 8), 8, run).Streams) > 0 {
				healthy += 1.0 / runs
			}
			named := Run(o, sample(rng, "normal", 200, 16, slices.Repeat([]float64{1.2}, 20)...), 16, run).Streams
			for _, s := range named {
				if s.Index < 20 {
					found[identify] += 1.0 / (20 * runs)
				} else {
					falseShare += 1 / float64(len(named)*runs)
				}
			}
		}
		if healthy > 0.09 || falseShare > 0.05 {
			t.Errorf("%s named a stream in %.3f of the healthy windows, and had an FDR of %.3f", identify, healthy, falseShare)
		}
	}
	if found["bonferroni"] < 0.5 || found["by"] < found["bonferroni"] {
		t.Errorf("shares of the raised streams that were named: %v", found)
	}
}

func TestAR1ResidualsRemoveAutocorrelation(t *testing.T) {
	const runs, streams, ticks = 100, 100, 9
	rng := rand.New(rand.NewPCG(11, 12))
	rejected := map[string]int{}
	for run := range uint64(runs) {
		values := sample(rng, "normal", streams, ticks)
		for i := range values {
			if i%ticks > 0 {
				values[i] += 0.6 * values[i-1]
			}
		}
		for _, residuals := range []string{"none", "ar1"} {
			if Run(options(func(o *Options) { o.Residuals, o.Permutations = residuals, 39 }), values, ticks, run).P <= 0.05 {
				rejected[residuals]++
			}
		}
	}
	if rejected["none"] < 90 || rejected["ar1"] > 10 {
		t.Errorf("of %d autocorrelated windows, rejected %v", runs, rejected)
	}
}

func TestDegenerateWindowsAreNotOutbreaks(t *testing.T) {
	for _, residuals := range []string{"none", "ar1"} {
		o := options(func(o *Options) { o.Residuals, o.SetAside, o.Identify = residuals, true, "by" })
		for name, values := range map[string][]float64{
			"no streams": nil,
			"one stream": {1, 5, 2, 8},
			"zeros":      make([]float64, 40),
			"constant":   slices.Repeat([]float64{0.1}, 40),
			"huge":       slices.Repeat([]float64{math.MaxFloat64}, 40),
		} {
			if r := Run(o, values, 4, 1); r.P != 1 || len(r.Streams) > 0 {
				t.Errorf("%s, residuals %s: %+v", name, residuals, r)
			}
		}
	}
}

func TestWildValuesGiveAnOrdinaryResult(t *testing.T) {
	rng := rand.New(rand.NewPCG(13, 14))
	for _, test := range []string{"criticism", "criticism-normal", "max"} {
		for _, wild := range []float64{1e12, math.MaxFloat64, -math.MaxFloat64} {
			o := options(func(o *Options) { o.Test, o.SetAside, o.Direction, o.Residuals = test, true, "both", "ar1" })
			values := sample(rng, "normal", 2000, 6)
			values[8] = wild
			r := Run(o, values, 6, 1)
			if !(r.P > 0 && r.P <= 1) {
				t.Errorf("%s with a value of %g: %+v", test, wild, r)
			}
			for _, s := range r.Streams {
				if sum := s.Mean/2 + s.Expected/2; math.IsNaN(sum) || math.IsInf(sum, 0) {
					t.Errorf("%s with a value of %g: %+v", test, wild, s)
				}
			}
		}
	}
}

func TestWrongOptionsNameTheirKey(t *testing.T) {
	for key, change := range map[string]func(*Options){
		"test":         func(o *Options) { o.Test = "min" },
		"residuals":    func(o *Options) { o.Residuals = "ar2" },
		"direction":    func(o *Options) { o.Direction = "" },
		"identify":     func(o *Options) { o.Identify = "bh" },
		"alpha":        func(o *Options) { o.Alpha = 0 },
		"block":        func(o *Options) { o.Block = 4 },
		"permutations": func(o *Options) { o.Permutations = 18 },
	} {
		err := options(change).Validate(6)
		if wrong, ok := errors.AsType[*setting.Error](err); !ok || wrong.Key != key {
			t.Errorf("got %v, want an error about %s", err, key)
		}
	}
	if options(nil).Validate(1) == nil || options(nil).Validate(2) != nil {
		t.Error("the shortest window is not 2")
	}
}

func BenchmarkRun(b *testing.B) {
	for _, c := range []struct {
		name           string
		streams, ticks int
	}{{"355x5", 355, 5}, {"1000x48", 1000, 48}, {"100000x5", 100_000, 5}} {
		b.Run(c.name, func(b *testing.B) {
			values := sample(rand.New(rand.NewPCG(1, 2)), "normal", c.streams, c.ticks)
			o := options(func(o *Options) { o.Permutations = 999 })
			b.ReportAllocs()
			for b.Loop() {
				Run(o, values, c.ticks, 1)
			}
		})
	}
}
