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
	// store adds an observation to an open tick.
	store(name []byte, hash uint64, it *item, tick int64)
	// closeThrough closes every tick after the last one closed, up to a later one.
	closeThrough(after, through int64)
	// active returns the number of streams that have reported lately.
	active() int
}

// clock is a partition's event time: the latest time that most of its streams have reached.
//
// Each stream votes for the time of its last observation (vote.go). An observation far ahead of the clock
// waits for it (ahead.go), so a minority loses nothing by being early, and makes nobody late. Streams that have
// stopped cannot be told from those about to speak, so they are waited for, though not for ever (settle.go).
type clock struct {
	ticks     ticks
	grace     int64
	step      int64 // the grace, and a tick at least
	gapsAlert bool  // ticks without values can raise alerts
	inOrder   bool  // the observations are known to be sorted by time, so none is ever doubted
	sink      sink
	reject    func(Rejection)

	started bool  // false until the first vote is won; until then everything waits
	now     int64 // the latest time believed
	closed  int64 // every tick up to this one is closed
	closeAt int64 // the time at which tick closed+1 closes
	horizon int64 // an observation after this time is ahead

	panel panel
	count struct {
		all  int // the voters that have a say
		past int // those that have reached closeAt
		far  int // those that are beyond the horizon
	}

	ahead     Batch // in the order of the log
	doubted   Batch // ahead too, though the majority has since been heard on time
	lastAhead int64 // the tick of the last observation that came ahead

	quietSince int64 // the wall time at which an idle partition was last heard; 0 once it is heard again

	// These are not stored.
	heard    bool  // something of the last batch came on time or ahead, and from no doubted voter
	movingOn bool  // a voter that the clock waits for has given a later time
	reading  int64 // the offset of the observation being admitted, or -1 between batches

	// The tick of the last observation, which spares most observations a division.
	tick, tickStart, tickEnd int64
}

// Times more than a day after their own record was written are wrong without a vote. Record
// timestamps before 2001 are themselves unset.
const maxAfterWritten, minWritten = int64(24 * time.Hour), int64(1e18)

func newClock(p *plan, to sink, reject func(Rejection)) clock {
	c := clock{
		ticks: p.ticks, grace: int64(p.Grace), step: int64(max(p.Grace, p.Tick)), sink: to, reject: reject,
		gapsAlert: p.Missing == "zero" || p.SilenceAfter > 0 || p.hasCounts(), closed: noTick, reading: -1,
	}
	c.survey()
	return c
}

// lead is how far a stream may be in front of the clock without waiting: a step, and room for jitter.
func (c *clock) lead() int64 { return c.step + c.step/2 }

// reach is how far a clock may be off and still be worth waiting for.
func (c *clock) reach() int64 { return max(int64(time.Hour), 10*min(c.step, int64(year))) }

// admit uses, holds or rejects one observation.
func (c *clock) admit(name []byte, source uint64, it *item) {
	if it.time < c.tickStart || it.time >= c.tickEnd {
		if it.time < -maxEventTime || it.time > maxEventTime {
			c.refuse(name, it, "bad_value", "its time, %s, is outside the years 1780 to 2160", stamp(it.time))
			return
		}
		c.tick = c.ticks.of(it.time)
		c.tickStart, c.tickEnd = c.ticks.start(c.tick), c.ticks.start(c.tick+1)
	}
	if it.time > c.horizon {
		if written := it.origin.Written; written > minWritten && it.time-written > maxAfterWritten {
			c.refuse(name, it, "ahead", "its time is %s, but the record was written at %s", stamp(it.time), stamp(written))
			return
		}
		c.confirm(source, it)
	}
	votes := !c.panel.isOutranked(source)
	if c.tick <= c.closed {
		c.refuse(name, it, "late", "its time is %s, and every tick before %s is closed", stamp(it.time), stamp(c.ticks.start(c.closed+1)))
		// If these are the majority, the clock has gone too far, and must let them catch up.
		if votes && (it.time >= unsetClock || c.now < unsetClock) {
			c.vote(source, it.time)
		}
		return
	}
	isDoubted := votes && c.vote(source, it.time)
	c.heard = c.heard || !isDoubted
	if it.time > c.horizon {
		c.hold(name, it, isDoubted)
	} else {
		c.sink.store(name, source, it, c.tick)
	}
	if votes && c.isCarried() {
		c.carry(it.time)
	}
}

// routine returns the times of the tick for which admit would only store the observation and count its vote.
// The caller may do that itself.
func (c *clock) routine(tick int64) (from, to int64) {
	if tick != c.tick || tick <= c.closed {
		return 0, 0
	}
	return c.tickStart, min(c.tickEnd, c.horizon+1)
}

// advance takes the clock to a time that is believed, with the observations that wait for it.
func (c *clock) advance(to int64) {
	c.release(to)
	if !c.started || to > c.now {
		c.started = true
		c.now = to
	}
	c.closeBy(c.now)
	c.survey()
	c.admitNear()
}

// closeBy closes the ticks whose grace has passed by the time.
func (c *clock) closeBy(t int64) { c.closeThrough(c.ticks.of(t-c.grace) - 1) }

// closeThrough closes ticks. A clock that has voters must be surveyed afterwards.
func (c *clock) closeThrough(tick int64) {
	if tick <= c.closed {
		return
	}
	after := c.closed
	c.closed = tick
	c.sink.closeThrough(after, tick)
}

// closeEarly closes ticks before their time, with the observations that wait for them.
func (c *clock) closeEarly(tick int64) {
	if tick <= c.closed {
		return
	}
	c.release(c.ticks.start(tick+1) - 1)
	c.closeThrough(tick)
	c.survey()
}

// force is closeEarly that moves the clock too. Observations of the next tick are then on time.
func (c *clock) force(tick int64) {
	if c.started && tick > c.closed {
		c.now = max(c.now, c.ticks.start(tick+1))
		c.closeEarly(tick)
		c.renewPanel(false, c.now-c.reach()) // where all voters are doubted, no vote would ever do this
	}
}

// survey works out what follows from the clock's time and its last closed tick.
func (c *clock) survey() {
	c.closeAt = -maxEventTime
	if c.closed != noTick {
		c.closeAt = c.ticks.start(c.closed+2) + c.grace
	}
	c.horizon = -maxEventTime - 1
	if c.started {
		c.horizon = max(c.now+c.lead(), c.closeAt+c.step-1)
	}
	c.count.all, c.count.past, c.count.far = 0, 0, 0
	for i := range c.panel.voters {
		c.tally(&c.panel.voters[i], 1)
	}
}

func (c *clock) refuse(name []byte, it *item, reason, format string, args ...any) {
	c.reject(Rejection{it.observation(name), reason, fmt.Sprintf(format, args...), it.origin.Offset != c.reading})
}

func stamp(nanos int64) string { return time.Unix(0, nanos).UTC().Format(time.RFC3339Nano) }
