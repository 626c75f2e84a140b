package detector

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/traits"
)

// eValue takes each value as the betting factor itself. The user's model must keep its
// expectation, given the past, at or below 1 while nothing has changed.
type eValue struct{ recursion }

func newEValue(o Options) (Detector, error) { return &eValue{newRecursion(o)}, nil }

func (*eValue) Traits() traits.Traits { return traits.Traits{NeedsEValues: true} }

func (*eValue) Words() int { return sumWords }

func (d *eValue) Step(state []float64, in *Input) Evidence {
	return d.step(&sumsIn(state, 1)[0], max(in.X, 0), in.Tick)
}

func (*eValue) Explain(state []float64) Explanation {
	return Explanation{Expected: math.NaN(), Spread: math.NaN(), Since: sumsIn(state, 1)[0].since}
}
