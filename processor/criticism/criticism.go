// Package criticism tests whether a few of many streams are high together, with the permutation
// higher criticism of Stoepker, Castro, Arias-Castro and van den Heuvel.
//
// The test assumes only that, with no outbreak, all values of a window are exchangeable: healthy
// streams are alike, and so are the ticks. Its level holds for one window at a time.
package criticism

import (
	"cmp"
	"slices"
)

// Result is the outcome for one window.
type Result struct {
	P         float64 // of the streams that were not set aside
	Direction int     // of the stronger side: 1 up, -1 down, or 0 where there was nothing to test
	Streams   []Named // the clear outliers and the named streams, by index
}

// Named is a stream that stands out by itself.
type Named struct {
	Index          int     // its row
	P, Level       float64 // P is at most Level
	Mean, Expected float64 // its mean over the window, and what the other streams suggest
	Direction      int     // 1 up, -1 down
	Outlier        bool    // set aside before the test, rather than named after it
}

// outlierLevel makes a clear outlier a stream above the 95% point of the shuffled maximum.
const outlierLevel = 0.05

// Run tests one window. The options must be valid. values holds one row for each stream, of
// o.Ticks(window) finite values, oldest first; Run does not modify it. The same seed gives the same
// result. With fewer than two streams, or all values equal, P is 1.
//
// Both directions are two tests, each with its p-values doubled.
func Run(o Options, values []float64, ticks int, seed uint64) Result {
	result := Result{P: 1}
	if ticks < 1 || len(values) < 2*ticks {
		return result
	}
	source := new(random(seed))
	w := newWindow(o, values, ticks)
	sides := o.sides()
	for _, side := range sides {
		p, streams := testSide(o, w, side, source)
		p = min(p*float64(len(sides)), 1)
		if p < result.P {
			result.P, result.Direction = p, side
		}
		result.Streams = append(result.Streams, streams...)
	}
	slices.SortStableFunc(result.Streams, func(a, b Named) int { return cmp.Compare(a.Index, b.Index) })
	result.Streams = slices.CompactFunc(result.Streams, func(a, b Named) bool { return a.Index == b.Index })
	return result
}

// testSide returns the one-sided p-value, and the streams that stand out on that side.
func testSide(o Options, w *window, side int, source *random) (float64, []Named) {
	sides := float64(len(o.sides()))
	rows := make([]int, w.streams)
	for i := range rows {
		rows[i] = i
	}
	seen := shuffle(o, w, rows, side, source)
	if seen == nil {
		return 1, nil
	}

	var streams []Named
	if o.SetAside {
		var rest []int
		for i, score := range seen.scores {
			if p := seen.maxP(score) * sides; p <= outlierLevel {
				streams = append(streams, Named{Index: i, P: p, Level: outlierLevel, Direction: side, Outlier: true})
			} else {
				rest = append(rest, i)
			}
		}
		if len(rest) < len(rows) {
			rows, seen = rest, shuffle(o, w, rest, side, source)
		}
	}

	p := 1.0
	if seen != nil {
		p = seen.p(o.Test)
		for _, named := range seen.identify(o, sides) {
			named.Index, named.Direction = rows[named.Index], side
			streams = append(streams, named)
		}
	}
	w.describe(streams, rows)
	return p, streams
}

// tally is what the tests need to know of a window and its shuffles.
type tally struct {
	scores []float64 // the observed stream means, standardised
	maxima []float64 // the largest score of each arrangement, the observed one included, ascending
	grid   *grid     // nil for the max test
	pool   *pool     // nil unless streams are to be named
}

// tie is how close two scores must be to count as equal. Equal sums differ in their last bits when
// added in another order, and a tie must count against the observed window.
const tie = 1e-9

// shuffle tallies the given rows of the window. It returns nil if there is nothing to shuffle.
func shuffle(o Options, w *window, rows []int, side int, source *random) *tally {
	d := w.deal(rows, side)
	if d == nil {
		return nil
	}
	t := &tally{maxima: make([]float64, 0, o.Permutations+1)}
	if o.Test != "max" {
		t.grid = newGrid(len(rows), d.highestScore())
	}
	for scores := range d.arrangements(o.Permutations+1, source) {
		if t.scores == nil {
			t.scores = slices.Clone(scores)
			if o.Identify != "none" {
				t.pool = newPool(scores)
			}
		} else if t.pool != nil {
			t.pool.add(scores)
		}
		t.maxima = append(t.maxima, largest(scores))
		if t.grid != nil {
			t.grid.add(scores)
		}
	}
	slices.Sort(t.maxima)
	return t
}

func (t *tally) p(test string) float64 {
	if test == "max" {
		return t.maxP(largest(t.scores))
	}
	return t.grid.p(test == "criticism-normal")
}

// maxP returns the share of the arrangements whose largest score is at least the given one.
func (t *tally) maxP(score float64) float64 {
	below, _ := slices.BinarySearch(t.maxima, score-tie)
	return float64(len(t.maxima)-below) / float64(len(t.maxima))
}

// largest is slices.Max without its care for NaN, which makes that several times slower.
func largest(values []float64) float64 {
	most := values[0]
	for _, v := range values {
		if v > most {
			most = v
		}
	}
	return most
}
