package processor

import "github.com/shiftwatch-stream/shiftwatch/processor/internal/row"

// skipTick closes an ignored tick. It has no summary, so the aggregator decides nothing in it, and
// every stream's evidence and alerts stand as they were.
func (w *Worker) skipTick(tick int64) {
	values := w.valuesAt(tick)
	quiet := newQuietest()
	for slot := range uint32(len(w.names.records)) {
		r := w.rows.at(slot)
		st, index := row.As[stream](r), int(slot)*w.width
		switch {
		case !values.has(index):
		case st.live:
			w.overheard(r, tick, w.reducer.result(&values.cells[index]))
		default: // a stream that lives only within the period must not fall silent after it
			clear(values.cells[index : index+w.width])
			w.drop(slot)
		}
		if st.live {
			quiet.note(st)
		}
	}
	w.endTick(tick, quiet)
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
		if r := w.rows.at(slot); row.As[stream](r).live {
			history(w.rows.part(r, partHistory)).blank(lastJudged, tick-1)
		}
	}
}
