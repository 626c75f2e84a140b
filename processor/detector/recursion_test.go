package detector

import (
	"math"
	"testing"
)

func logAdd(a, b float64) float64 { return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b))) }

// The twin is the paper's recursion in logs. The values swing far enough to take the evidence
// out of the range of a float, and back.
func TestGaussianEqualsThePapersRecursion(t *testing.T) {
	const mean, sd = 10.0, 2.0
	for _, shifts := range [][]float64{{2}, {1, -1}, {-3, 0.5, 3}, {40, -40}} {
		for variant := range 4 {
			cusum, lifetime := variant&1 != 0, variant&2 != 0
			s := newTrial(t, Options{
				Name: "gaussian", Mean: new(mean), SD: new(sd), Shift: shifts,
				Statistic: []string{"sr", "cusum"}[variant&1], Lifetime: lifetime,
			})
			logs := make([]float64, len(shifts))
			for i := range logs {
				logs[i] = math.Inf(-1)
			}
			for tick := 1.0; tick <= 1200; tick++ {
				x := mean + sd*normal(s.rng) + []float64{0, 30, -30, 0, 3000, -3000}[int(tick)/100%6]
				gamma := 0.0
				if lifetime {
					gamma = math.Log(1/math.Sqrt(tick) - 1/math.Sqrt(tick+1))
				}
				want := math.Inf(-1)
				for i, shift := range shifts {
					if cusum {
						logs[i] = max(logs[i], gamma)
					} else {
						logs[i] = logAdd(logs[i], gamma)
					}
					lambda := shift / (sd * sd)
					logs[i] += lambda*(x-mean) - lambda*lambda*sd*sd/2
					want = logAdd(want, logs[i]-math.Log(float64(len(shifts))))
				}
				if got := s.next(x).Log(); !near(got, want, 1e-8) {
					t.Fatalf("shifts %v, cusum %v, lifetime %v, tick %v: log evidence %v, want %v", shifts, cusum, lifetime, tick, got, want)
				}
			}
		}
	}
}

// A procedure compares evidence with K/α exactly, so ordinary products must not be rounded.
func TestEValuesMultiplyExactly(t *testing.T) {
	s := newTrial(t, Options{Name: "e-value"})
	for _, c := range []struct{ value, want float64 }{{3000, 3000}, {0, 0}, {7, 7}, {0.5, 4}, {200, 1000}} {
		if got := s.next(c.value).Float(); got != c.want {
			t.Errorf("after %v the evidence is %v, want %v", c.value, got, c.want)
		}
	}
}

func TestEvidenceNeitherOverflowsNorRoundsToZero(t *testing.T) {
	s := newTrial(t, Options{Name: "e-value"})
	if got := s.next(0x1p-1060).Log(); !near(got, -1060*math.Ln2, 1e-12) {
		t.Errorf("a tiny e-value has log %v", got)
	}
	var e Evidence
	for range 10 {
		e = s.next(1e308)
	}
	if !near(e.Log(), 3080*math.Ln10, 1e-12) {
		t.Errorf("ten huge e-values have log %v", e.Log())
	}
	s.next(0)
	if s.next(5).Float() != 5 {
		t.Error("an e-value of 0 did not end the evidence")
	}
}

// In the twin every start is a gambler of its own.
func TestAdditiveSymmetryEqualsThePapersGamblers(t *testing.T) {
	for _, statistic := range []string{"sr", "cusum"} {
		s := newTrial(t, Options{Name: "symmetry", Form: "additive", Statistic: statistic})
		var wealth []float64
		for tick := range 1000 {
			x := math.Round(2 * (normal(s.rng) + float64(min(tick/300, 1))))
			wealth = append(wealth, 1)
			var want float64
			for i := range wealth {
				if wealth[i] > 0 {
					wealth[i] += float64(sign(x))
				}
				if statistic == "sr" {
					want += wealth[i]
				} else {
					want = max(want, wealth[i])
				}
			}
			if got := s.next(x).Float(); got != want {
				t.Fatalf("%s, tick %d: evidence %v, want %v", statistic, tick, got, want)
			}
		}
	}
}

// Past the point where pooled gamblers differ from the paper's, each bet must still be fair.
func TestPooledGamblersPlayAFairGame(t *testing.T) {
	var g gamblers
	for tick := range 600 {
		g.stakes[0]++
		won, lost := g, g
		won.bet(1)
		lost.bet(-1)
		unlimited := math.Inf(1)
		if lost.pool < 0 || won.limit(unlimited)+lost.limit(unlimited) != 2*g.limit(unlimited) {
			t.Fatalf("tick %d: %v becomes %v or %v", tick, g.limit(unlimited), won.limit(unlimited), lost.limit(unlimited))
		}
		g = won
		if tick >= 200 && tick < 500 {
			g = lost
		}
	}
}
