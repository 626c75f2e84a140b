package onlinefdr

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

func levels(t testing.TB, o Options, ps []float64) []float64 {
	t.Helper()
	rule, err := New(o)
	if err != nil {
		t.Fatal(err)
	}
	state, out := make([]float64, rule.Words()), make([]float64, len(ps))
	for i, p := range ps {
		out[i] = rule.Step(state, p)
	}
	return out
}

// The vectors for the standard rules are from the R package onlineFDR.
func TestLevelsEqualTheVectors(t *testing.T) {
	file, err := os.ReadFile("../../../shared/vectors/onlinefdr.jsonl")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the vectors are not beside this checkout, in ../shared/vectors")
	}
	for line := range bytes.Lines(file) {
		var v struct {
			Options
			P, Level []float64
		}
		if err := json.Unmarshal(line, &v); err != nil {
			t.Fatal(err)
		}
		for i, got := range levels(t, v.Options, v.P) {
			if math.Abs(got-v.Level[i]) > 1e-9 {
				t.Errorf("%+v: level %d is %.10g, want %.10g", v.Options, i+1, got, v.Level[i])
			}
		}
	}
	if len(file) == 0 {
		t.Fatalf("no vectors: %v", err)
	}
}

// counted returns τ - λ, and whether a test with this p-value spends wealth.
func counted(rule string, p float64) (width float64, spends bool) {
	switch rule {
	case "saffron":
		return 0.5, p > 0.5
	case "addis":
		return 0.25, p > 0.25 && p <= 0.5
	}
	return 1, true
}

// plainLevels is the papers' formulas with every rejection kept. It takes the rejections as given.
func plainLevels(o Options, ps, given []float64) []float64 {
	gamma, w0 := saffronGamma().at, o.Alpha/2
	if o.Rule == "lord" {
		gamma = lordGamma().at
		if o.Decay == 1 {
			w0 = o.Alpha / 10
		}
	}
	type rejection struct {
		decayed float64
		s       int64
	}
	var rejections []rejection
	out, s0 := make([]float64, len(ps)), int64(1)
	for t, p := range ps {
		var earned, first float64
		for j, r := range rejections {
			earned += r.decayed * gamma(r.s)
			if j == 0 {
				first = gamma(r.s)
			}
		}
		floored := max(gamma(s0), 1-o.Decay)
		switch {
		case o.Decay == 1:
			out[t] = w0*(gamma(s0)-first) + o.Alpha*earned
		case o.Smoothing > 0:
			out[t] = o.Alpha * (o.Smoothing*floored + earned)
		default:
			out[t] = w0*floored + (o.Alpha-w0)*earned
		}
		width, spends := counted(o.Rule, p)
		if o.Rule != "lord" {
			out[t] = min(width*out[t], width) // λ = τ - λ in both
		}
		for j := range rejections {
			rejections[j].decayed *= o.Decay
			if spends {
				rejections[j].s++
			}
		}
		if spends {
			s0++
		}
		if p <= given[t] {
			rejections = append(rejections, rejection{o.Decay, int64(1 - o.Lag)})
		}
	}
	return out
}

func randomOptions(rng *rand.Rand) Options {
	o := Options{
		Rule:      []string{"lord", "saffron", "addis"}[rng.IntN(3)],
		Alpha:     0.01 + 0.3*rng.Float64(),
		Decay:     []float64{1, 1, 0.9999, 0.99, 0.9, 0.3}[rng.IntN(6)],
		Smoothing: []float64{0, 0.2, 1, 3}[rng.IntN(4)],
	}
	if o.Rule == "lord" {
		o.Lag = []int{0, 0, 1, 7, 300}[rng.IntN(5)]
	}
	return o
}

// pValues are uniform, but for the given share of certain anomalies.
func pValues(rng *rand.Rand, n int, share float64) []float64 {
	ps := make([]float64, n)
	for i := range ps {
		if rng.Float64() >= share {
			ps[i] = rng.Float64()
		}
	}
	return ps
}

