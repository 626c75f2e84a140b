package processor

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// join lines up the summaries of several partitions by tick. A tick is complete when every
// partition has either reported it or been excused from it.
type join struct {
	sources []source
	taken   int64 // every tick up to this one has been handed on
	unset   int64 // the first tick that a clock which was never set does not reach
}

// source is one partition's side of a join.
type source struct {
	through int64 // it has reported every tick up to this one
	excused int64 // ticks up to this one are complete without it; anyTick once it no longer exists
	offered int64 // what its next word of being idle will excuse it from
	quiet   int64 // while it is idle, the tick that it would have closed by now; else noTick

	parts []entry    // of a summary whose last part has not come
	queue []*Summary // of ticks not yet handed on, in order
}

func newJoin(length ticks) join { return join{taken: noTick, unset: length.of(unsetClock)} }

func (j *join) grow(partitions int) {
	for len(j.sources) < min(partitions, maxPartitions) {
		j.sources = append(j.sources, source{through: noTick, excused: noTick, offered: noTick, quiet: noTick})
	}
	for i := range min(partitions, len(j.sources)) {
		if src := &j.sources[i]; src.excused == anyTick {
			src.excused = noTick
			src.offered = noTick
			src.quiet = noTick
		}
	}
}

// resize waits for exactly this many partitions, until grow names more.
func (j *join) resize(partitions int) {
	j.grow(partitions)
	for i := max(partitions, 1); i < len(j.sources); i++ {
		j.sources[i].excused, j.sources[i].quiet = anyTick, anyTick
	}
}

// Resize is Grow for a number that is known to be exact, as when a topic has been made anew. Further
// partitions are no longer waited for, and their streams no longer count.
func (a *Aggregator) Resize(partitions int) {
	a.Grow(partitions)
	a.join.resize(partitions)
	for i := max(partitions, 1); i < len(a.standing); i++ {
		last := a.standing[i] // it would stand for ever
		if queue := a.join.sources[i].queue; len(queue) > 0 {
			last = queue[len(queue)-1]
		}
		entries := slices.DeleteFunc(last.entries, func(e entry) bool { return e.role == roleEvidence })
		*last = Summary{partition: i, through: last.through, tick: last.tick, counts: counts{born: last.born}, entries: entries}
	}
}

// Resize makes Merge wait for exactly this many routers, until it is told of more.
func (w *Worker) Resize(routers int) { w.merge.resize(routers) }

// add takes a partition's next summary. It reports whether the summary is whole and new but has no
// place in the queue: it is about no tick, or comes from a partition that woke behind the rest.
func (j *join) add(s *Summary) (loose bool) {
	j.grow(s.partition + 1)
	src := &j.sources[s.partition]
	if s.tick != noTick && s.tick <= src.through {
		return false
	}
	if s.part == 0 {
		src.parts = nil
	}
	if s.more {
		src.parts = append(src.parts, s.entries...)
		return false
	}
	if src.parts != nil {
		s.entries, src.parts = append(src.parts, s.entries...), nil
	}

	src.through, src.quiet = max(src.through, s.through), noTick
	if s.idle {
		// Being idle excuses a partition only from what the others had reported by its previous
		// such word: it was then seen to be drained well after they closed those ticks. So when a
		// pause ends on all partitions at once, the first to wake does not run ahead of the rest.
		src.excused = max(src.excused, src.offered)
		src.offered = min(j.furthest(), s.excusable)
		src.quiet = s.quiet
	}
	if s.tick <= j.taken {
		return true
	}
	src.queue = append(src.queue, s)
	return false
}

// next hands on the summaries of the next complete tick in which anything happened, which is then
// j.taken. It returns nil when there is none.
func (j *join) next() (summaries []*Summary) {
	complete, _ := j.reached()
	if complete <= j.taken {
		return nil
	}
	// Where nothing happened, go only as far as some partition has stopped. An idle one can be excused
	// from ticks far beyond its own, and passing those would leave all its next summaries untested.
	tick, queued := j.taken, int64(anyTick)
	for i := range j.sources {
		src := &j.sources[i]
		if src.through <= complete {
			tick = max(tick, src.through)
		}
		if len(src.queue) > 0 {
			queued = min(queued, src.queue[0].tick)
		}
	}
	if queued <= complete {
		tick = queued
	}
	for i := range j.sources {
		if src := &j.sources[i]; len(src.queue) > 0 && src.queue[0].tick == tick {
			summaries, src.queue[0] = append(summaries, src.queue[0]), nil
			src.queue = src.queue[1:]
		}
	}
	j.taken = tick
	return summaries
}

func (j *join) furthest() int64 {
	furthest := int64(noTick)
	for i := range j.sources {
		furthest = max(furthest, j.sources[i].through)
	}
	return furthest
}

// reached returns the last complete tick, and the partition that holds back the next one that
// another has reported, or -1.
func (j *join) reached() (tick int64, slowest int) {
	furthest := j.furthest()
	tick, slowest = furthest, -1
	for i := range j.sources {
		src := &j.sources[i]
		// A device with an unset clock, alone on its partition, would hold everyone back for ever.
		stuck := src.through != noTick && src.through < j.unset && furthest >= j.unset
		if passed := max(src.through, src.excused); passed < tick && !stuck {
			tick, slowest = passed, i
		}
	}
	return tick, slowest
}

func (j *join) code(c *wire.Codec) {
	codeTick(c, &j.taken)
	wire.Slice(c, &j.sources, func(src *source) {
		for _, tick := range []*int64{&src.through, &src.excused, &src.offered, &src.quiet} {
			codeTick(c, tick)
		}
		wire.Slice(c, &src.parts, func(e *entry) { e.code(c) })
		codeSummaries(c, &src.queue)
	})
}
