package processor

import "github.com/shiftwatch-stream/shiftwatch/processor/internal/row"

// quietest holds the earliest tick at which a live stream was last seen, or anyTick where there is none.
type quietest struct {
	ofAll       int64 // this stream is the next to be forgotten
	ofNotSilent int64 // and this one the next to fall silent
}

func (q *quietest) note(st *stream) {
	q.ofAll = min(q.ofAll, st.seen)
	if !st.silent {
		q.ofNotSilent = min(q.ofNotSilent, st.seen)
	}
}

// deadlines is how a tick stands for the streams of one profile.
type deadlines struct {
	ignored           bool
	silent, forgotten int64 // a stream is so if it was last seen at this tick or earlier
	quiet             quietest
}

// deadlinesAt returns each profile's deadlines, with no stream noted yet. They are valid until the next call.
func (w *Worker) deadlinesAt(tick int64) []deadlines {
	w.sweep.deadlines = w.sweep.deadlines[:0]
	for _, p := range w.profiles.list {
		w.sweep.deadlines = append(w.sweep.deadlines, deadlines{
			ignored:   p.ignored.has(tick),
			silent:    p.ignored.before(tick, w.sweep.silenceAfter),
			forgotten: p.ignored.before(tick, w.sweep.forgetAfter),
			quiet:     quietest{anyTick, anyTick},
		})
	}
	return w.sweep.deadlines
}

// findQuietest notes every live stream in the deadlines of a tick.
func (w *Worker) findQuietest(tick int64) {
	deadlines := w.deadlinesAt(tick)
	for slot := range uint32(len(w.names.records)) {
		if st := row.As[stream](w.rows.at(slot)); st.live {
			deadlines[w.places[slot].profile].quiet.note(st)
		}
	}
}

// dueAfter returns the first tick after the closed one that needs a pass even without values. Every live
// stream has been noted in that tick's deadlines.
func (w *Worker) dueAfter(closed int64) int64 {
	due := int64(anyTick)
	for i, by := range w.sweep.deadlines {
		ignored := w.profiles.list[i].ignored
		next := ignored.after(closed, 1)
		switch {
		case by.quiet.ofAll == anyTick:
		case w.sweep.fillZeros:
			due = min(due, w.plan.ignored.after(closed, 1))
		default:
			forgotten := ignored.after(by.quiet.ofAll, w.sweep.forgetAfter)
			silent := ignored.after(by.quiet.ofNotSilent, w.sweep.silenceAfter)
			due = min(due, max(next, min(forgotten, silent)))
		}
	}
	return due
}

// firstDue works out the next pass afresh after a restore, since the settings may have changed.
func (w *Worker) firstDue() int64 {
	w.findQuietest(w.clock.closed)
	return w.dueAfter(w.clock.closed)
}
