package processor

import (
	"fmt"
	"time"
)

// Rejection is an observation that could not be used.
type Rejection struct {
	Observation        // its Stream is valid only during the call that reports it
	Reason      string // late, ahead, bad_value or too_many_streams
	Detail      string
	Held        bool // it waited for later observations to settle its time, so its record is not the latest
}

// sink takes what a clock lets through.
type sink interface {
	// store adds an observation to an open tick, and reports whether it is its stream's first there.
	store(name []byte, hash uint64, it *item, tick int64) (first bool)
	// closeThrough closes every tick after the last one closed, up to a later one.
	closeThrough(after, through int64)
	// active returns the number of streams that have reported lately.
	active() int
}

// clock is a partition's event time, which it reads from the observations alone.
//
// An observation at most one step ahead moves the clock. One further ahead might come from a
// device with a wrong clock, and believing it would make everyone else late, so it is held until
// the observations after it settle the matter; see jump.go.
type clock struct {
	ticks     ticks
	grace     int64
	step      int64 // the longest move that needs no support: the grace, and a tick at least
	gapsAlert bool  // ticks without values can raise alerts
	sink      sink
	reject    func(Rejection)

	started bool  // false until the first vote; until then everything is held
	now     int64 // the latest time believed
	closed  int64 // every tick up to this one is closed
	closeAt int64 // the time at which tick closed+1 closes
	round   round
	waiting Batch // from lost votes, until the clock catches up
	reading int64 // the offset of the observation being admitted, or -1 between batches

	// The tick of the last observation, which spares most observations a division.
	tick, tickStart, tickEnd int64
}

func newClock(p *plan, to sink, reject func(Rejection)) clock {
	return clock{
		ticks: p.ticks, grace: int64(p.Grace), step: int64(max(p.Grace, p.Tick)), sink: to, reject: reject,
		gapsAlert: p.Missing == "zero" || p.SilenceAfter > 0 || p.hasCounts(), closed: noTick, closeAt: -maxEventTime, reading: -1,
	}
}

// admit uses, holds or rejects one observation.
func (c *clock) admit(name []byte, hash uint64, it *item) {
	if it.time < c.tickStart || it.time >= c.tickEnd {
		if it.time < -maxEventTime || it.time > maxEventTime {
			c.refuse(name, it, "bad_value", "its time, %s, is outside the years 1780 to 2160", stamp(it.time))
			return
		}
		c.tick = c.ticks.of(it.time)
		c.tickStart, c.tickEnd = c.ticks.start(c.tick), c.ticks.start(c.tick+1)
	}
	switch {
	case c.tick <= c.closed:
		c.refuse(name, it, "late", "its time is %s, and every tick before %s is closed", stamp(it.time), stamp(c.ticks.start(c.closed+1)))
	case !c.started || it.time > c.now+c.step:
		c.hold(name, hash, it)
	default:
		if c.sink.store(name, hash, it, c.tick) {
			c.round.onTime++
		}
		if c.moveTo(it.time) && c.held() > 0 {
			c.review()
		}
	}
}

// routine returns the times of the tick for which admit would only store the observation and move
// the clock. The caller may store those itself, and must then call passed.
func (c *clock) routine(tick int64) (from, to int64) {
	if !c.started || tick != c.tick || tick <= c.closed || c.now >= c.closeAt {
		return 0, 0
	}
	return c.tickStart, min(c.tickEnd, c.now+c.step+1, c.closeAt)
}

// passed takes the latest time of some routine observations, and how many were their stream's first in the tick.
func (c *clock) passed(latest int64, firsts int) {
	c.now = max(c.now, latest)
	c.round.onTime += firsts
}

// moveTo moves the clock forward, and reports whether that closed a tick.
func (c *clock) moveTo(t int64) bool {
	c.now = max(c.now, t)
	if c.now < c.closeAt {
		return false
	}
	c.closeThrough(c.ticks.of(c.now-c.grace) - 1)
	return true
}

func (c *clock) closeThrough(tick int64) {
	if tick <= c.closed {
		return
	}
	after := c.closed
	c.closed, c.closeAt = tick, c.ticks.start(tick+2)+c.grace
	c.sink.closeThrough(after, tick)
}

// force closes ticks before their time. Observations of the next tick are then on time.
func (c *clock) force(tick int64) {
	if !c.started || tick <= c.closed {
		return
	}
	c.now = max(c.now, c.ticks.start(tick+1))
	c.release()
	c.closeThrough(tick)
}

// storeHeld uses a held observation, unless its tick has closed meanwhile.
func (c *clock) storeHeld(name []byte, it *item) {
	if tick := c.ticks.of(it.time); tick > c.closed {
		c.sink.store(name, it.source(name), it, tick)
	} else {
		c.refuse(name, it, "late", "its time is %s, and that tick is closed", stamp(it.time))
	}
}

func (c *clock) refuse(name []byte, it *item, reason, format string, args ...any) {
	c.reject(Rejection{it.observation(name), reason, fmt.Sprintf(format, args...), it.origin.Offset != c.reading})
}

func stamp(nanos int64) string { return time.Unix(0, nanos).UTC().Format(time.RFC3339Nano) }
