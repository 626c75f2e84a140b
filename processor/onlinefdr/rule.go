// Package onlinefdr tests a stream's p-values one by one while controlling the false discovery
// rate, with LORD, SAFFRON or ADDIS. Each comes in its standard form and with the memory decay of
// Rebjock, Kurt, Januschowski and Callot (2021), which keeps a long quiet stream from losing all
// its power.
//
// With rejections at ρ₁, ρ₂, … and γ̃ = max(γ, 1 - δ), the level of test t is
//
//	standard    w₀(γ[S₀] - γ[S₁]) + α·Σⱼ γ[Sⱼ]
//	smoothed    α·(η·γ̃[S₀] + Σⱼ δ^(t-ρⱼ)·γ[Sⱼ])
//	unsmoothed  w₀·γ̃[S₀] + (α - w₀)·Σⱼ δ^(t-ρⱼ)·γ[Sⱼ]
//
// For LORD, S₀ = t and Sⱼ = t - ρⱼ - lag. For SAFFRON and ADDIS, Sⱼ is 1 plus the number of
// p-values in (λ, τ] since ρⱼ, and the level is then multiplied by τ - λ and capped at λ.
package onlinefdr

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// Options chooses a rule.
type Options struct {
	Rule      string  // lord, saffron or addis
	Alpha     float64 // the false discovery rate to keep to
	Decay     float64 // δ; 1 is the standard rule
	Smoothing float64 // η; 0 is the unsmoothed rule. The standard rule has none.
	Lag       int     // lord: how many earlier p-values each may depend on
}

const maxLag = 10_000

func (o Options) validate() error {
	if err := setting.OneOf("rule", o.Rule, "lord", "saffron", "addis"); err != nil {
		return err
	}
	switch {
	case !(o.Alpha > 0 && o.Alpha < 1):
		return setting.Errorf("alpha", "is %v; give a rate above 0 and below 1, such as 0.1", o.Alpha)
	case !(o.Decay > 0 && o.Decay <= 1):
		return setting.Errorf("decay", "is %v; give a number above 0 and at most 1, such as 0.99", o.Decay)
	case !(o.Smoothing >= 0) || math.IsInf(o.Smoothing, 0):
		return setting.Errorf("smoothing", "is %v; give a positive number, or 0 for the unsmoothed rule", o.Smoothing)
	case o.Lag < 0 || o.Lag > maxLag:
		return setting.Errorf("lag", "is %d; give a number of ticks from 0 to %d", o.Lag, maxLag)
	case o.Lag > 0 && o.Rule != "lord":
		return setting.Errorf("lag", "is %d, but %s has no lag; use rule lord, or leave lag out", o.Lag, o.Rule)
	}
	return nil
}

// Rule sets the levels of any number of streams. It keeps nothing of a stream itself: the caller
// passes the stream's state, which is Words zeros at first.
type Rule struct {
	gamma *sequence
	decay float64
	lag   int
	held  float64 // δ^(lag+1): what is left of a reward when it can first be spent

	// The wealth that a stream starts with, and earns by its first and by each later rejection.
	initial, firstReward, reward float64

	adaptive    bool // SAFFRON or ADDIS
	lambda, tau float64
}

// New returns the rule that the options name. An error names the wrong setting by its key in the
// configuration file.
func New(o Options) (*Rule, error) {
	if err := o.validate(); err != nil {
		return nil, err
	}
	r := &Rule{decay: o.Decay, lag: o.Lag, held: portable.Pow(o.Decay, float64(o.Lag+1))}
	switch o.Rule {
	case "lord":
		r.gamma = lordGamma()
	case "saffron":
		r.gamma = saffronGamma()
		r.adaptive = true
		r.lambda = 0.5
		r.tau = 1
	case "addis":
		r.gamma = saffronGamma()
		r.adaptive = true
		r.lambda = 0.25
		r.tau = 0.5
	}

	w0 := float64(o.Alpha / 2)
	switch {
	case o.Decay == 1:
		if !r.adaptive {
			w0 = o.Alpha / 10
		}
		r.initial = w0
		r.firstReward = o.Alpha - w0
		r.reward = o.Alpha
	case o.Smoothing > 0:
		r.initial = o.Alpha * o.Smoothing
		r.firstReward = o.Alpha
		r.reward = o.Alpha
	default:
		r.initial = w0
		r.firstReward = o.Alpha - w0
		r.reward = o.Alpha - w0
	}
	return r, nil
}

// Words returns the length of one stream's state.
func (r *Rule) Words() int { return row.Words[wealth]() + (r.lag+63)/64 }

// Step takes the stream's next p-value and returns the level of its test, which depends on the
// earlier p-values alone. The point is anomalous when p <= level. Step allocates nothing.
func (r *Rule) Step(state []float64, p float64) (level float64) {
	w := row.As[wealth](state)
	level = r.initial * r.gamma.atLeast(w.clock+1, 1-r.decay)
	for i := range int(w.count) {
		level += float64(w.rewards[i] * r.gamma.at(w.age(i)))
		w.rewards[i] *= r.decay
	}
	if r.adaptive {
		level = min((r.tau-r.lambda)*level, r.lambda)
	}
	level = min(level, 1)

	if !r.adaptive || r.lambda < p && p <= r.tau {
		w.clock++
	}
	w.dropSpent(r.reward * r.held)
	if r.delay(state, w.clock, p <= level) {
		reward := r.reward
		if !w.rejected {
			reward, w.rejected = r.firstReward, true
		}
		w.earn(reward*r.held, r.gamma)
	}
	return level
}

// delay takes the outcome of test t and returns that of test t - lag. The outcomes in between wait
// in a ring of bits after the wealth, where they cannot affect a level, not even through a merge.
func (r *Rule) delay(state []float64, t int64, rejected bool) bool {
	if r.lag == 0 {
		return rejected
	}
	slot := int(t % int64(r.lag))
	word, bit := row.As[uint64](state[row.Words[wealth]()+slot/64:]), uint64(1)<<(slot%64)
	earlier := *word&bit != 0
	if rejected != earlier {
		*word ^= bit
	}
	return earlier
}
