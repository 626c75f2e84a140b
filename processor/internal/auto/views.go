package auto

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/memory"
)

// view is one way to look at a stream.
type view uint8

const (
	viewError   view = iota // the value's error, with the size of those before it
	viewFall                // how near to 0 it has fallen
	viewStill               // for how long it has hardly moved
	viewLevel               // how far three values in a row lie outside the normal
	viewAbsence             // what it usually does at this time, and did not
	viewDrift               // how far it has crept from earlier days
	viewShift               // the CUSUMs of its scores
	views
)

// slow reports whether the view needs days of memory.
func (v view) slow() bool { return v == viewLevel || v == viewAbsence || v == viewDrift }

const (
	recentSpan = 8.0 // values over which errors and falls are averaged

	// fallFloor is the share of its normal below which a stream is as good as down.
	fallFloor = 0.03

	// A value is still where it moved by less than stillShare of the usual step, as one in eight does by chance.
	// Any other takes stillLoss from the count of them.
	stillShare = 0.2
	stillLoss  = 1.5

	// slowDays is the age from which the memory's shapes and trends are judged. Before, a stream has yet to
	// show its day twice.
	slowDays = 2.0
)

// The slack of a view is added to its size and to its unit, so that a stream whose unit is next to
// nothing is not flagged for next to nothing.
const (
	errorSlack = 0.7 // usual steps
	fallSlack  = 0.2
	stillSlack = 2.0 // values
	driftSlack = 0.5 // of the stream's swing and step
)

// recent is what the views keep of the latest values.
type recent struct {
	rough          float64    // the mean size of the errors
	departure      float64    // the size of the last
	misses         [2]float64 // the last two
	vouched        float64    // see vouch
	fall           float32    // the mean
	still          float32
	repeats        uint32 // values in a row that equal the last
	relearned      int8   // see vouch
	backByBaseline bool   // see vouch
	carried        bool   // from version 1, and its memory is not yet full
}

// sighting is what one view sees at one tick.
type sighting struct {
	size, slack float64
	departure   float64 // from what the view expected, in the value's unit
}

type sightings struct {
	of      [views]sighting
	slow    bool    // the views that need days are in use
	pair    float64 // the smaller of the last two departures, over the gain
	lasting float64 // how far the last three values all lie outside the normal, over the gain
	routine float64 // the size of viewError that is usual at this time of day
}

// look takes the reading into each view.
func (d *Detector) look(s *State, r *reading, seen *sightings) {
	p, scale := &s.recent, 1/r.Gain
	miss := p.borneOut(r.miss)

	size := float64(math.Abs(r.err) * scale)
	p.rough += float64((size - p.rough) * (1 / recentSpan))
	seen.of[viewError] = sighting{math.Sqrt(size * p.rough), float64(errorSlack*s.noise.Step) + r.grain, r.err}
	// The routine learns a job whole, since the baseline stops discounting one that has missed a run.
	seen.routine = s.routine.Step(r.slot, d.calendar.PerDay(), max(seen.of[viewError].size, r.job*scale))
	if size <= seen.routine && seen.routine > far*(s.hour.units[viewError]+r.grain) {
		r.score = 0 // a job is no shift
	}
	departure := math.Abs(r.departure) * scale
	seen.pair, p.departure = lesser(departure, p.departure), departure
	if r.borneOut {
		seen.pair = departure
	}

	fall := 0.0
	if !s.memory.Signed() && r.Low > 0 {
		short := positive(-miss)
		fall = short / (r.Low - short + float64(fallFloor*r.Low) + r.grain)
	}
	p.fall += float32((fall - float64(p.fall)) / recentSpan)
	seen.of[viewFall] = sighting{lesser(fall, float64(p.fall)), fallSlack, r.departure}

	p.count(r)
	if r.still {
		seen.of[viewStill] = sighting{float64(p.still), stillSlack, r.departure}
	}
	seen.of[viewShift] = s.shifts.step(r)

	lasting := memory.Agreed(miss, memory.Agreed(p.misses[0], p.misses[1]))
	p.misses = [2]float64{miss, p.misses[0]}
	seen.lasting = math.Abs(lasting) * scale
	seen.slow = s.memory.Days(&d.calendar) > slowDays
	if !seen.slow {
		seen.of[viewLevel].departure = r.departure // for weighLeap
		return
	}
	// Their units are often 0, so they are measured against the stream's ordinary errors and its daily swing.
	slack := lesser(s.hour.units[viewError], 1e100) + s.memory.Swing() + r.grain
	seen.of[viewLevel] = sighting{seen.lasting, max(slack, seen.routine), r.departure}

	absent, _ := s.memory.Absence()
	seen.of[viewAbsence] = sighting{math.Abs(p.borneOut(absent)), slack, absent}

	if drift, from := s.memory.Drift(); drift*(r.value-from) > 0 {
		slack = float64(driftSlack*(s.memory.Swing()+s.noise.Step)) + r.grain
		seen.of[viewDrift] = sighting{math.Abs(p.borneOut(drift)), slack, r.value - from}
	}
}

// count keeps count of the values that hardly moved, and of those that did not at all.
func (p *recent) count(r *reading) {
	if r.still {
		p.still++
	} else {
		p.still = float32(positive(float64(p.still) - stillLoss))
	}
	p.repeats++
	if r.step > 0 {
		p.repeats = 0
	}
}

// forget drops what an episode has left in the views, or its end would be the start of the next.
func (p *recent) forget(usualStep float64) {
	*p = recent{rough: min(p.rough, usualStep), vouched: p.vouched, carried: p.carried}
}
