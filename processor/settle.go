package processor

import (
	"cmp"
	"slices"
	"time"
)

// When no more observations come, at the end of the input or in an idle partition, a vote has to be
// settled with what there is.

// settle believes a jump that a majority has made, or that has gone on for a second tick, or that
// trust accepts. It believes no time after the limit.
func (c *clock) settle(limit int64, trust func(t int64) bool) {
	for r := &c.round; r.held.Len() > 0; {
		earliest := slices.MinFunc(r.held.items, func(a, b item) int { return cmp.Compare(a.time, b.time) }).time
		switch {
		case c.contradicted():
			c.dismiss()
		case earliest > limit:
			return
		case c.quorum() || r.advances > 0:
			c.jumpTo(max(earliest, min(c.median(), limit)))
		case earliest <= c.now+c.reach() || trust(earliest):
			c.jumpTo(earliest)
		default:
			return
		}
	}
}

// conclude uses or rejects every observation that is held or waits, as far as the limit allows.
func (c *clock) conclude(limit int64) {
	// A lone observation far ahead can make nobody late any more. But where gaps raise alerts,
	// believing it would raise one for every other stream.
	c.settle(limit, func(t int64) bool { return !c.gapsAlert && t <= c.now+int64(year) })
	c.dismiss()
	last := c.now
	for i := range c.waiting.items {
		if t := c.waiting.items[i].time; t <= limit {
			last = max(last, t)
		}
	}
	if last > c.now {
		c.jumpTo(last)
	}
}

// finish is the end of the input.
func (c *clock) finish() { c.conclude(maxEventTime) }

// idle settles what it can after a quiet time, and returns the last tick that has had its grace by
// the wall clock. Closing a later one would make the rest of a long tick late.
func (c *clock) idle(wall time.Time, quiet, idleAfter time.Duration) (lastTick int64) {
	now := wall.UnixNano()
	limit, lastTick := now+c.step, c.ticks.of(now-c.grace)-1
	if c.aheadOf(wall) { // generated data can run ahead of the wall clock, which then says nothing
		limit, lastTick = maxEventTime, anyTick
	}
	c.settle(limit, func(t int64) bool { return t >= now-int64(quiet)-c.reach() })
	if quiet/10 >= idleAfter && c.held() > 0 { // this is no short gap, and nothing may wait for ever
		c.conclude(limit)
	}
	return lastTick
}

func (c *clock) aheadOf(wall time.Time) bool { return c.started && c.now > wall.UnixNano()+c.step }

// held returns the number of observations that are neither used nor rejected yet.
func (c *clock) held() int { return c.round.held.Len() + c.waiting.Len() }
