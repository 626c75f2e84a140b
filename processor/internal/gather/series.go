package gather

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

// moment is the tick that is being closed.
type moment struct {
	*Options
	tick       int64
	end        int64 // its time
	unfinished bool  // the input ends within it

	// Of the stream at hand.
	stream *stream
	starts map[int64]bool // see knows; nil until it is asked
}

// knows reports whether some series of the stream with this start time has been read for a while.
func (now *moment) knows(start int64) bool {
	if now.starts == nil {
		now.starts = map[int64]bool{}
		for _, s := range now.stream.series {
			if s.steady && !s.young(now) && float64(now.end-s.time) <= stoppedAfter*float64(max(s.interval, now.Tick)) {
				now.starts[s.start] = true
			}
		}
	}
	return now.starts[start]
}

// series is what is kept of a series between ticks.
type series struct {
	id   seriesID
	part *Part // of the tick that is being closed, or nil

	started  bool  // it has had a reading, which the next fields describe
	seen     int64 // its tick
	time     int64
	start    int64
	interval int64 // between its last readings; 0 where that is not known
	reading  reading
	amount   float64 // its last level, or its last increase a tick; the most that was, unless it is steady
	steady   bool    // the amount may stand for a tick in which no reading is due
	ended    bool    // a stale marker has followed it
	born     int64   // the tick in which it began, or last restarted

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
	present   bool    // it has a level: it was heard, or is not yet taken to have stopped
	level     float64 // for a mean, a least or a most
	fraction  bool    // what it counted was no whole number
	gained    reading // a histogram's new values
}

// A reading is overdue once this many intervals have passed, and its series is taken to have stopped after so many.
const overdueAfter, stoppedAfter = 1.1, 2.5

// forgottenAt returns the tick from which the series has been quiet for too long to be worth its memory.
func (s *series) forgottenAt(o *Options) int64 {
	const intervals = 10
	if s.interval <= 0 {
		return s.seen + o.ForgetAfter
	}
	return s.seen + min(o.ForgetAfter, intervals*(s.interval/o.Tick+1)+1)
}

// young reports whether its siblings' latest readings may be from before the series began.
func (s *series) young(now *moment) bool {
	return s.id.class != classEvent && now.tick-s.born <= max(1, (s.interval+now.Tick/2)/now.Tick)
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
		sh = s.stepDelta(now, p, reduce)
	}
	s.started, s.seen, s.time, s.start, s.ended = true, now.tick, p.last, p.Start, p.ended > p.last
	sh.heard = true
	return sh
}

func exactly(x float64) share { return share{low: x, high: x, level: x, present: true} }

func between(a, b float64) share { return share{low: min(a, b), high: max(a, b)} }

// gain notes what the series counted, before that was scaled to the tick.
func (sh *share) gain(r reading, amount float64) {
	sh.gained, sh.fraction = r, amount != math.Trunc(amount)
}

// absent returns the share of a series that has no reading in the tick.
func (s *series) absent(now *moment, ending bool) share {
	waited, interval, tick := float64(now.end-s.time), float64(s.interval), float64(now.Tick)
	switch {
	case !s.started || s.ended || s.id.class == classEvent:
		return share{}
	case !ending && s.steady && waited <= overdueAfter*interval:
		return exactly(s.amount)
	case s.id.class.isDelta() && !s.steady: // it is left out when there is nothing to count
		return share{}
	case ending || waited <= float64(stoppedAfter*max(interval, tick))+tick:
		sh := between(0, s.amount)
		sh.level, sh.present = s.amount, s.steady
		return sh
	}
	return share{}
}

// intervalWith returns the mean time between the readings up to the part's last.
func (s *series) intervalWith(p *Part) int64 {
	switch {
	case s.id.class != classHistogram && p.points > 1 && p.last > p.first:
		return (p.last - p.first) / (p.points - 1)
	case s.started:
		return p.last - s.time
	}
	return 0
}

// level takes a gauge's.
func (s *series) level(p *Part, x float64) share {
	s.amount, s.steady, s.interval = x, true, s.intervalWith(p)
	return exactly(x)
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
		return s.level(p, gaugeLevel(now, p, reduce))
	}
	return s.difference(now, p, reading{count: p.value}, fell, false)
}

// gaugeLevel returns a gauge's level. A sum or a count is over the series, and not over their readings.
func gaugeLevel(now *moment, p *Part, reduce point.Reduce) float64 {
	if !now.Measured {
		reduce = now.Gauges
	}
	switch reduce {
	case point.Count:
		return 1
	case point.Sum:
		reduce = point.Mean
	default:
	}
	return within(p, reduce)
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
		return s.level(p, r.sum)
	case !s.whole:
		s.reading = r
		return s.level(p, r.count)
	}
	return s.difference(now, p, r, s.started && r.count < s.reading.count, reduce == point.Sum)
}
