// Package procedure holds the cross-stream procedures of Dandapanthula and Ramdas, "Multiple
// testing in multi-stream sequential change detection".
//
// None of them can flag a stream whose evidence is below 1/α. They therefore need only the
// candidates, which are the streams at or above it, and the size of the fleet: the result is that
// of the paper's algorithm on the whole vector.
package procedure

// Procedure chooses the streams to flag.
type Procedure string

// The procedures. With the evidence M of K streams sorted downward:
const (
	BH         Procedure = "bh"         // the top k, for the largest k with M[k] ≥ K/(kα); Algorithm 1
	Bonferroni Procedure = "bonferroni" // every M ≥ K/α; Algorithm 2
	Holm       Procedure = "holm"       // from the top, while M[i] ≥ (K − i + 1)/α; Algorithm 3
	None       Procedure = "none"       // every M ≥ 1/α, which controls nothing about the fleet
)

// Fleet is what a threshold depends on, apart from a stream's rank.
type Fleet struct {
	Streams int     // K, which is at least the number of candidates
	Bar     float64 // 1/α, or an empirical threshold in its place
}

// Flag returns how many streams are flagged, given the candidates' evidence sorted downward.
// Streams with equal evidence are always flagged together.
func (p Procedure) Flag(f Fleet, sorted []float64) int {
	flagged := 0
	for i, evidence := range sorted {
		if evidence >= p.atRank(f, i+1) {
			flagged = i + 1
		} else if p != BH { // only BH steps up, past a stream that fails at its own rank
			break
		}
	}
	return flagged
}

// Threshold returns the evidence that the stream of the given rank, counted from 1, had to reach
// at a tick where Flag returned flagged.
func (p Procedure) Threshold(f Fleet, rank, flagged int) float64 {
	switch {
	case rank > flagged:
		return p.atRank(f, flagged+1)
	case p == BH:
		return p.atRank(f, flagged)
	default:
		return p.atRank(f, rank)
	}
}

func (p Procedure) atRank(f Fleet, rank int) float64 {
	threshold := f.Bar
	switch p {
	case BH:
		threshold = f.Bar * float64(f.Streams) / float64(rank)
	case Bonferroni:
		threshold = f.Bar * float64(f.Streams)
	case Holm:
		threshold = f.Bar * float64(f.Streams-rank+1)
	}
	return max(threshold, f.Bar) // rounding must not let a stream in that was no candidate
}

// Global is e-d-GNT: it reports whether the sum of all the evidence reaches K/α, and that threshold.
func Global(f Fleet, sum Sum) (flagged bool, threshold float64) {
	threshold = Bonferroni.atRank(f, 1)
	return sum.Float() >= threshold, threshold
}
