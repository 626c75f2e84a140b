package gather

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/rounding"
)

// moment is the tick that is being closed.
type moment struct {
	*Options
	tick       int64
	end        int64 // its time
	unfinished bool  // the input ends within it
}

// series is what is kept of a series between ticks.
type series struct {
	id   seriesID
	part *Part // of the tick that is being closed, or nil

	started  bool  // it has had a reading, which the next fields describe
	seen     int64 // its tick
	time     int64
	interval int64 // between its last readings; 0 where it has had one only
	reading  reading
	amount   float64 // its last level, or its last increase a tick; NaN until one is known
	ended    bool    // a stale marker has followed it

	gauge bool // it is known to be one
	whole bool // it is known to be a histogram or a summary, and no lone _count or _sum
}

// reading is a cumulative series at one time. Only a histogram has a sum and buckets.
type reading struct {
	count, sum float64
	buckets    []point.Bucket
}

// share is what one series adds to its stream in a tick.
type share struct {
	// Its level, or its increase a tick, is known to lie between these. They differ where it has begun, restarted
	// or stopped, since some of what it counted then was never read.
	low, high float64
	heard     bool
	present   bool    // it was heard, or is not yet due
	fraction  bool    // what it counted was no whole number
	gained    reading // a histogram's new values
}

// A reading is overdue once this many intervals have passed, and its series is taken to have stopped after so many.
const overdueAfter, stoppedAfter = 1.1, 2.5

// forgotten reports whether the series has been quiet for too long to be worth its memory.
func (s *series) forgotten(now *moment) bool {
	const intervals = 10
	quiet := now.tick - s.seen
	return quiet >= now.ForgetAfter || s.interval > 0 && quiet > intervals*(s.interval/now.Tick+1)
}

// step takes the series' part of the tick, if it has one, and returns its share.
func (s *series) step(now *moment, reduce point.Reduce) (sh share) {
	p := s.part
	s.part = nil
	if p == nil || p.points == 0 {
		sh = s.absent(now, p != nil)
		s.ended = s.ended || p != nil
		if p != nil && s.id.class == classEvent {
			s.seen = now.tick
		}
		return sh
	}
	switch s.id.class {
	case classEvent:
		sh = exactly(within(p, reduce))
		sh.gain(reading{count: float64(p.points), sum: p.total.value(), buckets: p.Buckets}, sh.low)
	case classScalar:
		sh = s.stepScalar(now, p, reduce)
	case classHistogram:
		sh = s.stepHistogram(now, p, reduce)
	default:
		sh = stepDelta(now, p, reduce)
	}
	if s.id.class != classEvent {
		s.interval = s.intervalWith(p)
	}
	s.started, s.seen, s.time, s.ended = true, now.tick, p.last, p.ended > p.last
	if sh.low == sh.high {
		s.amount = sh.low
	}
	sh.heard = true
	return sh
}

func exactly(x float64) share { return share{low: x, high: x, present: true} }

// gain notes what the series counted, before that was scaled to the tick.
func (sh *share) gain(r reading, amount float64) {
	sh.gained, sh.fraction = r, amount != math.Trunc(amount)
}

// absent returns the share of a series that has no reading in the tick.
func (s *series) absent(now *moment, ending bool) share {
	waited := float64(now.end - s.time)
	interval := float64(s.interval)
	switch {
	case !s.started || s.ended || s.id.class == classEvent:
		return share{}
	case !ending && waited <= overdueAfter*interval && !math.IsNaN(s.amount):
		return exactly(s.amount)
	case s.id.class.isDelta(): // it is left out when there is nothing to count
		return share{}
	case ending || waited <= stoppedAfter*max(interval, float64(now.Tick))+float64(now.Tick):
		return s.unread()
	}
	return share{}
}

// unread returns the bounds of what the series may have counted in a tick without its being read.
func (s *series) unread() share {
	if math.IsNaN(s.amount) {
		return share{high: math.MaxFloat64}
	}
	return share{low: min(0, s.amount), high: max(0, s.amount)}
}

// intervalWith returns the mean time between the readings up to the part's last.
func (s *series) intervalWith(p *Part) int64 {
	switch {
	case s.id.class.isDelta():
		return p.covered / p.points
	case s.id.class != classHistogram && p.points > 1 && p.last > p.first:
		return (p.last - p.first) / (p.points - 1)
	case s.started:
		return p.last - s.time
	}
	return 0
}

// within reduces the points of one series in one tick.
func within(p *Part, reduce point.Reduce) float64 {
	switch reduce {
	case point.Count, point.Sum:
		return p.total.value()
	case point.Min:
		return p.least
	case point.Max:
		return p.most
	case point.Last:
		return p.value
	default:
		return p.total.value() / float64(p.points)
	}
}

