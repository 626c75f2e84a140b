package detector

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// conformal looks for any departure from exchangeability that moves values up or down (Vovk, 2021;
// Dandapanthula and Ramdas, section 9.3). With p the randomised rank of the new value among all so
// far, its factor is κ·p^(κ-1) with κ = ½. Both directions are the average of one recursion each.
type conformal struct {
	recursion
	relearning
	sides []float64
}

// conformalState is a stream's state, which its sums follow.
type conformalState struct {
	ranks   ranks
	episode episode
}

func newConformal(o Options) (Detector, error) {
	return &conformal{newRecursion(o), newRelearning(o), sides(o.Direction)}, nil
}

func (d *conformal) Words() int { return row.Words[conformalState]() + len(d.sides)*sumWords }

func (d *conformal) split(state []float64) (*conformalState, []sum) {
	return row.As[conformalState](state), sumsIn(state[row.Words[conformalState]():], len(d.sides))
}

func (d *conformal) Step(state []float64, in *Input) Evidence {
	s, sums := d.split(state)
	if d.due(&s.episode, sums) || s.ranks.count == math.MaxUint32 {
		*s = conformalState{episode: s.episode}
	}
	below, above := s.ranks.add(in.X, in.Seed)
	var total Evidence
	for i, side := range d.sides {
		p := above
		if side < 0 {
			p = below
		}
		if s.ranks.constant() {
			// The ranks are pure chance here, and must not add up to an alert on a flat line.
			sums[i].restart()
			p = 1
		}
		total = total.plus(d.step(&sums[i], 0.5/math.Sqrt(p), in.Tick))
	}
	return total.times(1 / float64(len(sums)))
}

func (d *conformal) Explain(state []float64) Explanation {
	s, sums := d.split(state)
	best := leader(sums)
	// For Gaussian values the quartiles are 1.349 deviations apart. Halves cannot overflow.
	spread := min((float64(s.ranks.quantile(0.75)/2)-float64(s.ranks.quantile(0.25)/2))/(1.349/2), math.MaxFloat64)
	return Explanation{
		Expected: s.ranks.quantile(0.5), Spread: spread, Direction: int(d.sides[best]), Since: sums[best].since,
		Accepted: s.episode.accepted(),
	}
}
