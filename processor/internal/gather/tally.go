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

	// When a series begins, load moves to it from the others, whose readings cover other times than its own.
	births, old int     // series that began in this tick, and that have been there for a while
	young       float64 // the part of low that is from the rest

	// Of the series that have a level.
	present             int
	levels, least, most float64

	// Of the new values of histograms.
	values, valueSum float64
	buckets          []point.Bucket
}

// add takes a series' share. It fills the buckets only where they are to be ranked.
func (t *tally) add(now *moment, r *series, sh *share, ranked bool) {
	shape := r.shape()
	t.heard = t.heard || sh.heard
	t.events = t.events || r.id.class == classEvent && r.started
	t.histograms = t.histograms || shape == shapeHistogram
	t.counts = t.counts || shape == shapeHistogram || r.id.class == classDelta || r.id.class == classScalar && !r.gauge
	t.fractions = t.fractions || sh.fraction
	t.low, t.high = finite(t.low+sh.low), finite(t.high+sh.high)
	if r.young(now) {
		t.young += max(0, sh.low)
		if r.born == now.tick {
			t.births++
		}
	} else if sh.present {
		t.old++
	}
	if sh.present {
		if t.present == 0 {
			t.least, t.most = sh.level, sh.level
		}
		t.present++
		t.levels, t.least, t.most = finite(t.levels+sh.level), min(t.least, sh.level), max(t.most, sh.level)
	}
	if !math.IsNaN(sh.gained.count + sh.gained.sum) {
		t.values, t.valueSum = t.values+sh.gained.count, finite(t.valueSum+sh.gained.sum)
	}
	switch {
	case !ranked:
	case shape == shapeHistogram || r.id.class == classEvent:
		t.buckets = addBuckets(t.buckets, sh.gained.buckets)
	case sh.present:
		t.buckets = append(t.buckets, point.Bucket{Low: sh.level, High: sh.level, Count: 1})
	}
}

func (t *tally) mean() float64 { return t.valueSum / t.values }

// sum returns the sum of the shares, as nearest does.
func (t *tally) sum(known *float64, unfinished bool) float64 {
	if unfinished && (t.events || !t.heard) && t.low < *known { // the rest of its events may be still to come
		return math.NaN()
	}
	low, high := t.low, t.high
	if t.old > 0 && !math.IsNaN(*known) {
		low -= t.young
		high = finite(high + float64(t.births)*max(0, low)/float64(t.old))
	}
	return nearest(low, high, known)
}

// nearest returns a value that is known to lie between two bounds.
//
// It is taken to be as near as they allow to the last that was known exactly. If that lies between them, the tick
// says nothing, and the value is NaN. So a restart is no change, while a stream whose series come and go all the
// time is not blind to a large one.
func nearest(low, high float64, known *float64) float64 {
	switch {
	case low == high:
		*known = low
		return low
	case low > *known:
		return low
	case high < *known:
		return high
	case math.IsNaN(*known) && high <= 2*low: // it may never be known any better
		*known = low
	}
	return math.NaN()
}
