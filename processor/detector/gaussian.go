package detector

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/traits"
)

// gaussian looks for a shift in the mean of sub-Gaussian values whose mean and deviation are
// known (Dandapanthula and Ramdas, section 9.1). Its factor is the likelihood ratio
//
//	exp(λ(x - mean) - λ²sd²/2), with λ = shift/sd²,
//
// and its evidence the average of one recursion for each shift.
type gaussian struct {
	recursion
	mean, sd float64
	bets     []gaussianBet
	paired   bool // the bets are one shift and its opposite, of ordinary size, with stakes of 1
}

type gaussianBet struct {
	lambda   float64
	cost     float64 // λ²sd²/2
	discount float64 // exp(-cost)
}

func newGaussian(o Options) (Detector, error) {
	if err := checkGaussian(o); err != nil {
		return nil, err
	}
	if o.Mean == nil || o.SD == nil {
		return newSelfStarting(o), nil
	}
	d := &gaussian{recursion: newRecursion(o), mean: *o.Mean, sd: *o.SD}
	for _, shift := range o.Shift {
		size := shift / d.sd
		d.bets = append(d.bets, gaussianBet{lambda: size / d.sd, cost: size * size / 2, discount: portable.Exp(-size * size / 2)})
	}
	d.paired = len(o.Shift) == 2 && o.Shift[0] == -o.Shift[1] && d.bets[0].cost <= maxExponent && !o.Lifetime
	return d, nil
}

func checkGaussian(o Options) error {
	// Within these bounds λ and its cost are finite and not 0, so no value can make a NaN.
	usable := func(size float64) bool { return size >= 1e-75 && size <= 1e75 }
	if o.Mean != nil && !(math.Abs(*o.Mean) <= maxValue) {
		return setting.Errorf("mean", "is %v; give a number within ±%v, or leave it out to learn it", *o.Mean, maxValue)
	}
	if o.SD != nil && !usable(*o.SD) {
		return setting.Errorf("sd", "is %v; give a positive number (1e-75 to 1e75), or leave it out to learn it", *o.SD)
	}
	if len(o.Shift) == 0 {
		return setting.Errorf("shift", "is empty; give the changes of mean to look for, such as [1, -1]")
	}
	for _, shift := range o.Shift {
		if !usable(math.Abs(shift)) {
			return setting.Errorf("shift", "has %v; give changes of mean other than 0 (1e-75 to 1e75 in size)", shift)
		}
	}
	return nil
}

func (*gaussian) Traits() traits.Traits { return traits.Traits{KnowsMean: true} }

func (d *gaussian) Words() int { return len(d.bets) * sumWords }

func (d *gaussian) Step(state []float64, in *Input) Evidence {
	if d.paired {
		// The default, and the hot path of a large fleet: one exponential serves both shifts, and
		// while the numbers are of ordinary size nothing else is called.
		bet, s := &d.bets[0], (*[2]sum)(sumsIn(state, 2))
		exponent := bet.lambda * (in.X - d.mean)
		if math.Abs(exponent) <= maxExponent && s[0].ordinary() && s[1].ordinary() {
			first, second := portable.ExpPair(exponent)
			first = d.keep(&s[0], first*bet.discount*s[0].stake(1, d.cusum, in.Tick))
			second = d.keep(&s[1], second*bet.discount*s[1].stake(1, d.cusum, in.Tick))
			return Evidence{plain: (first + second) / 2}
		}
	}

	sums := sumsIn(state, len(d.bets))
	var total Evidence
	for i, bet := range d.bets {
		total = total.plus(d.stepExp(&sums[i], float64(bet.lambda*(in.X-d.mean))-bet.cost, in.Tick))
	}
	return total.times(1 / float64(len(sums)))
}

func (d *gaussian) Explain(state []float64) Explanation {
	sums := sumsIn(state, len(d.bets))
	best := leader(sums)
	return Explanation{Expected: d.mean, Spread: d.sd, Direction: sign(d.bets[best].lambda), Since: sums[best].since}
}

func sign(x float64) int {
	switch {
	case x > 0:
		return 1
	case x < 0:
		return -1
	}
	return 0
}
