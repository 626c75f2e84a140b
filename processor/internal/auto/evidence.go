package auto

import (
	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/precedent"
)

// A view's excess is the log of its size in units, less a margin, and less some widths of its own tail. At an
// excess of 0 it has the evidence of a thing that happens once a day.
const (
	errorMargin = 0.24
	errorWidths = 0.8
	// backing is how much that margin falls with the log of the CUSUMs' log evidence: an error counts for more
	// after a run of them.
	backing = 0.45
	// fewWidths is how much errorWidths rises with the log of how much fewer values there are to a peak than
	// at one a minute. The highest of few values says less of how high they go.
	fewWidths = 0.22

	// The other views have few independent peaks to take a unit from.
	slowMargin = 0.8
	fallMargin = 1.5 // a stream that has lost three quarters is not yet down
	slowWidths = 2.0
	// One incident gives them a peak in each of its hours, so the highest share of their peaks is not believed.
	censored = 0.3
)

// Evidence grows as (1 + excess/scale)^power. That is far slower than a fitted tail, because real streams do
// things that their past gave no hint of.
const (
	excessScale = 0.5
	scaleWidths = 2.2 // the scale is at most so many widths, so that a light tail is believed sooner
	excessPower = 3.2
	fallPower   = 4.2 // busy streams rise without warning far more often than they stop
	youthPower  = 0.6 // evidence is multiplied by this power of the precedent's maturity

	// One value by itself has at most loneShare of the rarity that the fitted tail gives it, and on a clean
	// stream at least cleanShare.
	loneShare  = 0.5
	cleanShare = 0.2
)

const (
	// A stream is young until it has had so many values, or so many hours of them.
	youngValues, youngHours = 240, 4

	leapUnits = 10.0 // of error: some 25 standard deviations, at which a young stream's leap has the evidence of a day
)

// finding is a view's evidence.
type finding struct {
	evidence float64
	view     view
	sighting
}

// weigh returns the strongest finding, and the strongest of those that the user wants to hear of.
func (d *Detector) weigh(s *State, r *reading, seen *sightings) (strongest, wanted finding) {
	for v := range views {
		var evidence float64
		switch size := seen.of[v].size; {
		case v == viewShift && size <= leastShift:
			continue
		case v == viewLevel && !seen.slow && float64(s.hour.age) < min(youngValues, youngHours*float64(d.pace)):
			evidence = d.weighLeap(s, r, seen)
		case v == viewShift:
			evidence = s.weighShift(r)
		case size <= s.hour.units[v] || size <= s.precedent[v].Unit():
			continue
		case v == viewError && r.edge:
			continue
		case v == viewError:
			evidence = d.weighError(s, seen)
		default:
			evidence = d.weighSlow(&s.precedent[v], v, &seen.of[v])
		}
		if evidence <= wanted.evidence {
			continue
		}
		f := finding{evidence, v, seen.of[v]}
		if evidence > strongest.evidence {
			strongest = f
		}
		if what := s.describe(r, &f); d.counts(r.undiscounted(what.departure), what.expected) {
			wanted = f
		}
	}
	return strongest, wanted
}

// weighLeap stands in for viewLevel while a stream is too young for that or for the CUSUMs. Its few peaks say little
// of how far it can go, but three values that lie dozens of units out are a change at any age.
func (d *Detector) weighLeap(s *State, r *reading, seen *sightings) float64 {
	unit := s.precedent[viewError].Unit()
	if unit <= r.grain { // it has hardly moved, and so has no scale
		return 0
	}
	leaps := seen.lasting / (unit + seen.of[viewError].slack) / leapUnits
	if leaps < 1 {
		return 0
	}
	return 24 * float64(d.pace) * portable.Pow(leaps, fallPower)
}

// weighSlow returns the evidence of a view that is above its unit.
func (d *Detector) weighSlow(peaks *precedent.Peaks, v view, seen *sighting) float64 {
	margin, power := slowMargin, excessPower
	if v == viewFall {
		margin, power = fallMargin, fallPower
	}
	excess := seen.over(peaks.Unit()) - margin
	if excess <= -excessScale {
		return 0
	}
	tail := peaks.Tail(d.pace, seen.slack, censored)
	return d.evidence(excess-float64(slowWidths*tail.Width), power, &tail)
}

// weighError returns the evidence of viewError, which is above its unit.
func (d *Detector) weighError(s *State, seen *sightings) float64 {
	peaks, it := &s.precedent[viewError], &seen.of[viewError]
	if it.size <= seen.routine {
		return 0
	}
	tail := peaks.Tail(d.pace, it.slack, 0)
	units, overRoutine := it.over(peaks.Unit()), it.over(seen.routine)
	margin := errorMargin - float64(backing*portable.Log((seen.of[viewShift].size+3)/10))
	widths := errorWidths + float64(fewWidths*few(&tail))
	excess := min(units-margin-float64(widths*tail.Width), overRoutine)

	// A heavy tail gives lone values of any size, so one counts no more than that tail allows. Two in a row do.
	pair := d.evidence(excess-positive(it.over(seen.pair)), excessPower, &tail)
	allowed := loneShare * portable.Exp(-tail.Width) * portable.Pow(tail.Maturity, youthPower) * tail.Rarity(units)
	lone := min(d.evidence(excess, excessPower, &tail), allowed)
	if s.clean() {
		lone = max(lone, cleanShare*portable.Exp(-tail.Width)*tail.Rarity(min(units, overRoutine)))
	}
	return max(lone, pair)
}

func (d *Detector) evidence(excess, power float64, tail *precedent.Tail) float64 {
	scale := excessScale
	if !tail.Flat {
		scale = min(scale, scaleWidths*tail.Width)
	}
	daily := 24 * float64(d.pace)
	return daily * portable.Pow(tail.Maturity, youthPower) * portable.Pow(positive(1+excess/scale), power)
}

// over returns the log of the size, as a multiple of another.
func (s *sighting) over(other float64) float64 {
	return portable.Log((s.size + s.slack) / (other + s.slack))
}

// few returns the log of how much fewer values there are to each of a tail's peaks than in ten hours of one a minute.
func few(tail *precedent.Tail) float64 { return positive(portable.Log(600 / tail.Interval)) }
