package processor

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

// pool holds the latest ticks of a share of events, for as long as they agree. A failure here and there is nothing
// in any one small tick, and plain over twenty.
type pool struct {
	some, all float64 // events
	back      float64 // the log of the CUSUM for a return to the usual share
}

// endOfPool is the log evidence that a return needs. Less would come by chance within an hour of trouble.
const endOfPool = 9

// add takes a tick with a share x of n events, where p is usual. It keeps at most so many events, and returns how
// many deviations they are from p.
func (r *pool) add(x, n, p, most float64) float64 {
	k := float64(x * n)
	if r.all > 0 {
		q := (r.some + p) / (r.all + 1) // which is neither 0 nor 1
		r.back = max(0, r.back+float64(k*portable.Log(p/q))+float64((n-k)*portable.Log((1-p)/(1-q))))
	}
	kept := 1.0
	if r.all+n > most {
		kept = (most - n) / r.all
	}
	r.some, r.all = float64(r.some*kept)+k, float64(r.all*kept)+n
	if r.back > endOfPool || deviations(k, n, p) > deviations(r.some, r.all, p) {
		*r = pool{some: k, all: n}
	}
	return deviations(r.some, r.all, p)
}

// deviations returns how far k of n is from a share of p, in standard deviations: the root of the binomial deviance.
// One event is forgiven, since one can happen at any volume.
func deviations(k, n, p float64) float64 {
	expected := float64(n * p)
	if math.Abs(k-expected) <= 1 {
		return 0
	}
	k -= math.Copysign(1, k-expected)
	return math.Sqrt(max(0, 2*(float64(k*portable.Log(k/expected))+float64((n-k)*portable.Log((n-k)/(n-expected))))))
}
