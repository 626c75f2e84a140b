package detector

import (
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/traits"
)

// selfStarting is the gaussian detector where the mean, the deviation or both are learned.
//
// To bet as if an estimate were the truth would count its error as evidence at every tick. So each
// value is set against all earlier ones, as in Hawkins's self-starting CUSUM (1987): for Gaussian
// values these Student residuals are independent, whatever the true mean and deviation are. Each
// becomes a score no larger than the standard normal one of the same probability, and the bets are
// on the scores.
type selfStarting struct {
	recursion
	relearning
	learnMean, learnSD bool
	mean, sd           float64 // where given
	shifts             []float64
	warmUp             float64
}

// moments is a stream's state, which its sums follow.
type moments struct {
	count, mean float64
	squares     float64 // the sum of squared residuals
	expected    float64 // the mean when the likeliest change began
	episode     episode
}

const (
	// maxValue clamps values, so that sums of their squares stay finite.
	maxValue = 1e140
	// maxLearned is the most deviations that a value counts for in the estimates. Gaussian values
	// hardly ever reach it, and without it one wild value would blind the stream for good.
	maxLearned = 6
)

func gaussianWarmUp(o Options) int {
	switch {
	case o.SD == nil:
		return 10
	case o.Mean == nil:
		return 1
	}
	return 0
}

func newSelfStarting(o Options) *selfStarting {
	d := &selfStarting{
		recursion: newRecursion(o), learnMean: o.Mean == nil, learnSD: o.SD == nil,
		shifts: slices.Clone(o.Shift), warmUp: float64(gaussianWarmUp(o)),
	}
	if d.learnMean {
		d.relearning = newRelearning(o)
	} else {
		d.mean = *o.Mean
	}
	if !d.learnSD {
		d.sd = *o.SD
	}
	return d
}

func (d *selfStarting) Traits() traits.Traits { return traits.Traits{KnowsMean: !d.learnMean} }

func (d *selfStarting) Words() int { return row.Words[moments]() + len(d.shifts)*sumWords }

func (d *selfStarting) split(state []float64) (*moments, []sum) {
	return row.As[moments](state), sumsIn(state[row.Words[moments]():], len(d.shifts))
}

func (d *selfStarting) Step(state []float64, in *Input) Evidence {
	s, sums := d.split(state)
	if d.due(&s.episode, sums) {
		*s = moments{episode: s.episode}
	}
	if !d.learnMean {
		s.mean = d.mean
	}
	before := *s
	residual := d.learn(s, max(-maxValue, min(in.X, maxValue)))
	if before.count < d.warmUp {
		s.expected = s.mean
		return Evidence{}
	}

	score := d.score(residual, &before)
	var total Evidence
	for i, shift := range d.shifts {
		// The best bet is the score that the shift would get. It is sized by the deviation after this
		// value, of which the score is independent; the deviation before it would favour the bet.
		lambda := d.score(shift, s)
		total = total.plus(d.stepExp(&sums[i], lambda*(score-float64(lambda/2)), in.Tick))
	}
	if sums[leader(sums)].since == in.Tick {
		s.expected = before.mean
	}
	return total.times(1 / float64(len(sums)))
}

// learn adds x to the estimates, by Welford's update. It returns x less the earlier mean, scaled
// to have the variance of one value.
func (d *selfStarting) learn(s *moments, x float64) float64 {
	gap, scale := x-s.mean, 1.0
	if d.learnMean {
		scale = math.Sqrt(s.count / (s.count + 1))
	}
	residual := gap * scale
	if limit := maxLearned * d.deviation(s); s.count >= 10 && limit > 0 {
		gap = max(-limit, min(gap, limit))
	}
	s.count++
	s.squares += float64(gap * scale * gap * scale)
	if d.learnMean {
		s.mean += gap / s.count
	}
	return residual
}

// score returns a residual on the standard normal scale, or a little nearer to 0.
//
// For Student's t with ν degrees of freedom the normal score's square is at least
// (ν - ½)·ln(1 + t²/ν) (Wallace, 1959), and ln(1 + u) is at least 2u/(2 + u).
func (d *selfStarting) score(residual float64, s *moments) float64 {
	if !d.learnSD {
		return residual / d.sd
	}
	square := float64(residual * residual)
	if square == 0 {
		return 0
	}
	return math.Copysign(math.Sqrt((float64(2*d.freedom(s))-1)*square/(float64(2*s.squares)+square)), residual)
}

func (d *selfStarting) freedom(s *moments) float64 {
	if d.learnMean {
		return s.count - 1
	}
	return s.count
}

func (d *selfStarting) deviation(s *moments) float64 {
	if !d.learnSD {
		return d.sd
	}
	return math.Sqrt(s.squares / max(d.freedom(s), 1))
}

func (d *selfStarting) Explain(state []float64) Explanation {
	s, sums := d.split(state)
	if s.count <= d.warmUp {
		return Explanation{Learning: true, Expected: math.NaN(), Spread: math.NaN(), Accepted: s.episode.accepted()}
	}
	best := leader(sums)
	return Explanation{
		Expected: s.expected, Spread: d.deviation(s), Direction: sign(d.shifts[best]), Since: sums[best].since,
		Accepted: s.episode.accepted(),
	}
}
