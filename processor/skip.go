package processor

import "github.com/shiftwatch-stream/shiftwatch/processor/internal/row"

// skipTick closes a tick that is ignored for every stream. It has no summary, so the aggregator decides nothing in it, and
// every stream's evidence and alerts stand as they were.
func (w *Worker) skipTick(tick int64) {
	values := w.valuesAt(tick)
	for slot := range uint32(len(w.names.records)) {
		w.skipStream(slot, values, tick)
	}
	w.findQuietest(tick)
	w.endTick(tick)
}

// skipStream handles a stream in a tick that is ignored for it.
func (w *Worker) skipStream(slot uint32, values *openTick, tick int64) {
	r, index := w.rows.edit(slot), int(slot)*w.width
	live := row.As[stream](r).live
	if live && w.sweep.fillZeros {
		history(w.rows.part(r, partHistory)).blank(tick-1, tick)
	}
	switch {
	case !values.has(index):
	case live:
		w.overheard(r, tick, w.reducer.result(&values.cells[index]))
	default: // a stream that lives only within the period must not fall silent after it
		clear(values.cells[index : index+w.width])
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
