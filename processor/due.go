package processor

import "github.com/shiftwatch-stream/shiftwatch/processor/internal/row"

// deadlines is how a tick stands for the streams of one profile.
type deadlines struct {
	tick              int64
	ignored           bool
	silent, forgotten int64 // a stream is so if it was last seen at this tick or earlier
	next              int64 // the next tick that is judged
	ifHeard           int64 // when a stream that is seen in this tick falls due

	spans                       ignored
	untilSilent, untilForgotten int64 // ticks without a value; the first is never the longer
}

// setDeadlines gives each profile those of the tick.
func (w *Worker) setDeadlines(tick int64) {
	w.sweep.deadlines = w.sweep.deadlines[:0]
	untilSilent := min(w.sweep.silenceAfter, w.sweep.forgetAfter)
	for _, p := range w.profiles.list {
		w.sweep.deadlines = append(w.sweep.deadlines, deadlines{
			tick:      tick,
			ignored:   p.ignored.has(tick),
			silent:    p.ignored.before(tick, w.sweep.silenceAfter),
			forgotten: p.ignored.before(tick, w.sweep.forgetAfter),
			next:      p.ignored.after(tick, 1),
			ifHeard:   p.ignored.after(tick, untilSilent),

			spans: p.ignored, untilSilent: untilSilent, untilForgotten: w.sweep.forgetAfter,
		})
	}
}

// dueOf returns the first tick after that of the deadlines in which a live stream falls silent or is forgotten.
func (by *deadlines) dueOf(st *stream) int64 {
	if st.seen == by.tick && !st.silent {
		return by.ifHeard
	}
	return by.dueOfQuiet(st)
}

func (by *deadlines) dueOfQuiet(st *stream) int64 {
	wait := by.untilSilent
	if st.silent {
		wait = by.untilForgotten
	}
	return max(by.next, by.spans.after(st.seen, wait))
}

// schedule puts a block on the agenda for the first tick in which one of its streams falls due.
func (w *Worker) schedule(b block) {
	due := int64(anyTick)
	for slot := b.first; slot < b.end; slot++ {
		if st := row.As[stream](w.rows.at(slot)); st.live {
			due = min(due, w.sweep.deadlines[w.places[slot].profile].dueOf(st))
		}
	}
	w.agenda.set(b, due)
}

// dueAfter returns the first tick after the closed one that needs a pass even without values.
func (w *Worker) dueAfter(closed int64) int64 {
	if w.sweep.fillZeros && w.roll.live > 0 {
		return w.plan.ignored.after(closed, 1)
	}
	return w.agenda.first()
}

// raiseSilences raises the silences that are due by the given tick, without closing it: when the
// records are only delayed, they must still be on time.
func (w *Worker) raiseSilences(s *Summary, through int64) {
	if w.plan.SilenceAfter > 0 && w.sweep.due <= through && w.sweep.silent < w.roll.live {
		w.setDeadlines(w.clock.closed)
		limit := through
		for _, by := range w.sweep.deadlines { // a stream that is overdue is on the agenda for its next tick
			limit = max(limit, by.next)
		}
		for b := range w.blocksDue(limit, &openTick{}, false) {
			for slot := b.first; slot < b.end; slot++ {
				w.raiseSilence(s, slot, through)
			}
			w.schedule(b)
		}
	}
	s.silent = w.sweep.silent
}

func (w *Worker) raiseSilence(s *Summary, slot uint32, through int64) {
	st := row.As[stream](w.rows.at(slot))
	if !st.live || st.silent {
		return
	}
	due := w.profiles.list[w.places[slot].profile].ignored.after(st.seen, w.sweep.silenceAfter)
	if due <= through && !w.open.hold(slot, w.width) {
		w.reportSilence(s, slot, w.rows.edit(slot), Raised, due)
	}
}
