package processor

import "time"

// A voter keeps its seat until so many ticks after its last one have closed. More would protect streams that report
// more rarely, but delay a topic whose names keep changing by as much.
const missedTicks = 2

// vote counts a vote in place of the last from its seat, and reports whether the source is doubted.
// It must not be outranked.
func (c *clock) vote(source uint64, t int64) (isDoubted bool) {
	v := c.panel.seatOf(source)
	c.tally(v.time, -1)
	c.tally(t, 1)
	if v.source > source {
		*v = voter{source: source}
	}
	v.time = t
	v.heard = true
	return v.trust < 0
}

func (c *clock) tally(t int64, votes int) {
	if t >= c.closeAt {
		c.past += votes
	}
	if t > c.horizon {
		c.far += votes
	}
}

func (c *clock) isMajority(votes int) bool { return 2*votes > len(c.panel.voters) }
func (c *clock) isHalf(votes int) bool     { return 2*votes >= len(c.panel.voters) }

// isCarried reports whether the vote to close the next tick is won. Where it takes a jump, that is left to confirm.
func (c *clock) isCarried() bool { return c.isMajority(c.past) && !c.isMajority(c.far) }

// carry closes the ticks that the majority has passed. The last observation was of the given time.
func (c *clock) carry(last int64) {
	for c.isCarried() {
		c.advance(c.panel.earliestFrom(c.closeAt))
	}
	c.conclude(last)
}

// conclude follows a vote that was won with an observation of the given time. Whatever came before that one, and
// is far ahead of it, has a wrong clock. So in a log that is in order of time, nothing is ever doubted.
func (c *clock) conclude(last int64) {
	if c.now >= unsetClock {
		c.doubtAfter(last + c.lead())
		c.expelFrom(last)
	}
	c.renewPanel()
}

func (c *clock) renewPanel() {
	c.panel.appraise(c.closeAt, !c.isHalf(c.past)) // or else those on time may just be catching up
	c.panel.dropBefore(c.ticks.start(c.closed + 1 - missedTicks))
	c.survey()
}

// confirm takes the time of an observation that is ahead, before its vote is counted. Where it is of a later tick,
// it bears out the votes before it. So no single stray time moves the clock far, even if all the streams give it.
func (c *clock) confirm(source uint64, t int64) {
	later := c.tick > c.lastAhead
	c.lastAhead = c.tick
	if later && c.jump(c.tickStart-1, t >= unsetClock) {
		c.conclude(t)
	}
	v := c.panel.find(source)
	if v == nil || v.time <= c.horizon || v.time >= c.tickStart {
		return
	}
	v.run++
	if c.hasOutlastedTheRest(v) {
		c.advance(v.time)
		c.renewPanel()
	}
}

// jump follows a majority that is ahead, no further than the limit, and reports whether the clock has moved.
// isSet says that some stream's clock is set, so that the partition is not to start in 1970.
func (c *clock) jump(limit int64, isSet bool) (moved bool) {
	if !c.started && isSet {
		c.dropUnset()
	}
	for c.isMajority(c.far) {
		to := c.panel.earliestFrom(c.horizon + 1)
		if to > limit {
			break
		}
		c.advance(to)
		moved = true
	}
	return moved
}

// A stream shows that it is going on by itself, and not giving a few stray times, in so many ticks. Half of the streams
// are no minority, and need fewer.
const loneTicks, halfTicks = 16, 2

// hasOutlastedTheRest reports whether a voter that is ahead has gone on for so long that the rest must have stopped.
func (c *clock) hasOutlastedTheRest(v *voter) bool {
	run := int64(v.run)
	switch {
	case !c.started:
		return false
	case c.now < unsetClock && v.time >= unsetClock:
		return true
	case v.trust == steady && c.isHalf(c.far) && v.time <= c.horizon+(halfTicks+1)*c.step:
		return run >= halfTicks
	case v.trust == steady || c.doubted.Len() >= c.room():
		return run >= max(loneTicks, c.ticks.covering(time.Hour))
	}
	return run >= max(loneTicks, c.ticks.covering(24*time.Hour))
}
