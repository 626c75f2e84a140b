package processor

import (
	"cmp"
	"slices"
	"time"
)

// A long jump in time is put to a vote, in which each stream counts once. The vote is usually taken
// when a stream that is ahead reports for a second tick, since by then its peers have had their turn.
const (
	// loneTicks is through how many ticks a minority must go, with nobody contradicting it, to be
	// believed: most of the fleet may really be gone.
	loneTicks = 16
	// staggeredTicks ends a vote among streams that report one after another, whose lap is long.
	staggeredTicks = 4
	// crowd is a number of streams that is not one device. It ends a vote early, to save memory.
	crowd = 4096
	// minRoom is for how many observations a vote has room, beyond two for each active stream. The
	// same goes for those that wait after a lost vote.
	minRoom = 1 << 16
	// Times more than a day after their own record was written are wrong without a vote. Record
	// timestamps before 2001 are themselves unset.
	maxAfterWritten, minWritten = int64(24 * time.Hour), int64(1e18)
)

// round is the vote under way.
type round struct {
	held     Batch            // the observations that are ahead, in the order of the log
	ahead    map[uint64]voter // their streams, by hash; nil where there is no vote
	onTime   int              // the streams that have been on time since the round began
	furthest int64            // the latest tick among them
	advances int              // how often that has risen
}

type voter struct{ time, tick int64 } // of its first observation in the round

func (c *clock) hold(name []byte, hash uint64, it *item) {
	if written := it.origin.Written; written > minWritten && it.time-written > maxAfterWritten {
		c.refuse(name, it, "ahead", "its time is %s, but the record was written at %s", stamp(it.time), stamp(written))
		return
	}
	r := &c.round
	if len(r.ahead) == 0 {
		*r = round{ahead: map[uint64]voter{}, furthest: c.tick}
	} else if c.tick > r.furthest {
		r.furthest, r.advances = c.tick, r.advances+1
	}
	r.held.add(name, it)
	v, known := r.ahead[hash]
	if !known {
		r.ahead[hash] = voter{it.time, c.tick}
	}

	lapped, full := known && c.tick > v.tick, r.held.Len() >= c.room()
	// A round that is merely a little late can harm nobody but itself, so its majority is enough.
	slight := c.started && it.time <= c.now+c.step+c.step/2
	switch {
	case c.contradicted():
		if lapped || full {
			c.dismiss()
		}
	case r.advances >= loneTicks,
		c.quorum() && (lapped || full || slight || r.advances >= staggeredTicks || len(r.ahead) >= crowd):
		c.jumpTo(c.median())
	case full: // a minority that floods gains nothing by it; its votes stand
		c.setAside()
	}
}

func (c *clock) room() int { return minRoom + 2*c.sink.active() }

func (c *clock) contradicted() bool {
	return c.round.onTime >= len(c.round.ahead) && c.now >= unsetClock
}

func (c *clock) quorum() bool { return 2*len(c.round.ahead) > c.sink.active() }

// median returns the time to which a won vote takes the clock. A wrong clock among the voters gains nothing.
func (c *clock) median() int64 {
	var times []int64
	for _, v := range c.round.ahead {
		times = append(times, v.time)
	}
	slices.Sort(times)
	if set, _ := slices.BinarySearch(times, unsetClock); set < len(times) {
		times = times[set:]
	}
	return times[(len(times)-1)/2]
}

// jumpTo ends the round. It uses the observations up to the target in order of time, moving the
// clock with them, and admits afresh those of the round that lie beyond.
func (c *clock) jumpTo(target int64) {
	held := c.round.held
	c.round = round{}
	var due Batch
	keep := func(name []byte, it *item) bool {
		switch {
		case it.time < unsetClock && target >= unsetClock && !c.started:
			c.refuse(name, it, "late", "its time is %s, while the partition starts at %s", stamp(it.time), stamp(target))
		case it.time <= target:
			due.add(name, it)
		}
		return it.time > target
	}
	c.waiting = c.waiting.sift(keep)
	held.sift(keep)
	slices.SortStableFunc(due.items, func(a, b item) int { return cmp.Compare(a.time, b.time) })
	for i := range due.items {
		it := &due.items[i]
		if !c.started {
			c.started, c.now = true, it.time
		}
		c.storeHeld(due.name(it), it)
		c.moveTo(it.time)
	}
	if c.started {
		c.moveTo(target)
	}
	c.release()

	for i := range held.items {
		if it, name := &held.items[i], held.name(&held.items[i]); it.time > target {
			c.admit(name, it.source(name), it)
		} else {
			c.round.onTime++ // it speaks against those before it that are still ahead
		}
	}
}

// review follows the closing of a tick: the clock may have caught up, and a stream that jumped
// only once never asks for a vote itself.
func (c *clock) review() {
	c.release()
	if len(c.round.ahead) > 0 && c.contradicted() {
		c.dismiss()
	}
}

// release uses the observations that the clock has caught up with. They do not move it, or a fast
// device would drag it along.
func (c *clock) release() {
	keep := func(name []byte, it *item) bool {
		if it.time <= c.now+c.step {
			c.storeHeld(name, it)
		}
		return it.time > c.now+c.step
	}
	c.waiting = c.waiting.sift(keep)
	if held := c.round.held.sift(keep); held.Len() > 0 {
		c.round.held = held
	} else if c.round.held.Len() > 0 {
		c.round = round{}
	}
}

// dismiss ends a lost vote.
func (c *clock) dismiss() {
	c.setAside()
	c.round = round{}
}

// setAside empties the round. What is within reach waits for the clock, and never votes again, so a
// device that runs a few minutes fast loses nothing and moves nothing. The rest is rejected.
func (c *clock) setAside() {
	room := c.room()
	c.round.held = c.round.held.sift(func(name []byte, it *item) bool {
		if it.time <= c.now+c.reach() && c.waiting.Len() < room {
			c.waiting.add(name, it)
		} else {
			c.refuse(name, it, "ahead", "its time is %s, and nothing bears out that so much time has passed", stamp(it.time))
		}
		return false
	})
}

func (c *clock) reach() int64 { return max(int64(time.Hour), 10*min(c.step, int64(year))) }
