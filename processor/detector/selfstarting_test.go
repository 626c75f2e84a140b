package detector

import (
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestScoreIsNeverAboveTheExactNormalScore(t *testing.T) {
	d := newSelfStarting(Options{Shift: []float64{1}})
	for _, freedom := range []float64{9, 10, 30, 300, 10_000} {
		unit := &moments{count: freedom + 1, squares: freedom} // a deviation of 1
		for residual := 0.05; residual < 7; residual += 0.05 {
			exact := -distuv.UnitNormal.Quantile(distuv.StudentsT{Sigma: 1, Nu: freedom}.Survival(residual))
			got := d.score(residual, unit)
			if got > exact*(1+1e-6) || residual < 2 && got < 0.98*exact || d.score(-residual, unit) != -got {
				t.Fatalf("t = %.2f with %v degrees of freedom scores %v; exactly, %v", residual, freedom, got, exact)
			}
		}
	}
}

// With the deviation learned, the run length has no proof.
func TestLearnedGaussianWaitsOutThePatience(t *testing.T) {
	const patience = 100
	for _, shift := range []float64{0.2, 1, 3} {
		s := newTrial(t, Options{Name: "gaussian", Shift: []float64{shift}})
		var runLength average
		for range 1000 {
			s.reset()
			for m := 0.0; m < patience && s.in.Tick < 5*patience; {
				m = s.next(normal(s.rng)).Float()
			}
			runLength.add(float64(s.in.Tick))
		}
		if !runLength.above(patience) {
			t.Errorf("shift %v: the mean run length is %.0f", shift, runLength.mean())
		}
	}
}
