package gather

import (
	"cmp"
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

// maxBuckets bounds a part. It is twice what one point may have, to hold both signs of a sketch.
const maxBuckets = 2 * point.MaxBuckets

func byBounds(a, b point.Bucket) int {
	return cmp.Or(cmp.Compare(a.High, b.High), cmp.Compare(a.Low, b.Low))
}

// addBuckets adds the counts of some buckets to others. Those of two histograms may overlap.
func addBuckets(into, more []point.Bucket) []point.Bucket {
	for _, b := range more {
		if i, found := slices.BinarySearchFunc(into, b, byBounds); found {
			into[i].Count += b.Count
		} else if b.Count > 0 {
			into = slices.Insert(into, i, b)
		}
		if len(into) > maxBuckets { // only a producer whose bounds differ in every point gets here
			into = halve(into)
		}
	}
	return into
}

func halve(buckets []point.Bucket) []point.Bucket {
	joined := buckets[:0]
	for pair := range slices.Chunk(buckets, 2) {
		b := pair[0]
		for _, next := range pair[1:] {
			b = point.Bucket{Low: min(b.Low, next.Low), High: next.High, Count: b.Count + next.Count}
		}
		joined = append(joined, b)
	}
	slices.SortFunc(joined, byBounds)
	return joined
}

// addBounds adds buckets of a classic histogram's reading. One that comes twice counts once.
func addBounds(into, more []point.Bucket) []point.Bucket {
	for _, b := range more {
		if i, found := slices.BinarySearchFunc(into, b, byBounds); found {
			into[i].Count = max(into[i].Count, b.Count)
		} else {
			into = slices.Insert(into, i, b)
		}
	}
	return into[:min(len(into), maxBuckets)]
}

// apart turns a classic histogram's buckets, each of which holds all those below it, into ones that do not
// overlap. It returns none unless the highest is there.
func apart(nested []point.Bucket) (buckets []point.Bucket, count float64) {
	if len(nested) == 0 || !math.IsInf(nested[len(nested)-1].High, 1) {
		return nil, math.NaN()
	}
	low := math.Inf(-1)
	for _, b := range nested {
		if b.Count > count {
			buckets = append(buckets, point.Bucket{Low: low, High: b.High, Count: b.Count - count})
			count = b.Count
		}
		low = b.High
	}
	return buckets, count
}

// since returns what a cumulative histogram has gained. Each earlier bucket must lie within one of the later, as it
// does when an exponential histogram has become coarser. Otherwise nothing can be said, and it returns none.
func since(now, before []point.Bucket) (gained []point.Bucket) {
	for _, b := range now {
		for len(before) > 0 && before[0].Low >= b.Low && before[0].High <= b.High {
			b.Count -= before[0].Count
			before = before[1:]
		}
		if b.Count < 0 {
			return nil
		}
		if b.Count > 0 {
			gained = append(gained, b)
		}
	}
	if len(before) > 0 {
		return nil
	}
	return gained
}

// occupied returns a copy of the buckets that count something.
func occupied(buckets []point.Bucket) []point.Bucket {
	return slices.DeleteFunc(slices.Clone(buckets), func(b point.Bucket) bool { return !(b.Count > 0) })
}

// spread returns the range over which a bucket's values are taken to lie evenly. As in Prometheus, an open end is
// at its other bound, except that a lowest bucket above zero begins there.
func spread(b point.Bucket) (low, high float64) {
	switch {
	case math.IsInf(b.High, 1):
		return b.Low, b.Low
	case math.IsInf(b.Low, -1):
		return min(0, b.High), b.High
	}
	return b.Low, b.High
}

// quantile returns the least value that at least this share of the counted values do not exceed, or NaN where
// the buckets say nothing. They may overlap.
func quantile(buckets []point.Bucket, share float64) float64 {
	var edges []float64
	var all float64
	for _, b := range buckets {
		if low, high := spread(b); !math.IsInf(low, 0) && b.Count > 0 {
			edges = append(edges, low, high)
			all += b.Count
		}
	}
	if len(edges) == 0 {
		return math.NaN()
	}
	slices.Sort(edges)
	rank := float64(share * all * (1 - 1e-12)) // or rounding would make 7% of 100 a little over 7
	i, _ := slices.BinarySearchFunc(edges, rank, func(edge, rank float64) int {
		below, at := countTo(buckets, edge)
		return cmp.Compare(below+at, rank)
	})
	i = min(i, len(edges)-1)
	below, _ := countTo(buckets, edges[i])
	if i == 0 || below <= rank {
		return edges[i]
	}
	before, at := countTo(buckets, edges[i-1])
	along := (rank - before - at) / (below - before - at)
	return float64(edges[i-1]*(1-along)) + float64(edges[i]*along)
}

// countTo returns how many values are below x, and how many are x itself.
func countTo(buckets []point.Bucket, x float64) (below, at float64) {
	for _, b := range buckets {
		switch low, high := spread(b); {
		case math.IsInf(low, 0) || x < low:
		case low == high && x == low:
			at += b.Count
		case x >= high:
			below += b.Count
		default:
			below += b.Count * (float64(x/2) - float64(low/2)) / (float64(high/2) - float64(low/2))
		}
	}
	return below, at
}