func (s *series) stepScalar(now *moment, p *Part, reduce point.Reduce) share {
	fell := p.most > p.value || s.started && p.value < s.reading.count
	s.gauge = p.Kind == point.Gauge || s.gauge && p.Kind == point.Presumed
	if s.gauge {
		s.reading.count = p.value
		return gaugeShare(now, p, reduce)
	}
	return s.difference(now, p, reading{count: p.value}, fell, false)
}

// gaugeShare returns a gauge's level. A sum or a count is over the series, and not over their readings.
func gaugeShare(now *moment, p *Part, reduce point.Reduce) share {
	if !now.Measured {
		reduce = now.Gauges
	}
	switch reduce {
	case point.Count:
		return exactly(1)
	case point.Sum:
		reduce = point.Mean
	default:
	}
	return exactly(within(p, reduce))
}

func (s *series) stepHistogram(now *moment, p *Part, reduce point.Reduce) share {
	r := reading{p.value, p.Sum, occupied(p.Buckets)}
	if p.Kind != point.Histogram {
		var counted float64
		r.buckets, counted = apart(p.Buckets)
		if math.IsNaN(r.count) {
			r.count = counted
		}
	}
	s.whole = s.whole || p.Kind == point.Histogram || len(p.Buckets) > 0 || !math.IsNaN(r.count+r.sum)
	switch {
	case !s.whole && math.IsNaN(r.count):
		s.reading = r
		return exactly(r.sum)
	case !s.whole:
		s.reading = r
		return exactly(r.count)
	}
	return s.difference(now, p, r, s.started && r.count < s.reading.count, reduce == point.Sum)
}

// difference returns the share of a cumulative series, which is that of its count, or else of its sum.
func (s *series) difference(now *moment, p *Part, r reading, fell, ofSum bool) (sh share) {
	before := s.reading
	s.reading = r
	amount := func(r reading) float64 {
		if ofSum {
			return r.sum
		}
		return r.count
	}
	restarted := s.started && (fell || p.Start > s.time)
	switch age := p.last - p.Start; {
	case s.started && !restarted:
		gained := reading{r.count - before.count, r.sum - before.sum, since(r.buckets, before.buckets)}
		sh = now.rate(amount(gained), p.last-s.time, s.keptPace(now, p))
		if sh.low == sh.high && math.Abs(sh.low-s.amount) <= rounding.OfDifference(amount(r)) {
			sh = exactly(s.amount)
		}
		sh.gain(gained, amount(gained))
	case p.Start != 0 && p.Start < p.first && age <= 2*now.Tick: // all of it was counted just now
		sh = now.rate(amount(r), age, false)
		sh.gain(r, amount(r))
	default: // it may have been counting for a minute, or for a year
		sh = share{low: min(0, amount(r)), high: max(0, amount(r))}
	}
	if restarted {
		sh.high = finite(sh.high + s.unread().high)
	}
	if math.IsNaN(sh.low + sh.high) { // a piece of a classic histogram is missing
		sh.low, sh.high = s.unread().low, s.unread().high
	}
	return sh
}

// keptPace reports whether the series has gone on reporting as it did, up to the end of the tick. A process that
// stops sends its last reading early, or none.
func (s *series) keptPace(now *moment, p *Part) bool {
	const early = 0.75
	interval := float64(s.intervalWith(p))
	return p.ended < p.last && interval >= early*float64(s.interval) && float64(now.end-p.last) <= overdueAfter*interval
}

// rate turns an increase over some time into one a tick. Over a time much shorter than the tick, that holds only
// if the series went on.
func (now *moment) rate(increase float64, elapsed int64, wentOn bool) share {
	const most = 0.9
	perTick := finite(increase * (float64(now.Tick) / float64(max(elapsed, 1))))
	if wentOn || float64(elapsed) >= most*float64(now.Tick) {
		return exactly(perTick)
	}
	return share{low: min(increase, perTick), high: max(increase, perTick)}
}

// stepDelta sums a delta's points. Where they follow one another through the tick, the sum is scaled to its length,
// or a reading that fell just across the tick's edge would look like a change.
func stepDelta(now *moment, p *Part, reduce point.Reduce) share {
	gained := reading{p.total.value(), p.sums.value(), p.Buckets}
	amount := gained.count
	if reduce == point.Sum && p.Kind == point.DeltaHistogram {
		amount = gained.sum
	}
	counted := amount
	covered := float64(min(p.covered, p.last-p.Start))
	if p.Start != 0 && covered > 0 && covered*(1+overdueAfter/float64(p.points)) >= float64(now.Tick) {
		amount = finite(amount * (float64(now.Tick) / covered))
	}
	sh := exactly(amount)
	if math.IsNaN(amount) {
		sh = share{}
	}
	sh.gain(gained, counted)
	return sh
}
