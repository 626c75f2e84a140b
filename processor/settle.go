package processor

import (
	"slices"
	"time"
)

// The majority is not waited for beyond the end of the input, nor for long by the wall clock. The clock then
// follows the streams that have gone on, though never past the wall clock, which no healthy stream is ahead of.

// heldBack reports whether some streams would have the clock close a tick, and none of the rest has moved on since
// the last call.
func (c *clock) heldBack() bool {
	movingOn := c.movingOn
	c.movingOn = false
	return !movingOn && (c.ahead.Len() > 0 || c.count.past > 0)
}

// follow takes the clock to the latest time up to the limit that is not doubted. A single tick far beyond
// all the others must be the majority's, or one that trust accepts.
func (c *clock) follow(limit int64, trust func(t int64) bool) {
	if c.jump(limit, slices.ContainsFunc(c.panel.voters, func(v voter) bool { return v.time >= unsetClock })) {
		c.conclude(maxEventTime)
	}
	if !c.started {
		return
	}
	to := c.now
	for _, v := range c.panel.voters {
		if !v.isDoubted() && v.time <= min(c.horizon, limit) {
			to = max(to, v.time)
		}
	}
	times := slices.DeleteFunc(c.ahead.times(), beyond(limit))
	if len(times) > 0 {
		last := times[len(times)-1]
		if first, _ := slices.BinarySearch(times, c.ticks.start(c.ticks.of(last))); first > 0 {
			to = max(to, times[first-1])
		}
		if last <= to+c.reach() || trust(last) {
			to = last
		}
	}
	if to > c.now {
		c.overrule(to)
	}
}

// flush uses or rejects every observation that waits, as far as the limit allows.
func (c *clock) flush(limit int64) {
	// A lone observation far ahead can make nobody late any more. But where gaps raise alerts,
	// believing it would raise one for every other stream.
	c.follow(limit, func(t int64) bool { return !c.gapsAlert && t <= c.now+int64(year) })
	c.ahead.extract(beyond(c.horizon), c.holdDoubted)
	if to := c.lastInReach(c.now, limit); c.started && to > c.now {
		c.overrule(to)
	}
	c.expelFrom(c.now)
}

// finish is the end of the input.
func (c *clock) finish() { c.flush(maxEventTime) }

// limitBy returns the latest time that the wall clock allows.
func (c *clock) limitBy(wall time.Time) int64 {
	if c.isAheadOf(wall) {
		return maxEventTime
	}
	return wall.UnixNano()
}

// isAheadOf reports whether most streams run ahead of the wall clock, as generated data can. It then says nothing.
func (c *clock) isAheadOf(wall time.Time) bool {
	limit := wall.UnixNano() + c.step
	return c.started && c.now > limit && !c.isMajority(c.panel.count(func(v *voter) bool { return v.time <= limit }))
}

// proceed stops waiting for the majority, after a quiet time. It reports whether that changed anything.
func (c *clock) proceed(wall time.Time, quiet time.Duration) (changed bool) {
	before, limit := c.standing(), c.limitBy(wall)
	if c.started {
		changed = c.doubtAfter(limit + c.lead())
	}
	c.follow(limit, func(t int64) bool { return t >= wall.UnixNano()-int64(quiet)-c.reach() })
	return changed || c.standing() != before
}

// quietAt returns how long an idle partition has been quiet. The caller knows that only since its own start.
func (c *clock) quietAt(wall time.Time, known time.Duration) (quiet time.Duration, changed bool) {
	changed = c.started && c.quietSince == 0
	if changed {
		c.quietSince = wall.Add(-known).UnixNano()
	}
	if c.quietSince == 0 {
		return known, false
	}
	return max(known, wall.Sub(time.Unix(0, c.quietSince))), changed
}

// idle settles what it can in an idle partition. It returns the last tick that has had its grace by
// the wall clock: closing a later one would make the rest of a long tick late.
func (c *clock) idle(wall time.Time, quiet, idleAfter time.Duration) (lastTick int64, changed bool) {
	before := c.standing()
	changed = c.proceed(wall, quiet)
	if quiet/10 >= idleAfter && c.held() > 0 { // this is no short gap, and nothing may wait for ever
		c.flush(c.limitBy(wall))
	}
	lastTick = anyTick
	if !c.isAheadOf(wall) {
		lastTick = c.ticks.of(wall.UnixNano()-c.grace) - 1
	}
	return lastTick, changed || c.standing() != before
}

// clockStanding differs whenever the clock has moved, or has dealt with an observation that waited.
type clockStanding struct {
	now, closed            int64
	ahead, doubted, voters int
}

func (c *clock) standing() clockStanding {
	return clockStanding{c.now, c.closed, c.ahead.Len(), c.doubted.Len(), len(c.panel.voters)}
}
