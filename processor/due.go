package processor

import "github.com/shiftwatch-stream/shiftwatch/processor/internal/row"

// quietest holds the earliest tick at which a live stream was last seen, or anyTick where there is none.
type quietest struct {
	ofAll       int64 // this stream is the next to be forgotten
	ofNotSilent int64 // and this one the next to fall silent
}

func newQuietest() quietest { return quietest{anyTick, anyTick} }

func (q *quietest) note(st *stream) {
	q.ofAll = min(q.ofAll, st.seen)
	if !st.silent {
		q.ofNotSilent = min(q.ofNotSilent, st.seen)
	}
}

// dueAfter returns the first tick after the closed one that needs a pass even without values.
func (w *Worker) dueAfter(closed int64, quiet quietest) int64 {
	ignored := w.plan.ignored
	next := ignored.after(closed, 1)
	switch {
	case quiet.ofAll == anyTick:
		return anyTick
	case w.sweep.fillZeros:
		return next
	}
	forgotten := ignored.after(quiet.ofAll, w.sweep.forgetAfter)
	silent := ignored.after(quiet.ofNotSilent, w.sweep.silenceAfter)
	return max(next, min(forgotten, silent))
}

// firstDue works out the next pass afresh after a restore, since the settings may have changed.
func (w *Worker) firstDue() int64 {
	quiet := newQuietest()
	for slot := range uint32(len(w.names.records)) {
		if st := row.As[stream](w.rows.at(slot)); st.live {
			quiet.note(st)
		}
	}
	return w.dueAfter(w.clock.closed, quiet)
}
