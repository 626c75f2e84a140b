package detector

import (
	"math"
	"unsafe"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// recursion turns betting factors L, each of expectation at most 1, into evidence M:
//
//	Shiryaev-Roberts  M ← L·(M + γ)
//	CUSUM             M ← L·max(M, γ)
//
// γ is the stake on a change that starts at this step: 1, or under the lifetime guarantee the
// terms of a series that sums to 1.
type recursion struct {
	cusum, lifetime bool
	cap             float64 // +Inf where there is none
}

func newRecursion(o Options) recursion {
	r := recursion{cusum: o.Statistic == "cusum", lifetime: o.Lifetime, cap: math.Inf(1)}
	if o.Cap > 0 {
		r.cap = min(o.Cap, maxPlain)
	}
	return r
}

// sum is the state of one recursion. The zero sum has seen nothing.
type sum struct {
	m     float64 // M, or -ln M where M is above maxPlain
	since int64   // the start whose bet has won the most: the likeliest tick of the change
	share float32 // that bet's part of M
	steps uint32  // counted under the lifetime guarantee alone
}

const sumWords = 3

// sumsIn returns the start of a state as n sums.
func sumsIn(state []float64, n int) []sum {
	_ = state[n*sumWords-1]
	return unsafe.Slice(row.As[sum](state), n)
}

// restart drops the evidence. It keeps the count of steps, or the lifetime stakes would be spent
// a second time.
func (s *sum) restart() { s.m, s.share = 0, 0 }

// exceeds reports whether s holds more evidence than other.
func (s *sum) exceeds(other *sum) bool {
	if s.m < 0 || other.m < 0 {
		return s.m < other.m
	}
	return s.m > other.m
}

// leader returns the index of the sum with the most evidence.
func leader(sums []sum) int {
	best := 0
	for i := range sums {
		if sums[i].exceeds(&sums[best]) {
			best = i
		}
	}
	return best
}

// step takes a factor, which must be finite and not negative, and returns M.
func (r *recursion) step(s *sum, factor float64, tick int64) Evidence {
	if s.m < 0 {
		return r.stepLog(s, portable.Log(factor), tick)
	}
	staked := s.stake(r.gamma(s), r.cusum, tick)
	m := r.keep(s, factor*staked)
	if m > maxPlain || m < minPlain && factor > 0 {
		return r.store(s, portable.Log(factor)+portable.Log(staked))
	}
	return Evidence{plain: m}
}

// maxExponent is the log of the largest factor of ordinary size. Two such factors and an ordinary
// sum multiply to less than maxPlain.
const maxExponent = 100

// ordinary reports whether M is plain, and will be after a factor of ordinary size.
func (s *sum) ordinary() bool { return s.m >= 0 && s.m < 1e43 }

// keep sets M to a plain number, or to the cap, and returns it.
func (r *recursion) keep(s *sum, m float64) float64 {
	if m > r.cap {
		m = r.cap
	}
	s.m = m
	return m
}

// stepExp is step for the factor e^exponent. It takes a logarithm only if it must.
func (r *recursion) stepExp(s *sum, exponent float64, tick int64) Evidence {
	if s.m < 0 || math.Abs(exponent) > maxExponent {
		return r.stepLog(s, exponent, tick)
	}
	factor, _ := portable.ExpPair(exponent)
	return r.step(s, factor, tick)
}

// stepLog is step for a factor given by its natural log, which may be infinite.
func (r *recursion) stepLog(s *sum, logFactor float64, tick int64) Evidence {
	logFactor = max(-math.MaxFloat64, min(logFactor, math.MaxFloat64))
	if s.m < 0 {
		r.gamma(s) // beside so large an M, the new stake is lost in rounding
		return r.store(s, logFactor-s.m)
	}
	return r.store(s, logFactor+portable.Log(s.stake(r.gamma(s), r.cusum, tick)))
}

// stake returns what the next factor multiplies, and follows the best start.
func (s *sum) stake(gamma float64, cusum bool, tick int64) float64 {
	// On a healthy stream this comparison is a coin toss. Positive floats are ordered like their
	// bits, and on integers it compiles to conditional moves, which cannot be mispredicted.
	best, fresh, since := math.Float64bits(float64(s.share)*s.m), math.Float64bits(gamma), s.since
	if best <= fresh {
		best, since = fresh, tick
	}
	staked := s.m + gamma
	if cusum {
		staked = math.Float64frombits(best)
	}
	s.since, s.share = since, float32(math.Float64frombits(best)/staked)
	return staked
}

// gamma returns the stake on a change that starts now.
func (r *recursion) gamma(s *sum) float64 {
	if !r.lifetime {
		return 1
	}
	return s.nextLifetimeStake()
}

// nextLifetimeStake returns 1/√t - 1/√(t+1) at the t-th step. The series sums to 1, and falls
// slowly enough that a change at step t costs only 1.5·ln t more log-evidence.
func (s *sum) nextLifetimeStake() float64 {
	if s.steps == math.MaxUint32 {
		return minPlain
	}
	s.steps++
	a, b := math.Sqrt(float64(s.steps)), math.Sqrt(float64(s.steps)+1)
	return 1 / (a * b * (a + b))
}

// store sets M from its log.
func (r *recursion) store(s *sum, log float64) Evidence {
	e := FromLog(log)
	if e.Float() > r.cap {
		e = Evidence{plain: r.cap}
	}
	// An M below minPlain is kept as 0: the next stake would swallow it anyway.
	s.m = e.plain
	if e.log > 0 {
		s.m = -e.log
	}
	return e
}
