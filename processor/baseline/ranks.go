package baseline

import (
	"math"
	"unsafe"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

const (
	bins         = 16   // on each side of 0: four to each doubling of 1 + |z|
	lastEdge     = 14   // the value of 1 + |z| at which the last bin starts
	firstTailBin = 7    // from |z| = 2.5
	rankMemory   = 4096 // the counts are halved when they sum to this
)

// ranks is a histogram of a stream's scaled errors. It turns errors of any shape, such as skewed
// or heavy-tailed ones, into uniform and normal scores.
type ranks struct {
	// beyond[side][i] counts the errors on that side of 0 that are in bin i or further out.
	beyond [2][bins]uint16
}

// fourCounts is one side's counts, four to a word.
type fourCounts [bins / 4]uint64

// onesThrough has, for each bin, a count of 1 in it and in those before it.
var onesThrough = func() (table [bins]fourCounts) {
	for bin := range table {
		for i := range bin + 1 {
			table[bin][i/4] |= 1 << (16 * (i % 4))
		}
	}
	return table
}()

// step returns the normal score of z and the share of past errors at least as large, and then
// counts z. Within a bin, errors are taken to be evenly spread, or in the tail to thin out
// exponentially.
func (r *ranks) step(z float64) (score, p float64) {
	const fractionBits = 50
	bits := math.Float64bits(smaller(1+math.Abs(z), lastEdge)) - math.Float64bits(1)
	bin, fraction := int(bits>>fractionBits), float64(bits&(1<<fractionBits-1))/(1<<fractionBits)
	if bin == bins-1 { // open-ended, and taken to thin out as slowly as a Cauchy tail
		fraction = 1 - lastEdge/(1+math.Abs(z))
	}
	side := math.Float64bits(z) >> 63

	total := r.beyond[0][0] + r.beyond[1][0]
	share := 1 / float64(total+1)
	same, other := r.outside(side, bin, fraction)+0.5, r.outside(1-side, bin, fraction)+0.5
	score = math.Float64frombits(math.Float64bits(portable.NormalAbove(same*share)) ^ side<<63)

	// A loop up to the bin would end at a mispredicted branch. No count is large enough to carry into the next.
	counts, ones := (*fourCounts)(unsafe.Pointer(&r.beyond[side])), &onesThrough[bin]
	for i := range counts {
		counts[i] += ones[i]
	}
	if total >= rankMemory {
		for i := range bins {
			r.beyond[0][i] /= 2
			r.beyond[1][i] /= 2
		}
	}
	return score, smaller((same+other)*share, 1)
}

// outside returns how many errors on a side lie beyond the given fraction of a bin.
func (r *ranks) outside(side uint64, bin int, fraction float64) float64 {
	further := 0.0
	if bin+1 < bins {
		further = float64(r.beyond[side][bin+1])
	}
	from := float64(r.beyond[side][bin])
	if bin >= firstTailBin && bin < bins-1 {
		return float64((from+0.5)*portable.Exp(fraction*portable.Log((further+0.5)/(from+0.5)))) - 0.5
	}
	return further + float64((from-further)*(1-fraction))
}
