package processor

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// plainWorker closes a tick by a pass over every slot, in which it counts and sums everything afresh.
type plainWorker struct {
	*Worker
	sent map[string]share
}

func newPlainWorker(w *Worker) *plainWorker {
	p := &plainWorker{w, map[string]share{}}
	w.clock.sink = p
	return p
}

func (w *plainWorker) closeThrough(after, through int64) {
	reported := int64(noTick)
	for tick := w.nextPass(after); tick <= through; tick = w.nextPass(tick) {
		if w.options.Routes > 0 {
			w.addAll()
			w.routeTick(tick)
			reported = tick
			continue
		}
		w.pour(tick)
		if s := w.pass(tick); !w.plan.ignored.has(tick) {
			w.reportArrivals(s)
			w.reportShares(s)
			s.emitFragments(w.options.Emit)
			reported = tick
		}
	}
	if reported < through {
		w.announce(Summary{watermark: through})
	}
}

func (w *plainWorker) addAll() {
	for slot := range uint32(len(w.names.records)) {
		w.agenda.add(slot)
	}
}

func (w *plainWorker) idle(now time.Time, quiet time.Duration) {
	w.addAll()
	w.roll.live = math.MaxInt
	w.Idle(now, quiet)
}

func (w *plainWorker) pass(tick int64) *Summary {
	s, values := &Summary{watermark: tick, tick: tick}, w.valuesAt(tick)
	if !w.plan.ignored.has(tick) {
		w.beginTick(tick)
		w.sweep.detectorOnly = false
	}
	for number := range w.shares.list {
		now := &w.shares.list[number].now
		*now = share{born: now.born}
	}
	due := int64(anyTick)
	for slot := range uint32(len(w.names.records)) {
		r, cells := w.rows.edit(slot), values.of(slot, w.width)
		st, ignored := row.As[stream](r), w.profiles.list[w.places[slot].profile].ignored
		switch {
		case ignored.has(tick):
			w.skipStream(slot, cells, tick)
		case cells != nil:
			w.sweep.input.Y = w.reducer.result(&cells[w.width-1])
			w.heard(s, slot, r, w.reducer.result(&cells[0]))
		case !st.live:
		case st.seen <= ignored.before(tick, w.sweep.forgetAfter):
			w.forget(s, slot, r)
		default:
			w.missed(s, slot, ignored.before(tick, w.sweep.silenceAfter))
		}
		if !st.live {
			continue
		}
		w.sumUp(s, slot, r)
		next := ignored.after(st.seen, w.sweep.forgetAfter)
		if !st.silent {
			next = min(next, ignored.after(st.seen, w.sweep.silenceAfter))
		}
		due = min(due, max(next, ignored.after(tick, 1)))
		if w.sweep.fillZeros {
			due = w.plan.ignored.after(tick, 1)
		}
	}
	w.endTick(tick)
	w.addAll()
	w.sweep.due = due
	s.born, s.silent, s.worst = w.sweep.born, w.sweep.silent, worst(s.worst)
	return s
}

func (w *plainWorker) sumUp(s *Summary, slot uint32, r []float64) {
	s.live++
	if !row.As[stream](r).ready {
		s.learning++
	}
	if w.plan.detector == nil {
		return
	}
	sum := &s.sum
	if w.plan.hasFamilies {
		share := &w.shareOf(slot).now
		share.live++
		sum = &share.sum
	}
	if w.troubled(r) || w.plan.All {
		w.reportEvidence(s, slot, r)
	}
	if excess := w.excess(r); excess > 0 {
		s.suspects++
		s.worst = append(s.worst, Suspect{label.Name(string(w.names.name(slot))), excess})
	}
	if w.plan.Change.Global {
		sum.Merge(w.summand(r))
	}
}

func (w *plainWorker) reportShares(s *Summary) {
	if !w.plan.hasFamilies {
		return
	}
	sh := &w.shares
	s.census = s.tick >= sh.censusAt
	if s.census {
		sh.censusAt = s.tick + censusTicks
	}
	for _, family := range slices.Sorted(maps.Keys(sh.numbers)) {
		now := sh.list[sh.numbers[family]].now
		if s.census || now != w.sent[family] {
			s.entries = append(s.entries, entry{role: roleShare, stream: family, tick: s.tick, share: &now})
		}
		w.sent[family] = now
		if now.live == 0 {
			delete(sh.numbers, family)
			delete(w.sent, family)
		}
	}
}
