package processor

import (
	"cmp"
	"slices"
)

// So many observations can wait for the clock, beyond two for each active stream, and as many doubted ones.
const minRoom = 1 << 16

func (c *clock) room() int { return minRoom + 2*c.sink.active() }

// held returns the number of observations that are neither used nor rejected yet.
func (c *clock) held() int { return c.ahead.Len() + c.doubted.Len() }

// hold keeps an observation that is ahead until the clock comes.
func (c *clock) hold(name []byte, it *item, isDoubted bool) {
	if isDoubted {
		c.holdDoubted(name, it)
		return
	}
	c.ahead.add(name, it)
	if c.ahead.Len() >= c.room() {
		c.makeRoom(c.limitOf(it))
	}
}

func (c *clock) holdDoubted(name []byte, it *item) {
	if c.doubted.Len() < c.room() {
		c.doubted.add(name, it)
	} else {
		c.refuseAhead(name, it)
	}
}

func (c *clock) refuseAhead(name []byte, it *item) {
	c.refuse(name, it, "ahead", "its time is %s, and most of the partition's streams have not come so far", stamp(it.time))
}

// makeRoom stops waiting for the majority. The clock follows the earlier half of what is ahead, where that is
// within the limit, and follows on from its time or goes through several ticks. A mere flood gains nothing.
func (c *clock) makeRoom(limit int64) {
	times := c.ahead.times()
	first, middle, last := times[0], times[len(times)/2], times[len(times)-1]
	goesOn := first <= c.horizon+c.step || c.ticks.of(first) < c.ticks.of(last)
	switch {
	case c.jump(maxEventTime, false):
		c.conclude(last)
	case c.inOrder || goesOn && middle <= limit:
		c.overrule(middle)
	default:
		c.doubtAfter(c.horizon)
	}
}

// times returns the observations' times, in order.
func (b *Batch) times() []int64 {
	times := make([]int64, b.Len())
	for i := range b.items {
		times[i] = b.items[i].time
	}
	slices.Sort(times)
	return times
}

// extract takes out the observations whose time is chosen, and passes each to take.
func (b *Batch) extract(chosen func(t int64) bool, take func(name []byte, it *item)) {
	if !slices.ContainsFunc(b.items, func(it item) bool { return chosen(it.time) }) {
		return
	}
	all := *b
	*b = Batch{}
	for i := range all.items {
		if it := &all.items[i]; chosen(it.time) {
			take(all.name(it), it)
		} else {
			b.add(all.name(it), it)
		}
	}
}

func upTo(limit int64) func(int64) bool   { return func(t int64) bool { return t <= limit } }
func beyond(limit int64) func(int64) bool { return func(t int64) bool { return t > limit } }

// release uses the observations that wait for the time, in its order. Ticks close behind them, so that few are open at once.
func (c *clock) release(limit int64) {
	if c.held() == 0 {
		return
	}
	var due Batch
	c.doubted.extract(upTo(limit), due.add)
	c.ahead.extract(upTo(limit), due.add)
	slices.SortStableFunc(due.items, func(a, b item) int { return cmp.Compare(a.time, b.time) })
	for i := range due.items {
		it := &due.items[i]
		c.storeHeld(due.name(it), it)
		c.closeBy(it.time)
	}
}

// admitNear uses the observations that are no longer ahead. Doubted ones wait until the clock has reached them, or an
// idle partition would close their ticks before the other streams had had their turn.
func (c *clock) admitNear() { c.ahead.extract(upTo(c.horizon), c.storeHeld) }

// storeHeld uses an observation that has waited, unless its tick has closed meanwhile.
func (c *clock) storeHeld(name []byte, it *item) {
	if tick := c.ticks.of(it.time); tick > c.closed {
		c.sink.store(name, it.source(name), it, tick)
	} else {
		c.refuse(name, it, "late", "its time is %s, and that tick is closed", stamp(it.time))
	}
}

// doubtAfter takes whatever is beyond the time to come from a wrong clock, and reports whether that is news.
func (c *clock) doubtAfter(limit int64) (changed bool) {
	before := c.ahead.Len()
	c.ahead.extract(beyond(limit), c.holdDoubted)
	if c.panel.doubtAfter(limit) {
		c.survey()
		return true
	}
	return c.ahead.Len() != before
}

// expelFrom rejects the doubted observations that are out of reach of the time. Those that lead on from it are
// kept however far they go: their streams may be the healthy ones, while the majority catches up after an outage.
func (c *clock) expelFrom(t int64) {
	if slices.ContainsFunc(c.doubted.items, func(it item) bool { return it.time > t+c.reach() }) {
		c.doubted.extract(beyond(c.lastInReach(t, maxEventTime)), c.refuseAhead)
	}
}

// lastInReach returns the latest time up to the limit to which the doubted observations lead, with no gap out of reach.
func (c *clock) lastInReach(from, limit int64) int64 {
	for _, t := range c.doubted.times() {
		if t <= min(from+c.reach(), limit) {
			from = max(from, t)
		}
	}
	return from
}

// dropUnset rejects what has come from clocks that were never set, before the partition has started.
func (c *clock) dropUnset() {
	c.ahead.extract(upTo(unsetClock-1), func(name []byte, it *item) {
		c.refuse(name, it, "late", "its time is %s, while other streams' are after 1980", stamp(it.time))
	})
	c.panel.dropBefore(unsetClock, unsetClock)
	c.survey()
}