func TestLevelsAreThePapersUntilTheStateFillsAndNeverMore(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 80 {
		o, ps := randomOptions(rng), pValues(rng, 5000, []float64{0.001, 0.005, 0.15}[rng.IntN(3)])
		got := levels(t, o, ps)
		rejections := 0
		var spent, allowed float64
		for i, want := range plainLevels(o, ps, got) {
			if rejections <= maxRewards && math.Abs(got[i]-want) > 1e-9*want {
				t.Fatalf("%+v: level %d is %v, want %v", o, i+1, got[i], want)
			}
			spent, allowed = spent+got[i], allowed+want
			if got[i] > want*(1+1e-9) {
				t.Fatalf("%+v: level %d is %v, above the paper's %v", o, i+1, got[i], want)
			}
			if ps[i] <= got[i] {
				rejections++
			}
		}
		if spent < 0.9*allowed {
			t.Errorf("%+v: merging lost %.0f%% of the level", o, 100-100*spent/allowed)
		}
	}
}

// Each rule's guarantee rests on its estimate of the false discovery proportion staying at or
// below α after every test.
func TestNoRuleOverspends(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 600 {
		o := randomOptions(rng)
		var ps []float64
		for range 4 {
			ps = append(ps, pValues(rng, rng.IntN(1500), []float64{0, 0, 0.01, 0.3, 1}[rng.IntN(5)])...)
			for range rng.IntN(500) {
				ps = append(ps, map[string]float64{"lord": 1, "saffron": 1, "addis": 0.5}[o.Rule]) // all spend
			}
		}
		var spent, rejections float64
		for i, level := range levels(t, o, ps) {
			spent, rejections = spent*o.Decay, rejections*o.Decay
			if width, spends := counted(o.Rule, ps[i]); spends {
				spent += level / width
			}
			if ps[i] <= level {
				rejections++
			}
			denominator := max(rejections, 1)
			if o.Decay < 1 && o.Smoothing > 0 {
				denominator = rejections + o.Smoothing
			}
			if spent/denominator > o.Alpha*(1+1e-9) {
				t.Fatalf("%+v: the estimate is %v after test %d", o, spent/denominator, i+1)
			}
		}
	}
}

// The level of test t must not depend on the last Lag p-values, even with the state full.
func TestLagHidesTheLatestPValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	o := Options{Rule: "lord", Alpha: 0.1, Decay: 0.99, Smoothing: 1, Lag: 5}
	for range 100 {
		ps := pValues(rng, 1000, 0.2)
		want := levels(t, o, ps)[999]
		copy(ps[999-o.Lag:], pValues(rng, o.Lag, 0.5))
		if got := levels(t, o, ps)[999]; got != want {
			t.Fatalf("the level went from %v to %v", want, got)
		}
	}
}

func TestStateIsSmallAndStepAllocatesNothing(t *testing.T) {
	rule, _ := New(Options{Rule: "lord", Alpha: 0.1, Decay: 1})
	state := make([]float64, rule.Words())
	if n := testing.AllocsPerRun(1000, func() { rule.Step(state, 0) }); n > 0 || 8*len(state) > 600 {
		t.Errorf("%v allocations, %d bytes of state", n, 8*len(state))
	}
}

func TestWrongOptionsNameTheirKey(t *testing.T) {
	for key, o := range map[string]Options{
		"rule":      {Rule: "bh", Alpha: 0.1, Decay: 1},
		"alpha":     {Rule: "lord", Alpha: 1, Decay: 1},
		"decay":     {Rule: "lord", Alpha: 0.1},
		"smoothing": {Rule: "lord", Alpha: 0.1, Decay: 1, Smoothing: -1},
		"lag":       {Rule: "addis", Alpha: 0.1, Decay: 1, Lag: 2},
	} {
		_, err := New(o)
		if wrong, ok := errors.AsType[*setting.Error](err); !ok || wrong.Key != key {
			t.Errorf("%+v: got %v, want an error about %s", o, err, key)
		}
	}
}

func BenchmarkStep(b *testing.B) {
	ps := pValues(rand.New(rand.NewPCG(7, 8)), 1<<16, 0.001)
	for _, name := range []string{"lord", "saffron"} {
		b.Run(name, func(b *testing.B) {
			rule, _ := New(Options{Rule: name, Alpha: 0.1, Decay: 0.99, Smoothing: 1})
			state := make([]float64, rule.Words())
			for i := 0; b.Loop(); i++ {
				rule.Step(state, ps[i%len(ps)])
			}
		})
	}
}
