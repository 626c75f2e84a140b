package processor

import "time"

// Where there is no wall clock to ask, as in a backlog, the log itself must show that the majority has stopped.

// A stream shows that it is going on by itself, and not giving a few stray times, in so many ticks. Half of the streams
// are no minority, and need fewer.
const loneTicks, halfTicks = 16, 2

// goOnAlone takes a voter that is ahead, as it gives an observation of a still later tick.
func (c *clock) goOnAlone(v *voter, it *item) {
	v.run++
	switch to := v.time; {
	case c.now < unsetClock && to >= unsetClock:
		c.overrule(to)
	case v.run == loneTicks && c.areMostLate():
		c.doubtAfter(c.horizon)
	case to > c.limitOf(it):
	case v.trust == steady && v.run >= halfTicks && c.isHalf(c.count.far) && to <= c.horizon+(halfTicks+1)*c.step:
		c.advance(to)
		c.conclude(it.time)
	case c.hasOutlastedTheRest(v):
		c.overrule(to)
	}
}

// hasOutlastedTheRest reports whether a voter that is ahead has gone on for so long that the rest must have stopped.
func (c *clock) hasOutlastedTheRest(v *voter) bool {
	hasRun := func(d time.Duration) bool { return int64(v.run) >= max(loneTicks, c.ticks.covering(d)) }
	switch {
	case v.trust == steady:
		return hasRun(time.Hour)
	case v.isDoubted():
		return hasRun(time.Hour) && c.doubted.Len() >= c.room()
	}
	return hasRun(24 * time.Hour)
}

// areMostLate reports whether the majority has not stopped, but is being heard behind the clock.
func (c *clock) areMostLate() bool {
	open := c.ticks.start(c.closed + 1)
	return c.isMajority(c.panel.count(func(v *voter) bool { return v.heard && v.time < open }))
}

// limitOf returns the latest time that the observation's record vouches for: a minority is not followed into
// what was still the future when it wrote.
func (c *clock) limitOf(it *item) int64 {
	if it.origin.Written <= minWritten {
		return maxEventTime
	}
	return min(it.origin.Written, maxEventTime) + c.step
}

// overrule takes the clock to a time that no majority has reached. The others keep their seats for a good while:
// without them, a few fast devices could be the majority when they came back.
func (c *clock) overrule(to int64) {
	c.advance(to)
	c.renewPanel(true, c.now-c.reach())
}
