package processor

import (
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/rounding"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// visit takes a block through the summary's tick, counts the streams that are live afterwards, and schedules it anew.
// They are counted already unless the roll was cleared.
func (w *Worker) visit(s *Summary, b block, values *openTick, counted bool) {
	due := int64(anyTick)
	for slot := b.first; slot < b.end; slot++ {
		if len(w.sweep.warmer.words) > 0 {
			w.sweep.warmer.ahead(&w.rows, slot)
		}
		var r []float64
		cells, by := values.of(slot, w.width), &w.sweep.deadlines[w.places[slot].profile]
		if cells != nil {
			r = w.rows.edit(slot)
		} else {
			r = w.rows.at(slot)
		}
		st := row.As[stream](r)
		if counted && st.live {
			w.count(slot, r, -1)
		}
		switch {
		case by.ignored:
			w.skipStream(slot, cells, s.tick)
		case cells != nil:
			if len(cells) == 2 {
				w.sweep.input.Y = w.reducer.result(&cells[1])
			}
			w.heard(s, slot, r, w.reducer.result(&cells[0]))
		case !st.live:
		case st.seen <= by.forgotten:
			w.forget(s, slot, w.rows.edit(slot))
		default:
			w.missed(s, slot, by.silent)
		}
		if !st.live {
			continue
		}
		if followed := w.count(slot, r, 1); followed {
			w.follow(s, slot, r)
		} else if w.plan.All && w.plan.detector != nil {
			w.reportEvidence(s, slot, r)
		}
		due = min(due, by.dueOf(st))
	}
	w.agenda.set(b, due)
}

// heard handles a stream that has a value in the summary's tick. That is NaN where it cannot be told.
func (w *Worker) heard(s *Summary, slot uint32, r []float64, x float64) {
	st := row.As[stream](r)
	newborn := !st.live
	if newborn {
		st.live = true
		st.seen = noTick
		st.value = math.NaN()
		w.sweep.born++
		w.sweep.arrivals = append(w.sweep.arrivals, st.hash)
		w.joinFamily(slot)
	}
	w.hear(slot)
	unknown := math.IsNaN(x)
	if st.silent && !unknown {
		w.reportSilence(s, slot, r, Cleared, s.tick).value = x
	} else if st.silent { // its open alert is dated by when it was last seen
		return
	}
	if newborn || !w.sweep.fillZeros && st.seen < s.tick-1 {
		history(w.rows.part(r, partHistory)).blank(st.seen, s.tick)
	}
	st.seen = s.tick
	if len(s.sample) < sampled || st.hash < s.sample[sampled-1] {
		s.noteHeard(st.hash)
	}
	if unknown {
		history(w.rows.part(r, partHistory)).blank(s.tick-1, s.tick)
		return
	}
	if w.plan.Counter {
		c := row.At[counter](r, w.rows.start[partCounter])
		last := *c
		*c = counter{x, s.tick}
		if newborn || x < last.reading { // what was counted just before a reset is unknown
			history(w.rows.part(r, partHistory)).blank(s.tick-1, s.tick)
			return
		}
		ticks := float64(s.tick - last.tick)
		rate := finite(x-last.reading) / ticks
		if math.Abs(rate-st.value) <= rounding.OfDifference(x)/ticks {
			rate = st.value
		}
		x = rate
	}
	w.test(s, slot, r, x)
}

// missed handles a live stream that has no value in the summary's tick. It is silent if it was last
// seen at silentBy or earlier.
func (w *Worker) missed(s *Summary, slot uint32, silentBy int64) {
	if st := row.As[stream](w.rows.at(slot)); !st.silent && st.seen <= silentBy {
		w.reportSilence(s, slot, w.rows.edit(slot), Raised, s.tick)
		w.hear(slot)
	} else if w.plan.All && st.silent {
		w.reportSilence(s, slot, w.rows.edit(slot), Active, s.tick)
	}
	if w.sweep.fillZeros {
		r := w.rows.edit(slot)
		if w.plan.Counter {
			row.At[counter](r, w.rows.start[partCounter]).tick = s.tick
		}
		w.hear(slot)
		w.sweep.input.Y = 0
		w.test(s, slot, r, 0)
	}
}

// forget drops a stream's state. If it comes back, it is a new stream.
func (w *Worker) forget(s *Summary, slot uint32, r []float64) {
	st := row.As[stream](r)
	if st.silent {
		w.reportSilence(s, slot, r, Cleared, s.tick)
	}
	if w.plan.detector != nil && row.At[change](r, w.rows.start[partChange]).follow > 0 {
		w.report(s, slot, r, roleForgotten)
	}
	w.hear(slot)
	w.drop(slot)
}

// A summary has so many of the smallest hashes heard in its tick. If a topic is not keyed by stream,
// two partitions soon report the same one.
const sampled = 4

// noteHeard adds a hash that belongs in the sample.
func (s *Summary) noteHeard(hash uint64) {
	i, _ := slices.BinarySearch(s.sample, hash)
	s.sample = slices.Insert(s.sample[:min(len(s.sample), sampled-1)], i, hash)
}
