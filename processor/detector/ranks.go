package detector

import "math"

// ranks gives each value of a stream its rank among all so far, in constant memory.
//
// It keeps a few of the values, the pivots, each with its exact rank. A new value is known to lie
// between two pivots, and takes a rank drawn evenly from those that it could have there. The true
// rank of an exchangeable value is uniform and independent of the earlier ranks, and the choice of
// pivots depends on earlier ranks alone, so the drawn rank is exactly uniform and independent too.
// Only comparisons are used: unit and offset do not matter.
type ranks struct {
	count  uint32 // values seen
	used   uint32
	pivots [maxPivots + 1]pivot // ascending; the lowest and highest values seen are always pivots
}

const maxPivots = 31

type pivot struct {
	value float64
	lot   uint32 // orders equal values at random
	rank  uint32 // from 1
}

// add takes a value and uniform bits, and returns the shares of the values that are below and
// above it. Each is uniform on (0, 1) and they sum to 1.
func (r *ranks) add(x float64, seed uint64) (below, above float64) {
	lot := uint32(seed >> 32)
	pivots := r.pivots[:r.used]
	r.count++
	low, high := uint32(0), r.count+1 // the new value's rank is strictly between these
	at := len(pivots)
	for ; at > 0; at-- {
		p := &pivots[at-1]
		if p.value < x || p.value == x && p.lot <= lot {
			low = p.rank
			break
		}
		p.rank++
		high = p.rank
	}

	choices := high - low - 1
	if choices == 1 {
		r.insert(at, pivot{x, lot, low + 1})
	}
	n := float64(r.count)
	draw := float64((float64(uint32(seed)) + 0.5) / (1 << 32))
	below = (float64(low) + float64(draw*float64(choices))) / n
	above = (float64(r.count-low-choices) + float64((1-draw)*float64(choices))) / n
	return below, above
}

// insert adds a pivot. If that makes too many, it drops the one that leaves the narrowest gap for
// its distance from the nearer end, since bets on ranks need their detail in the tails.
func (r *ranks) insert(at int, p pivot) {
	copy(r.pivots[at+1:], r.pivots[at:r.used])
	r.pivots[at] = p
	if r.used < maxPivots {
		r.used++
		return
	}
	drop, least := 0, math.Inf(1)
	for i := 1; i < maxPivots; i++ {
		low, high := r.pivots[i-1].rank, r.pivots[i+1].rank
		if blur := float64(high-low) / math.Sqrt(float64(min(low, r.count+1-high))); blur < least {
			drop, least = i, blur
		}
	}
	copy(r.pivots[drop:], r.pivots[drop+1:])
}

// constant reports whether all values so far are equal.
func (r *ranks) constant() bool { return r.pivots[0].value == r.pivots[r.used-1].value }

// quantile estimates the value that has the given share of all values below it.
func (r *ranks) quantile(share float64) float64 {
	rank := 1 + float64(share*(float64(r.count)-1))
	for i := 1; i < int(r.used); i++ {
		if low, high := r.pivots[i-1], r.pivots[i]; float64(high.rank) >= rank {
			part := (rank - float64(low.rank)) / float64(high.rank-low.rank)
			return max(low.value, min(float64(low.value*(1-part))+float64(high.value*part), high.value))
		}
	}
	return r.pivots[0].value
}
