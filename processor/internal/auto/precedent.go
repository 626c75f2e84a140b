package auto

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/precedent"
)

// A view's excess is the log of its size in units, less a margin, and less the width of its own tail. At an
// excess of 0 it has the evidence of a thing that happens once a day.
const (
	errorMargin = 0.28
	slowMargin  = 1.5 // for the other views, which have few independent peaks to take a unit from
	creepMargin = 1.1 // for those of them that grow only with time, and so would be late

	// backing is how much the margin of viewError falls with the log of the CUSUMs' log evidence: an error
	// counts for more after a run of them.
	backing = 0.6

	widths     = 1.0
	leastWidth = 0.02 // of a tail, or peaks that tie would make the next size up infinitely rare

	// Evidence grows as (1 + excess/excessScale)^excessPower. That is far slower than any fitted tail, because
	// real streams do things that their past gave no hint of.
	excessScale = 0.4
	excessPower = 3.2
	// fallPower is the same for viewFall: busy streams rise without warning far more often than they stop.
	fallPower = 4.2
	// youthPower says how much less a unit is trusted that was taken from less of a past.
	youthPower = 0.8

	// loneShare is the share of its rarity that one value by itself can have as evidence.
	loneShare = 0.4

	// teachingHours is for how long an episode adds to the precedents: enough for what recurs to
	// become ordinary, and too little for one incident to move a unit.
	teachingHours = 6.0
)

// hour gathers the next peak of each view.
type hour struct {
	highest [views]float64
	units   [views]float64 // copies of the precedents', which lie in other cache lines
	values  uint32
	age     uint32 // values in all the hours so far
}

// finding is a view's evidence.
type finding struct {
	evidence float64
	view     view
	sighting
}

// weigh returns the strongest finding, and the strongest of those that the user wants to hear of.
func (d *Detector) weigh(s *State, r *reading, seen *sightings) (strongest, wanted finding) {
	for v := range views {
		f := finding{view: v, sighting: seen.of[v]}
		switch {
		case v == viewShift && f.size > leastShift:
			f.evidence = s.weighShift(r)
		case v != viewShift && f.size > s.hour.units[v]:
			f.evidence = d.byPrecedent(&s.precedent[v], v, seen)
		default:
			continue
		}
		if f.evidence > strongest.evidence {
			strongest = f
		}
		if f.evidence > wanted.evidence && d.counts(s.describe(r, &f).departure, r.Expected) {
			wanted = f
		}
	}
	return strongest, wanted
}

// byPrecedent returns the evidence of a view, from how far it is beyond its own peaks.
func (d *Detector) byPrecedent(peaks *precedent.Peaks, v view, seen *sightings) float64 {
	size, slack := seen.of[v].size, seen.of[v].slack
	margin, power := slowMargin, excessPower
	switch v {
	case viewError:
		margin = errorMargin - backing*math.Log((seen.of[viewShift].size+3)/(leastShift+3))
	case viewFall:
		power = fallPower
	case viewStill, viewDrift:
		margin = creepMargin
	}
	unit := peaks.Unit()
	units := math.Log((size + slack) / (unit + slack))
	if !(size > unit && units > margin-excessScale) || v == viewError && size <= seen.routine {
		return 0
	}
	tail := peaks.Tail(d.pace, slack)
	tail.Width += leastWidth
	excess := units - margin - widths*tail.Width
	daily := 24 * float64(d.pace) * math.Pow(tail.Maturity, youthPower)
	evidence := func(excess float64) float64 { return daily * math.Pow(positive(1+excess/excessScale), power) }
	if v != viewError {
		return evidence(excess)
	}

	// A heavy tail gives lone values of any size, so one counts no more than that tail allows. Two in a row do.
	excess = min(excess, math.Log((size+slack)/(seen.routine+slack)))
	lone := min(evidence(excess), loneShare*tail.Rarity(units))
	return max(lone, evidence(excess-math.Log((size+slack)/(min(seen.pair, size)+slack))))
}

// remember adds what the views saw to their precedents.
func (d *Detector) remember(s *State, seen *sightings) {
	if s.episode.open() && s.episode.taught >= teachingHours {
		return
	}
	h := &s.hour
	for v := range views {
		if seen.of[v].size > h.highest[v] {
			h.highest[v] = seen.of[v].size
		}
	}
	h.values++
	if !d.pace.Due(h.age, h.values) {
		return
	}
	for v := range views {
		if !seen.slow && v >= viewLevel && v != viewShift {
			continue
		}
		// These two are sums, which stay high for hours after one event.
		lasting := (v == viewDrift || v == viewShift) && seen.of[v].size > h.units[v]
		if s.precedent[v].Add(d.pace, h.highest[v], h.values, lasting) {
			h.highest[v] = 0
		}
		h.units[v] = s.precedent[v].Unit()
	}
	h.age = min(h.age, math.MaxInt32) + h.values
	h.values = 0
	s.episode.taught++
}
