package processor

import (
	"cmp"
	"slices"
	"time"

	"github.com/zeebo/xxh3"
)

// A long jump in time is put to a vote, in which each stream counts once. The vote is taken when a
// stream that is ahead reports for a second tick, since by then its peers have had their turn.
const (
	// loneLaps is for how many ticks a minority must report, with nobody contradicting it, to be
	// believed: most of the fleet may really be gone.
	loneLaps = 16
	// crowd is a number of streams that is not one device. It ends a vote early, to save memory.
	crowd = 4096
	// minHeld is the room for held observations, beyond two for each active stream.
	minHeld = 1 << 16
	// Times more than a day after their own record was written are wrong without a vote. Record
	// timestamps before 2001 are themselves unset.
	maxAfterWritten, minWritten = int64(24 * time.Hour), int64(1e18)
)

// round is the vote under way.
type round struct {
	held   Batch            // not yet used or rejected, in the order of the log; some are from lost rounds
	ahead  map[uint64]voter // the streams that have been ahead in this round, by hash
	onTime int              // the streams that have been on time since the round began
}

type voter struct {
	first    int64 // the time that it jumped to
	lastTick int64
	laps     int
}

func (c *clock) hold(name []byte, hash uint64, it *item) {
	if written := it.origin.Written; written > minWritten && it.time-written > maxAfterWritten {
		c.refuse(name, it, "ahead", "its time is %s, but the record was written at %s", stamp(it.time), stamp(written))
		return
	}
	r := &c.round
	if len(r.ahead) == 0 {
		r.ahead, r.onTime = map[uint64]voter{}, 0
	}
	r.held.add(name, it)
	v, known := r.ahead[hash]
	lapped := known && c.tick > v.lastTick
	switch {
	case !known:
		r.ahead[hash] = voter{first: it.time, lastTick: c.tick}
	case lapped:
		r.ahead[hash] = voter{v.first, c.tick, v.laps + 1}
	}
	full := r.held.Len() >= minHeld+2*c.sink.active()
	switch {
	case c.contradicted():
		if lapped || full {
			c.dismiss(full)
		}
	case full, lapped && v.laps >= loneLaps, c.quorum() && (lapped || len(r.ahead) >= crowd):
		c.jump()
	}
}

func (c *clock) contradicted() bool {
	return c.round.onTime >= len(c.round.ahead) && c.now >= unsetClock
}

func (c *clock) quorum() bool { return 2*len(c.round.ahead) > c.sink.active() }

// reach is how far ahead an observation may wait for the clock to catch up, after a lost vote. A
// device that runs a few minutes fast loses nothing.
func (c *clock) reach() int64 { return max(int64(time.Hour), 10*min(c.step, int64(year))) }

// review follows the closing of a tick: the clock may have caught up, and a stream that jumped
// only once never asks for a vote itself.
func (c *clock) review() {
	c.release()
	if c.contradicted() {
		c.dismiss(false)
	}
}

// release uses the held observations that the clock has caught up with. They do not move it, or a
// fast device would drag it along.
func (c *clock) release() {
	c.sift(func(name []byte, it *item) bool {
		if it.time <= c.now+c.step {
			c.storeHeld(name, it)
		}
		return it.time > c.now+c.step
	})
}

// dismiss ends a lost vote, rejecting what is out of reach, or everything.
func (c *clock) dismiss(all bool) {
	c.round.ahead = nil
	c.rejectAfter(c.now + c.reach())
	if all {
		c.release()
		c.rejectAfter(c.now)
	}
}

func (c *clock) rejectAfter(limit int64) {
	c.sift(func(name []byte, it *item) bool {
		if it.time > limit {
			c.refuse(name, it, "ahead", "its time is %s, and nothing bears out that so much time has passed", stamp(it.time))
		}
		return it.time <= limit
	})
}

