package processor

import (
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// Where a stream's records are spread over partitions, the work takes two stages. A router is a
// Worker that keeps its partition's time and gathers its values into ticks, but tests nothing: it
// sends each stream's cell down the route that the stream's name picks. A second Worker merges the
// cells of one route, and closes a tick when every router has. So no record is late merely because
// another partition was read first.

// routeTick sends on the cells of the earliest open tick.
func (w *Worker) routeTick(tick int64) {
	summaries := make([]Summary, w.options.Routes)
	values := w.valuesAt(tick)
	w.sweep.reported = values.streams
	for b := range w.blocksDue(tick, values, values.cells != nil) {
		for slot := b.first; slot < b.end; slot++ {
			w.routeStream(summaries, slot, values.of(slot, w.width), tick)
		}
		w.scheduleRouted(b)
	}
	if w.open.first() == tick {
		w.open.dropFirst(len(w.names.records))
	}
	parts := w.gatherer.Take(tick)
	streams := w.sweep.reported + len(parts)
	for _, p := range parts {
		s := &summaries[xxh3.HashString(label.Name(p.Key))%uint64(len(summaries))]
		s.entries = append(s.entries, entry{role: rolePart, stream: p.Key, tick: tick, part: p})
	}
	for route := range summaries {
		s := &summaries[route]
		s.partition, s.route = w.options.Partition, route
		s.tick, s.watermark = tick, tick
		s.live = streams
		s.emitFragments(w.options.Emit)
	}
}

// routeStream adds a stream's cells to the summary of its route. They are nil where it has no value.
func (w *Worker) routeStream(summaries []Summary, slot uint32, cells []cell, tick int64) {
	if cells == nil {
		if st := row.As[stream](w.rows.at(slot)); st.live && tick-st.seen >= w.sweep.forgetAfter {
			w.drop(slot)
		}
		return
	}
	st := row.As[stream](w.rows.edit(slot))
	st.live, st.seen = true, tick
	hash := st.hash
	if name, pairs := label.Split(w.names.name(slot)); pairs != nil {
		hash = xxh3.Hash(name) // as when its state was stored by its name alone
	}
	s := &summaries[hash%uint64(len(summaries))]
	s.entries = append(s.entries, entry{role: roleCell, stream: string(w.names.name(slot)), tick: tick, cells: slices.Clone(cells)})
}

// scheduleRouted is schedule for a router, which only forgets, and ignores no tick.
func (w *Worker) scheduleRouted(b block) {
	due := int64(anyTick)
	for slot := b.first; slot < b.end; slot++ {
		if st := row.As[stream](w.rows.at(slot)); st.live {
			due = min(due, st.seen+w.sweep.forgetAfter)
		}
	}
	w.agenda.set(b, due)
}

// Route returns the route of a router's summary.
//
// It is exported for the service's own use.
func (s *Summary) Route() int { return s.route }

// Merge takes, in place of observations, a router's next summary for this worker's route, and waits
// for at least so many routers from now on. It keeps the summary, and changes it.
//
// It is exported for the service's own use.
func (w *Worker) Merge(s *Summary, routers int) {
	w.merge.grow(routers)
	if w.merge.add(s) {
		for e := range s.each() {
			w.refuseCell(e, "late", "its partition was idle, and the others have closed its tick")
		}
	}
	for summaries := w.merge.next(); summaries != nil; summaries = w.merge.next() {
		for _, s := range summaries {
			for e := range s.each() {
				w.mergeCell(e, s.tick)
			}
		}
		w.clock.closeThrough(w.merge.taken)
	}
	w.clock.closeThrough(w.merge.taken)

	if slices.ContainsFunc(w.merge.sources, func(src source) bool { return len(src.queue) > 0 }) {
		return
	}
	w.closeQuietTicks(w.merge.quiet())
	w.merge.taken = max(w.merge.taken, w.clock.closed)
	if wallTick := w.merge.passedByWall(s); wallTick != noTick {
		w.passOnIdleness(wallTick)
	}
}

// passOnIdleness raises the silences that are due while the whole topic is idle. Once a tick it sends a heartbeat in any
// case, by which the aggregator lets streams lapse. That covers no tick, for this worker is always waited for.
func (w *Worker) passOnIdleness(wallTick int64) {
	s := Summary{watermark: w.clock.closed, tick: noTick, heartbeat: true, idleLimit: noTick, wallTick: wallTick}
	w.raiseSilences(&s, wallTick)
	if wallTick != w.lastHeartbeat || len(s.entries) > 0 {
		w.lastHeartbeat = wallTick
		w.announce(s)
	}
}

func (w *Worker) mergeCell(e *entry, tick int64) {
	if e.part != nil {
		if !w.gatherer.Merge(tick, e.part) {
			w.refuseCell(e, "too_many_streams", tooManyStreams)
		}
		return
	}
	if len(e.cells) != w.width {
		w.refuseCell(e, "bad_value", "it was routed for another detector")
		return
	}
	slot, ok := w.slotOf([]byte(e.stream), xxh3.HashString(e.stream))
	if !ok {
		w.refuseCell(e, "too_many_streams", tooManyStreams)
		return
	}
	cells := w.cellsOf(slot, tick)
	for i := range cells {
		w.reducer.merge(&cells[i], e.cells[i])
	}
}

func (w *Worker) refuseCell(e *entry, reason, detail string) {
	if e.part != nil {
		w.refusePart(e.part, reason, detail)
		return
	}
	value := math.NaN()
	if len(e.cells) > 0 {
		value = w.reducer.result(&e.cells[0])
	}
	w.refuseRouted(e.stream, w.plan.ticks.start(e.tick), value, reason, detail)
}

// refuseRouted rejects a value that no longer knows its records.
func (w *Worker) refuseRouted(key string, time int64, value float64, reason, detail string) {
	name, labels := label.Split([]byte(key))
	o := Observation{Stream: name, Labels: labels, Time: time, Value: value, Origin: Origin{Offset: -1}}
	w.options.Reject(Rejection{o, reason, detail, true})
}
