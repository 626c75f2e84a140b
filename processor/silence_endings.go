package processor

import (
	"container/heap"
	"iter"
	"maps"
)

// endings lets a tick find the open silences that no worker will end, without a look at the rest. No checkpoint holds it.
type endings struct {
	queue       endingQueue // which also has silences that have ended otherwise
	byPartition map[int]int // how many are open
}

// ending is the tick at which the stream with the hash is due to be forgotten.
type ending struct {
	tick int64
	hash uint64
}

func (a *Aggregator) forgottenAt(s silence) int64 {
	wait := a.plan.forgetTicks()
	return max(s.since-1+wait, a.profiles.ignoredOf(s.stream).after(s.since-1, wait))
}

func (a *Aggregator) openSilence(hash uint64, s silence) {
	ss := &a.silences
	ss.remove(hash)
	ss.open[hash] = s
	if ss.endings.byPartition == nil || len(ss.endings.queue) > 2*len(ss.open) {
		a.indexSilences()
		return
	}
	ss.endings.byPartition[s.partition]++
	heap.Push(&ss.endings.queue, ending{a.forgottenAt(s), hash})
}

func (ss *silences) remove(hash uint64) {
	if s, isOpen := ss.open[hash]; isOpen {
		delete(ss.open, hash)
		ss.endings.byPartition[s.partition]--
	}
}

func (a *Aggregator) indexSilences() {
	e := endings{byPartition: map[int]int{}}
	for hash, s := range a.silences.open {
		e.byPartition[s.partition]++
		e.queue = append(e.queue, ending{a.forgottenAt(s), hash})
	}
	heap.Init(&e.queue)
	a.silences.endings = e
}

// silencesThatMayEnd yields at least those that endLapsed ends.
func (a *Aggregator) silencesThatMayEnd() iter.Seq2[uint64, silence] {
	ss := &a.silences
	for partition, open := range ss.endings.byPartition {
		if open > 0 && (a.plan.SilenceAfter == 0 || partition != unknownPartition && a.standing[partition].silent == 0) {
			return maps.All(ss.open)
		}
	}
	return func(yield func(uint64, silence) bool) {
		for queue := &ss.endings.queue; len(*queue) > 0 && (*queue)[0].tick <= a.join.taken; {
			hash := heap.Pop(queue).(ending).hash
			if s, isOpen := ss.open[hash]; isOpen && !yield(hash, s) {
				return
			}
		}
	}
}

// endingQueue is a heap, earliest first.
type endingQueue []ending

func (q *endingQueue) Len() int           { return len(*q) }
func (q *endingQueue) Less(i, j int) bool { return (*q)[i].tick < (*q)[j].tick }
func (q *endingQueue) Swap(i, j int)      { (*q)[i], (*q)[j] = (*q)[j], (*q)[i] }
func (q *endingQueue) Push(e any)         { *q = append(*q, e.(ending)) }

func (q *endingQueue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
