package processor

import (
	"cmp"
	"slices"
)

// join lines up the summaries of several partitions by tick. A tick is complete when every
// partition's watermark has reached it, apart from those that were idle.
type join struct {
	sources []source
	taken   int64 // every tick up to this one has been handed on
	unset   int64 // the first tick that a clock which was never set does not reach
}

// source is one partition's side of a join.
type source struct {
	watermark       int64 // it has reported every tick up to this one
	idleThrough     int64 // ticks up to this one are complete without it; anyTick once it no longer exists
	nextIdleThrough int64 // what idleThrough becomes at its next heartbeat
	wallTick        int64 // while it is idle, the tick that it would have closed by now; else noTick
	// It was seen to be drained after the ticks up to quietThrough had passed by some partition's wall clock.
	quietThrough, nextQuietThrough int64
	streams                        int // in its last tick

	fragments []entry    // of a summary whose last fragment has not come
	queue     []*Summary // of ticks not yet handed on, in order
}

func newJoin(length ticks) join { return join{taken: noTick, unset: length.of(unsetClock)} }

func (j *join) grow(partitions int) {
	for len(j.sources) < min(partitions, maxPartitions) {
		j.sources = append(j.sources, source{
			watermark: noTick, idleThrough: noTick, nextIdleThrough: noTick, wallTick: noTick,
			quietThrough: noTick, nextQuietThrough: noTick,
		})
	}
	for i := range min(partitions, len(j.sources)) {
		if src := &j.sources[i]; src.idleThrough == anyTick {
			src.idleThrough = noTick
			src.nextIdleThrough = noTick
			src.wallTick = noTick
		}
	}
}

// resize waits for exactly this many partitions, until grow names more.
func (j *join) resize(partitions int) {
	j.grow(partitions)
	for i := max(partitions, 1); i < len(j.sources); i++ {
		j.sources[i].idleThrough, j.sources[i].wallTick = anyTick, anyTick
	}
}

// Resize makes Merge wait for exactly this many routers, until it is told of more.
//
// It is exported for the service's own use.
func (w *Worker) Resize(routers int) { w.merge.resize(routers) }

// add takes a partition's next summary. It reports whether the summary is whole and new but has no
// place in the queue: it is about no tick, or comes from a partition that woke behind the rest.
func (j *join) add(s *Summary) (unqueued bool) {
	j.grow(s.partition + 1)
	src := &j.sources[s.partition]
	if s.tick != noTick && s.tick <= src.watermark {
		return false
	}
	if s.fragment == 0 {
		src.fragments = nil
	}
	if s.more {
		src.fragments = append(src.fragments, s.entries...)
		return false
	}
	if src.fragments != nil {
		s.entries, src.fragments = append(src.fragments, s.entries...), nil
	}

	src.watermark, src.wallTick = max(src.watermark, s.watermark), noTick
	if s.tick != noTick {
		src.streams = s.live
	}
	if s.heartbeat {
		j.takeHeartbeat(src, s)
	}
	if s.tick <= j.taken {
		return true
	}
	src.queue = append(src.queue, s)
	return false
}

// takeHeartbeat lets the join go on without a partition. A heartbeat covers only what the others had reported by
// the one before it: the partition was then seen to be drained well after they closed those ticks. So when all
// partitions wake at once, the first does not run ahead of the rest.
//
// Nor does it cover a tick that neither its wall clock nor most streams have passed. So a fast device that has a
// partition to itself takes nobody with it.
func (j *join) takeHeartbeat(src *source, s *Summary) {
	src.wallTick = s.wallTick
	if s.idleLimit == noTick {
		return
	}
	limit := s.idleLimit
	if limit < j.furthest() {
		limit = max(limit, j.passedByMost())
	}
	src.idleThrough = max(src.idleThrough, src.nextIdleThrough)
	src.nextIdleThrough = min(j.furthest(), limit)
	src.quietThrough, src.nextQuietThrough = src.nextQuietThrough, min(j.furthestByWall(), limit)
}

// passedByMost returns the last tick that the partitions with most of the streams have reported.
func (j *join) passedByMost() int64 {
	reporting := slices.DeleteFunc(slices.Clone(j.sources), func(src source) bool { return src.watermark == noTick || src.idleThrough == anyTick })
	slices.SortFunc(reporting, func(a, b source) int { return cmp.Compare(b.watermark, a.watermark) })
	lead := 0 // of the streams that have passed a tick, over those that have not
	for i := range reporting {
		lead -= max(reporting[i].streams, 1)
	}
	for i := range reporting {
		lead += 2 * max(reporting[i].streams, 1)
		if lead > 0 {
			return reporting[i].watermark
		}
	}
	return noTick
}

// passedByWall returns the last tick that every partition would have closed by the time of the heartbeat, where all
// are idle and have nothing queued. Else it returns noTick.
func (j *join) passedByWall(heartbeat *Summary) int64 {
	passed := int64(anyTick)
	for i := range j.sources {
		if len(j.sources[i].queue) > 0 {
			return noTick
		}
		passed = min(passed, j.sources[i].wallTick)
	}
	if passed == anyTick { // none has a clock: their state is lost, and their records too
		passed = heartbeat.idleLimit
	}
	if passed == anyTick || !heartbeat.heartbeat {
		return noTick
	}
	return passed
}

// next hands on the summaries of the next complete tick in which anything happened, which is then
// j.taken. It returns nil when there is none.
func (j *join) next() (summaries []*Summary) {
	complete, _ := j.reached()
	if complete <= j.taken {
		return nil
	}
	// Where nothing happened, go only as far as some partition has stopped. An idle one's heartbeats
	// can cover ticks far beyond its own, and passing those would leave all its next summaries untested.
	tick, queued := j.taken, int64(anyTick)
	for i := range j.sources {
		src := &j.sources[i]
		if src.watermark <= complete {
			tick = max(tick, src.watermark)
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
		furthest = max(furthest, j.sources[i].watermark)
	}
	return furthest
}

// furthestByWall returns the last tick that an idle partition would have closed by now. The others' words do not
// count, since one that has long been unused counts its quiet from its last restart.
func (j *join) furthestByWall() int64 {
	furthest := int64(noTick)
	for i := range j.sources {
		if tick := j.sources[i].wallTick; tick != anyTick {
			furthest = max(furthest, tick)
		}
	}
	return furthest
}

// quiet returns the last tick in which no partition that still exists can have had a record on time.
func (j *join) quiet() int64 {
	quiet := j.furthestByWall()
	for i := range j.sources {
		if src := &j.sources[i]; src.idleThrough != anyTick {
			quiet = min(quiet, src.quietThrough)
		}
	}
	return quiet
}

// reached returns the last complete tick, and the partition that holds back the next one that
// another has reported, or -1.
func (j *join) reached() (tick int64, slowest int) {
	furthest := j.furthest()
	tick, slowest = furthest, -1
	for i := range j.sources {
		src := &j.sources[i]
		// A device with an unset clock, alone on its partition, would hold everyone back for ever.
		stuck := src.watermark != noTick && src.watermark < j.unset && furthest >= j.unset
		if passed := max(src.watermark, src.idleThrough); passed < tick && !stuck {
			tick, slowest = passed, i
		}
	}
	return tick, slowest
}
