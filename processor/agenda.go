package processor

import (
	"iter"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/mintree"
)

// A tick visits only the blocks of slots in which a stream has a value or falls due. A visit changes nothing of
// any other stream, so the result is that of a pass over all of them.

// blockSlots divides pageRows. So many rows fit the nearest cache, and a number for each block is a byte a stream.
const blockSlots = 8

// block is the slots in [first, end).
type block struct{ first, end uint32 }

func (b block) number() int { return int(b.first / blockSlots) }

func (w *Worker) block(number int) block {
	return block{uint32(number * blockSlots), uint32(min((number+1)*blockSlots, len(w.names.records)))}
}

// blocks yields all of them.
func (w *Worker) blocks(yield func(block) bool) {
	for number := range (len(w.names.records) + blockSlots - 1) / blockSlots {
		if !yield(w.block(number)) {
			return
		}
	}
}

// agenda holds, for each block, the tick from which it needs a visit. No checkpoint holds it.
type agenda struct{ due mintree.Tree }

// add has the next pass visit the slot.
func (a *agenda) add(slot uint32) { a.due.Set(int(slot/blockSlots), noTick) }

func (a *agenda) set(b block, due int64) { a.due.Set(b.number(), due) }

// first returns the earliest tick on the agenda, or anyTick.
func (a *agenda) first() int64 { return min(a.due.Least(), anyTick) }

// blocksDue yields in order the blocks that have one of the values or are due by the tick, or else all of them.
// The caller must schedule each anew.
func (w *Worker) blocksDue(tick int64, values *openTick, all bool) iter.Seq[block] {
	return func(yield func(block) bool) {
		if all {
			w.blocks(yield)
			return
		}
		for slot := range values.few {
			w.agenda.add(slot)
		}
		for number := w.agenda.due.Next(0, tick); number >= 0; number = w.agenda.due.Next(number+1, tick) {
			if !yield(w.block(number)) {
				return
			}
		}
	}
}

// reindex works out the agenda and the roll of a worker that has just been restored, and its next pass, since the
// settings may have changed.
func (w *Worker) reindex() {
	w.setDeadlines(w.clock.closed)
	for b := range w.blocks {
		if w.options.Routes > 0 {
			w.scheduleRouted(b)
			continue
		}
		w.schedule(b)
		w.enrol(b)
	}
	if w.sweep.due != anyTick {
		w.sweep.due = min(w.sweep.due, w.dueAfter(w.clock.closed))
	}
}
