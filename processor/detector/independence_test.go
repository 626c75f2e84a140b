package detector

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// The twin writes out the witness g and its norm √tr(KHLH)/n.
func TestPayoffEqualsTheNormalisedWitness(t *testing.T) {
	s := newTrial(t, Options{Name: "independence"})
	for range 202 {
		x := normal(s.rng)
		s.pair(x, x+normal(s.rng))
	}
	state := row.As[independenceState](s.state)
	n := int(state.fitted)
	k, l, h := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for i := range n {
		for j := range n {
			k.Set(i, j, state.x.kernel(uint32(i), uint32(j)))
			l.Set(i, j, state.y.kernel(uint32(i), uint32(j)))
			h.Set(i, j, -1/float64(n))
		}
		h.Set(i, i, 1-1/float64(n))
	}
	var product mat.Dense
	product.Product(k, h, l, h)
	g := func(a, b uint32) float64 {
		var joint, x, y float64
		for i := range state.fitted {
			joint += state.x.kernel(i, a) * state.y.kernel(i, b) / float64(n)
			x += state.x.kernel(i, a) / float64(n)
			y += state.y.kernel(i, b) / float64(n)
		}
		return (joint - x*y) / (math.Sqrt(product.Trace()) / float64(n))
	}
	a, b := state.count-2, state.count-1
	if got, want := state.payoff(), (g(a, a)+g(b, b)-g(a, b)-g(b, a))/2; !near(got, want, 1e-12) || got == 0 {
		t.Errorf("payoff %v, want %v", got, want)
	}
}

func TestIndependenceFindsDependenceWithoutCorrelation(t *testing.T) {
	s := newTrial(t, Options{Name: "independence"})
	var before, after Evidence
	for range 20_000 {
		before = s.pair(1e6+1000*normal(s.rng), 1e-3*normal(s.rng))
	}
	for range 2000 {
		x := normal(s.rng)
		after = s.pair(1e6+1000*x, 1e-3*(x*x+normal(s.rng)/2))
	}
	if before.Float() > 1e6 || after.Float() < 1e9 {
		t.Errorf("evidence %g while independent, and %g after y began to follow x²", before.Float(), after.Float())
	}
}
