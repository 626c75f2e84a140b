package detector

import (
	"cmp"
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// symmetry looks for values that stop being symmetric about 0. Its factor is 1 + sign(x)/2, so it
// assumes nothing about their size: no variance, not even a mean.
type symmetry struct {
	recursion
	sides []float64
}

func newSymmetry(o Options) (Detector, error) {
	d := symmetry{newRecursion(o), sides(cmp.Or(o.Direction, "up"))}
	if o.Form == "additive" {
		return &additiveSymmetry{d}, nil
	}
	return &d, nil
}

func (d *symmetry) Words() int { return len(d.sides) * sumWords }

func (d *symmetry) Step(state []float64, in *Input) Evidence {
	sums := sumsIn(state, len(d.sides))
	var total Evidence
	for i, side := range d.sides {
		total = total.plus(d.step(&sums[i], 1+float64(side*float64(sign(in.X))/2), in.Tick))
	}
	return total.times(1 / float64(len(sums)))
}

func (d *symmetry) Explain(state []float64) Explanation {
	sums := sumsIn(state, len(d.sides))
	best := leader(sums)
	return Explanation{Expected: 0, Spread: math.NaN(), Direction: int(d.sides[best]), Since: sums[best].since}
}

// additiveSymmetry is the form in Dandapanthula and Ramdas, section 9.2: every tick starts a
// gambler with a wealth of 1, who adds sign(x) to it from then on and stops for good at 0. The
// evidence is the sum of their wealth, or for CUSUM the largest. It grows with the square of the
// time since a change, not exponentially.
//
// The multiplicative form runs beside it, because that dates a change better.
type additiveSymmetry struct{ symmetry }

// gamblers holds all gamblers of one direction in constant memory. They win and lose together, so
// it is enough to know how many have each wealth. Those who outgrow the table pool their wealth and
// go on betting their joint stake, which is still a fair game, and the same game as the paper's
// until they have lost as many bets on balance as the table is long.
type gamblers struct {
	stakes          [64]float64 // stakes[i] is the joint stake of those whose wealth is i+1 stakes
	pool, poolStake float64
	clock           sum // counts the steps for the lifetime guarantee
}

func (d *additiveSymmetry) Words() int {
	return d.symmetry.Words() + len(d.sides)*row.Words[gamblers]()
}

func (d *additiveSymmetry) Step(state []float64, in *Input) Evidence {
	d.symmetry.Step(state, in)
	var total float64
	for i, side := range d.sides {
		g := row.As[gamblers](state[d.symmetry.Words()+i*row.Words[gamblers]():])
		stake := d.gamma(&g.clock)
		if !d.cusum {
			g.stakes[0] += stake
		} else if g.pool <= stake {
			g.pool, g.poolStake = stake, stake // only the richest gambler matters
		}
		g.bet(sign(side * in.X))
		total += g.limit(d.cap)
	}
	return Evidence{plain: total / float64(len(d.sides))}
}

func (g *gamblers) bet(outcome int) {
	const last = len(g.stakes) - 1
	g.poolStake = min(g.poolStake, g.pool)
	g.pool += float64(float64(outcome) * g.poolStake)
	switch outcome {
	case 1:
		g.pool += float64(g.stakes[last] * float64(last+2))
		g.poolStake += g.stakes[last]
		copy(g.stakes[1:], g.stakes[:last])
		g.stakes[0] = 0
	case -1:
		copy(g.stakes[:], g.stakes[1:])
		g.stakes[last] = 0
	}
}

// limit scales the total wealth down to at most limit, and returns it.
func (g *gamblers) limit(limit float64) float64 {
	wealth := g.pool
	for i, stake := range &g.stakes {
		wealth += float64(stake * float64(i+1))
	}
	if wealth <= limit {
		return wealth
	}
	scale := limit / wealth
	g.pool, g.poolStake = g.pool*scale, g.poolStake*scale
	for i := range g.stakes {
		g.stakes[i] *= scale
	}
	return limit
}
