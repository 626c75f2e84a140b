package processor

// A voter keeps its seat until the majority has closed so many ticks after its last one. More would protect streams
// that report more rarely, but delay a topic whose names keep changing by as much.
const missedTicks = 2

// vote counts a vote in place of the last from its seat, and reports whether the source is doubted.
// It must not be outranked.
func (c *clock) vote(source uint64, t int64) (isDoubted bool) {
	v := c.panel.seatOf(source)
	c.tally(v, -1)
	if v.source != source {
		*v = voter{source: source}
	} else if v.time < c.closeAt && v.time < t && v.time >= -maxEventTime && c.tick > c.closed {
		c.movingOn = true
	}
	v.time = t
	v.heard = true
	c.tally(v, 1)
	return v.isDoubted()
}

// tally adds a voter to the count, or takes it out. A doubted one has no say.
func (c *clock) tally(v *voter, votes int) {
	if v.isDoubted() || v.time < -maxEventTime {
		return
	}
	c.count.all += votes
	if v.time >= c.closeAt {
		c.count.past += votes
	}
	if v.time > c.horizon {
		c.count.far += votes
	}
}

func (c *clock) isMajority(votes int) bool { return 2*votes > c.count.all }
func (c *clock) isHalf(votes int) bool     { return 2*votes >= c.count.all }

// isCarried reports whether the vote to close the next tick is won. Where it takes a jump, that is left to confirm.
func (c *clock) isCarried() bool { return c.isMajority(c.count.past) && !c.isMajority(c.count.far) }

// carry closes the ticks that the majority has passed. The last observation was of the given time.
func (c *clock) carry(last int64) {
	for c.isCarried() {
		c.advance(c.panel.earliestFrom(c.closeAt))
	}
	c.conclude(last)
}

// conclude follows a vote that was won with an observation of the given time. Whatever came before that one, and
// is far ahead of it, has a wrong clock.
func (c *clock) conclude(last int64) {
	credit := !c.isHalf(c.count.past) // or else those on time may just be catching up
	if c.now >= unsetClock {
		// Streams that report in turn lie as far before the clock as the panel reaches behind it.
		c.doubtAfter(max(last+c.lead(), c.now+c.grace+c.ticks.start(missedTicks+1)))
		c.expelFrom(last)
	}
	c.renewPanel(credit, c.ticks.start(c.closed+1-missedTicks))
}

func (c *clock) renewPanel(credit bool, keepFrom int64) {
	c.panel.appraise(c.closeAt, credit)
	c.panel.dropBefore(keepFrom, c.now-c.reach()) // a device that uploads now and then must not shed its doubt
	c.survey()
}

// confirm takes an observation that is ahead, before its vote is counted. Where it is of a later tick,
// it bears out the votes before it. So no single stray time moves the clock far, even if all the streams give it.
func (c *clock) confirm(source uint64, it *item) {
	later := c.tick > c.lastAhead
	c.lastAhead = c.tick
	if later && c.jump(c.tickStart-1, it.time >= unsetClock) {
		c.conclude(it.time)
	}
	if v := c.panel.find(source); c.started && v != nil && v.time > c.horizon && v.time < c.tickStart {
		c.goOnAlone(v, it)
	}
}

// jump follows a majority that is ahead, no further than the limit, and reports whether the clock has moved.
// isSet says that some stream's clock is set, so that the partition is not to start in 1970.
func (c *clock) jump(limit int64, isSet bool) (moved bool) {
	if !c.started && isSet {
		c.dropUnset()
	}
	for c.isMajority(c.count.far) {
		to := c.panel.earliestFrom(c.horizon + 1)
		if to > limit {
			break
		}
		c.advance(to)
		moved = true
	}
	return moved
}
