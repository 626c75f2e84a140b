package detector

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestPivotsKeepTheirTrueRanks(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	var r ranks
	var all []float64
	for tick := range 2000 {
		x := cauchy(rng) + float64(tick/500)
		r.add(x, rng.Uint64())
		all = append(all, x)
	}
	for _, p := range r.pivots[:r.used] {
		var rank uint32
		for _, x := range all {
			if x <= p.value {
				rank++
			}
		}
		if p.rank != rank {
			t.Errorf("pivot %v has rank %d, want %d", p.value, p.rank, rank)
		}
	}
}

// A chi-squared test on successive pairs of ranks, well after the pivots have filled.
func TestRanksAreUniformAndIndependent(t *testing.T) {
	const cells, runs, ticks = 12, 1500, 200
	for name, value := range map[string]func(*rand.Rand) float64{"continuous": skewed, "tied": threeWays} {
		rng := rand.New(rand.NewPCG(5, 6))
		var counts [cells * cells]float64
		for range runs {
			var r ranks
			for range ticks / 2 {
				first, above := r.add(value(rng), rng.Uint64())
				second, _ := r.add(value(rng), rng.Uint64())
				if !near(first+above, 1, 1e-12) {
					t.Fatalf("the shares %v and %v do not sum to 1", first, above)
				}
				counts[int(first*cells)*cells+int(second*cells)]++
			}
		}
		var statistic float64
		expected := float64(runs*ticks/2) / float64(len(counts))
		for _, count := range counts {
			statistic += (count - expected) * (count - expected) / expected
		}
		if p := (distuv.ChiSquared{K: float64(len(counts) - 1)}).Survival(statistic); p < 0.001 {
			t.Errorf("%s: p = %g", name, p)
		}
	}
}

func TestConformalIgnoresUnitAndOffset(t *testing.T) {
	plain, scaled := newTrial(t, Options{Name: "conformal"}), newTrial(t, Options{Name: "conformal"})
	rng := rand.New(rand.NewPCG(7, 8))
	for tick := range 1000 {
		x := normal(rng) + float64(tick/500)
		if a, b := plain.next(x), scaled.next(1e9+x*1024); a != b {
			t.Fatalf("tick %d: %v, but %v in another unit", tick, a.Float(), b.Float())
		}
	}
}
