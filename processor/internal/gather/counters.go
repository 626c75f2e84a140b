package gather

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/rounding"
)

func (r *reading) amount(ofSum bool) float64 {
	if ofSum {
		return r.sum
	}
	return r.count
}

// difference returns the share of a cumulative series, which is that of its count, or else of its sum.
func (s *series) difference(now *moment, p *Part, r reading, fell, ofSum bool) (sh share) {
	restarted := s.started && (fell || p.Start > s.time)
	if s.started && !restarted {
		sh = s.continued(now, p, r, ofSum)
		s.interval = s.intervalWith(p)
	} else {
		sh = s.begun(now, p, r, fell, ofSum)
		s.born = now.tick
	}
	s.reading = r
	if math.IsNaN(sh.low + sh.high) { // a piece of a classic histogram is missing
		unread := between(0, s.amount)
		unread.gained = sh.gained
		return unread
	}
	before := s.amount
	s.amount, s.steady = sh.high, sh.present && s.born != now.tick
	if restarted { // what it counted after its last reading was never read
		sh.high, sh.present = finite(sh.high+max(0, before)), sh.present && before == 0
	}
	return sh
}

// continued returns the share of a series that has gone on from its last reading.
func (s *series) continued(now *moment, p *Part, r reading, ofSum bool) share {
	gained := reading{r.count - s.reading.count, r.sum - s.reading.sum, since(r.buckets, s.reading.buckets)}
	sh := now.rate(gained.amount(ofSum), p.last-s.time, s.keptPace(now, p, s.intervalWith(p)))
	if sh.present && s.steady && math.Abs(sh.low-s.amount) <= rounding.OfDifference(r.amount(ofSum)) {
		sh = exactly(s.amount)
	}
	sh.gain(gained, gained.amount(ofSum))
	return sh
}

// begun returns the share of a series that has no earlier reading to go by.
func (s *series) begun(now *moment, p *Part, r reading, fell, ofSum bool) (sh share) {
	amount, age := r.amount(ofSum), p.last-p.Start
	switch {
	case p.Start != 0 && p.Start < p.first && age <= 2*now.Tick:
		sh = now.rate(amount, age, false)
	case p.Start != 0 && !s.started && now.knows(p.Start): // its process was being read, and did not have it
		sh = exactly(amount)
	case s.id.class == classScalar && !fell: // it may have been counting for a minute, or for a year
		return between(p.value-p.least, amount)
	default:
		return between(0, amount)
	}
	sh.gain(r, amount)
	return sh
}

// keptPace reports whether the series has gone on reporting as it did, up to the end of the tick. A process that
// stops sends its last reading early, or none.
func (s *series) keptPace(now *moment, p *Part, interval int64) bool {
	const early = 0.75
	return p.ended < p.last && float64(interval) >= early*float64(s.interval) && float64(now.end-p.last) <= overdueAfter*float64(interval)
}

// rate turns an increase over some time into one a tick. Over a time much shorter than the tick, that holds only
// if the series went on.
func (now *moment) rate(increase float64, elapsed int64, wentOn bool) share {
	const most = 0.9
	perTick := finite(increase * (float64(now.Tick) / float64(max(elapsed, 1))))
	if wentOn || float64(elapsed) >= most*float64(now.Tick) || increase == 0 {
		return exactly(perTick)
	}
	return between(increase, perTick)
}

// stepDelta sums a delta's points. Where they follow on from those of the last tick, the sum becomes a
// rate, or a reading that fell just across the tick's edge would look like a change.
func (s *series) stepDelta(now *moment, p *Part, reduce point.Reduce) share {
	gained := reading{p.total.value(), p.sums.value(), p.Buckets}
	counted := gained.amount(reduce == point.Sum && p.Kind == point.DeltaHistogram)
	if math.IsNaN(counted) {
		s.steady = false
		return share{gained: gained}
	}
	sh, interval := exactly(counted), p.covered/p.points
	follows := s.started && interval > 0 && math.Abs(float64(p.Start-s.time)) <= float64(interval)/10
	if follows {
		sh = now.rate(counted, min(p.covered, p.last-p.Start), s.keptPace(now, p, interval))
	}
	s.amount, s.steady, s.interval = sh.high, follows && sh.present, interval
	sh.gain(gained, counted)
	return sh
}
