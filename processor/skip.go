package processor

import "github.com/shiftwatch-stream/shiftwatch/processor/internal/row"

// skipTick closes a tick that is ignored for every stream. It has no summary, so the aggregator decides nothing in it, and
// every stream's evidence and alerts stand as they were.
func (w *Worker) skipTick(tick int64) {
	values := w.valuesAt(tick)
	w.setDeadlines(tick)
	for b := range w.blocksDue(tick, values, values.cells != nil || w.sweep.fillZeros) {
		for slot := b.first; slot < b.end; slot++ {
			w.skipStream(slot, values.of(slot, w.width), tick)
		}
		w.schedule(b)
	}
	w.endTick(tick)
}

// skipStream handles a stream in a tick that is ignored for it. The cells are nil where it has no value.
func (w *Worker) skipStream(slot uint32, cells []cell, tick int64) {
	live := row.As[stream](w.rows.at(slot)).live
	if live && w.sweep.fillZeros {
		history(w.rows.part(w.rows.edit(slot), partHistory)).blank(tick-1, tick)
	}
	switch {
	case cells == nil:
	case live:
		w.overheard(w.rows.edit(slot), tick, w.reducer.result(&cells[0]))
	default: // a stream that lives only within the period must not fall silent after it
		clear(cells)
		w.drop(slot)
	}
}

// overheard keeps of an ignored value only that the stream is alive, and a counter's reading.
func (w *Worker) overheard(r []float64, tick int64, x float64) {
	if w.plan.Counter {
		*row.As[counter](w.rows.part(r, partCounter)) = counter{x, tick}
	}
	st := row.As[stream](r)
	if st.silent { // its open alert is dated by when it was last seen
		return
	}
	if !w.sweep.fillZeros {
		history(w.rows.part(r, partHistory)).blank(st.seen, tick)
	}
	st.seen = tick
}

// blankSkipped empties the history of the ignored ticks just before the given one. Where gaps are
// filled with zeros, no other tick lacks a value, so nothing else does that.
func (w *Worker) blankSkipped(tick int64) {
	lastJudged := w.plan.ignored.after(tick-1, 0)
	for slot := range uint32(len(w.names.records)) {
		if r := w.rows.edit(slot); row.As[stream](r).live {
			history(w.rows.part(r, partHistory)).blank(lastJudged, tick-1)
		}
	}
}
