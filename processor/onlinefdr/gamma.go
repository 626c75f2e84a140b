package onlinefdr

import (
	"math"
	"sync"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

// sequence is γ₁ ≥ γ₂ ≥ …, which sums to at most 1: the shares in which a reward is spent.
type sequence struct {
	formula func(k float64) float64
	first   [4096]float64 // the terms that a decaying rule needs, ready made; first[0] is 0
}

// lordGamma is the sequence of Javanmard and Montanari (2018).
var lordGamma = tabulate(func(k float64) float64 {
	return 0.07720838 * portable.Log(max(k, 2)) / (k * portable.Exp(math.Sqrt(portable.Log(k))))
})

// saffronGamma is the sequence of SAFFRON and ADDIS.
var saffronGamma = tabulate(func(k float64) float64 { return 0.4374901658 * portable.Exp(-1.6*portable.Log(k)) })

func tabulate(formula func(k float64) float64) func() *sequence {
	return sync.OnceValue(func() *sequence {
		s := &sequence{formula: formula}
		for k := 1; k < len(s.first); k++ {
			s.first[k] = formula(float64(k))
		}
		return s
	})
}

// at returns γₖ, which is 0 for k < 1.
func (s *sequence) at(k int64) float64 {
	if k < int64(len(s.first)) {
		return s.first[max(k, 0)]
	}
	return s.formula(float64(k))
}

// atLeast returns max(γₖ, floor).
func (s *sequence) atLeast(k int64, floor float64) float64 {
	if last := len(s.first) - 1; k > int64(last) && s.first[last] <= floor {
		return floor
	}
	return max(s.at(k), floor)
}
