package gather

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

// tally is the shares of some series in one tick.
type tally struct {
	heard      bool // some series was
	counts     bool // some series is a counter, a delta or a histogram
	histograms bool
	events     bool
	fractions  bool // some share is of no whole number

	low, high float64 // the bounds of their sum

	// Of the series whose share is known.
	present             int
	levels, least, most float64

	// Of the new values of histograms.
	values, valueSum float64
	buckets          []point.Bucket
}

// add takes a series' share. With ranked, that of a gauge or a counter goes into the buckets too.
func (t *tally) add(r *series, sh *share, ranked bool) {
	shape := r.shape()
	t.heard = t.heard || sh.heard
	t.events = t.events || r.id.class == classEvent && r.started
	t.histograms = t.histograms || shape == shapeHistogram
	t.counts = t.counts || shape == shapeHistogram || r.id.class == classDelta || r.id.class == classScalar && !r.gauge
	t.fractions = t.fractions || sh.fraction
	t.low, t.high = finite(t.low+sh.low), finite(t.high+sh.high)
	known := sh.present && sh.low == sh.high
	if known {
		if t.present == 0 {
			t.least, t.most = sh.low, sh.low
		}
		t.present++
		t.levels, t.least, t.most = finite(t.levels+sh.low), min(t.least, sh.low), max(t.most, sh.low)
	}
	if !math.IsNaN(sh.gained.count + sh.gained.sum) {
		t.values, t.valueSum = t.values+sh.gained.count, finite(t.valueSum+sh.gained.sum)
	}
	switch {
	case shape == shapeHistogram || r.id.class == classEvent:
		t.buckets = addBuckets(t.buckets, sh.gained.buckets)
	case ranked && known:
		t.buckets = append(t.buckets, point.Bucket{Low: sh.low, High: sh.low, Count: 1})
	}
}

func (t *tally) mean() float64 { return t.valueSum / t.values }

// sum returns the sum of the shares, and keeps it as the last.
//
// Where it is known only between bounds, it is taken to be as near to the last as they allow. If the last lies
// between them, the tick says nothing, and the sum is NaN. So a restart or a deploy is no change, while a stream
// whose series come and go all the time is not blind to a large one.
func (t *tally) sum(last *float64, unfinished bool) float64 {
	switch {
	case unfinished && (t.events || !t.heard) && t.low < *last: // the rest of its events may be still to come
		return math.NaN()
	case t.low == t.high || t.low > *last:
		*last = t.low
	case t.high < *last:
		*last = t.high
	default:
		return math.NaN()
	}
	return *last
}