// sift keeps the held observations for which keep is true.
func (c *clock) sift(keep func(name []byte, it *item) bool) {
	held := c.round.held
	c.round.held = Batch{}
	for i := range held.items {
		if it := &held.items[i]; keep(held.name(it), it) {
			c.round.held.add(held.name(it), it)
		}
	}
	if c.round.held.Len() == 0 {
		c.round.ahead = nil
	}
}

// jump ends a won vote. The clock goes to the median of the voters, so that a wrong clock among
// them gains nothing, and whatever lies beyond is admitted afresh.
func (c *clock) jump() {
	var times []int64
	for _, v := range c.round.ahead {
		times = append(times, v.first)
	}
	slices.Sort(times)
	if set, _ := slices.BinarySearch(times, unsetClock); set < len(times) {
		times = times[set:]
	}
	target := times[(len(times)-1)/2]

	held := c.round.held
	c.believe(target)
	c.round = round{}
	for i := range held.items {
		if it, name := &held.items[i], held.name(&held.items[i]); it.time > target {
			c.admit(name, xxh3.Hash(name), it)
		} else {
			c.round.onTime++ // it speaks against those before it that are still ahead
		}
	}
}

// believe uses the held observations up to the target in order of time, moving the clock with them.
func (c *clock) believe(target int64) {
	var due Batch
	c.sift(func(name []byte, it *item) bool {
		switch {
		case it.time < unsetClock && target >= unsetClock && !c.started:
			c.refuse(name, it, "late", "its time is %s, while the partition starts at %s", stamp(it.time), stamp(target))
		case it.time <= target:
			due.add(name, it)
		}
		return it.time > target
	})
	slices.SortStableFunc(due.items, func(a, b item) int { return cmp.Compare(a.time, b.time) })
	for i := range due.items {
		it := &due.items[i]
		if !c.started {
			c.started, c.now = true, it.time
		}
		c.storeHeld(due.name(it), it)
		c.moveTo(it.time)
	}
}

// settle decides what it can when no more observations are coming: it follows a majority, and then
// believes each time that trust accepts, but nothing after the limit.
func (c *clock) settle(limit int64, trust func(t int64) bool) {
	for c.round.held.Len() > 0 {
		earliest := slices.MinFunc(c.round.held.items, func(a, b item) int { return cmp.Compare(a.time, b.time) }).time
		switch {
		case earliest > limit:
			return
		case len(c.round.ahead) > 0 && !c.contradicted() && c.quorum() && !c.votesAfter(limit):
			c.jump()
		case !c.started || trust(earliest):
			c.believe(min(earliest+c.step, limit))
		default:
			return
		}
	}
}

func (c *clock) votesAfter(limit int64) bool {
	for _, v := range c.round.ahead {
		if v.first > limit {
			return true
		}
	}
	return false
}

// finish settles every held observation at the end of the input. Nobody can be made late any more,
// so only a minority's jump of over a year is disbelieved.
func (c *clock) finish() {
	c.settle(maxEventTime, func(t int64) bool { return t <= c.now+max(int64(year), c.reach()) })
	c.rejectAfter(-maxEventTime)
}

// idle settles what the wall clock can, after a quiet time, and returns the last tick that has had
// its chance by the wall clock. Closing a later one would make the rest of a long tick late.
func (c *clock) idle(wall time.Time, quiet, idleAfter time.Duration) (lastTick int64) {
	now := wall.UnixNano()
	if c.aheadOf(wall) { // generated data can run ahead of the wall clock, which then says nothing
		c.settle(maxEventTime, func(t int64) bool { return t <= c.now+c.reach() })
		return anyTick
	}
	c.rejectAfter(now + c.reach())
	c.settle(now+c.step, func(t int64) bool { return t <= c.now+c.reach() || t >= now-int64(quiet)-c.reach() })
	return c.ticks.of(now-min(c.grace, int64(idleAfter))) - 1
}

func (c *clock) aheadOf(wall time.Time) bool { return c.started && c.now > wall.UnixNano()+c.step }
