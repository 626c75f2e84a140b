package processor

import (
	"math"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/gather"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// WorkerOptions connects a Worker to its surroundings. Its callbacks must not call the Worker.
type WorkerOptions struct {
	Partition int
	// Routes, above 0, makes the worker a router for a topic that is not keyed by stream. It then
	// tests nothing, and each summary goes to the Merge of the worker that its Route names.
	// It is exported for the service's own use.
	Routes int
	Emit   func(*Summary)  // takes each summary, in order, and may keep it
	Reject func(Rejection) // takes each observation that is not used
}

// Worker owns the streams of one partition.
type Worker struct {
	plan    *plan
	options WorkerOptions
	reducer reducer
	width   int // cells a stream has in a tick

	clock         clock
	names         names
	rows          rows
	open          openTicks
	sweep         sweep
	agenda        agenda
	roll          roll
	merge         join  // of the routers, where they feed this worker
	lastHeartbeat int64 // the wall clock's tick when it last passed on theirs; not stored

	gatherer *gather.Gatherer
	point    point.Point     // of the observation at hand
	volumes  []gather.Volume // by slot, in the tick at hand
	key      []byte          // of the stream that is being given its value

	places   []place // by slot
	profiles profiles
	shares   shares

	judged func(key []byte, p Point) // nil unless an Engine is traced
}

// lookAhead is how many observations have their cache misses overlapped.
const lookAhead = 64

// NewWorker returns a worker with no streams.
func NewWorker(m Monitor, options WorkerOptions) (*Worker, error) {
	p, err := newPlan(m)
	if err != nil {
		return nil, err
	}
	return p.newWorker(options), nil
}

func (p *plan) newWorker(options WorkerOptions) *Worker {
	w := &Worker{
		plan: p, options: options, reducer: reducer(slices.Index(reducers[:], p.Reduce)), width: 1,
		names: newNames(), rows: rows{layout: newLayout(p.parts())}, open: newOpenTicks(), merge: newJoin(p.ticks),
		profiles: newProfiles(p), shares: newShares(), gatherer: p.newGatherer(),
	}
	if options.Routes > 0 {
		w.rows.layout = newLayout(p.routerParts())
	}
	if p.traits.NeedsPairs {
		w.width = 2
	}
	w.clock, w.sweep = newClock(p, w, options.Reject), newSweep(p)
	return w
}

// Observe takes the partition's next observations. It allocates nothing for an observation of a
// stream that it knows.
func (w *Worker) Observe(b *Batch) {
	limits := w.plan.limits()
	var found lookup
	w.clock.heard = false
	ahead := lookAhead
	for rest := b.items; len(rest) > 0; {
		items, closed := rest[:min(len(rest), ahead)], w.clock.closed
		w.names.findAll(b, items, &found)
		w.open.recent.warm(found.slots[:len(items)], w.width)
		done := 0
		for done < len(items) && w.clock.closed == closed { // closing a tick can free slots
			done += w.storeRoutine(items[done:], found.slots[done:], found.hashes[done:], &limits)
			if done == len(items) || w.clock.closed != closed {
				break
			}
			it, name := &items[done], b.name(&items[done])
			w.clock.reading = it.origin.Offset
			if limits.allow(it) {
				w.clock.admit(name, it.source(name), it)
			} else {
				limits.refuse(&w.clock, name, it)
			}
			done++
		}
		rest = rest[done:]
		ahead = min(2*done, lookAhead) // where ticks are short, most of a look ahead is in vain
	}
	w.clock.reading = -1
	if w.clock.heard {
		w.clock.quietSince = 0
	}
}

// storeRoutine does what the clock's admit would, for as long as the items are routine: good values
// of known streams, in the tick of the one before. It stops after one that closes a tick, and returns their number.
func (w *Worker) storeRoutine(items []item, slots []uint32, hashes []uint64, limits *limits) (stored int) {
	t, c := w.open.recent, &w.clock
	from, to := c.routine(t.tick)
	if w.width != 1 {
		return 0
	}
	for ; stored < len(items); stored++ {
		it, slot := &items[stored], uint(slots[stored])
		if it.time < from || it.time >= to || slot >= uint(len(t.cells)) || it.pointSize > 0 || !limits.allow(it) {
			break
		}
		if into := &t.cells[slot]; into.count == 0 {
			into.value = it.value
			into.extra = w.placeOf(it, t.tick)
			into.count = 1
			t.streams++
		} else {
			w.reducer.merge(into, cell{it.value, w.placeOf(it, t.tick), 1})
		}
		if c.panel.isOutranked(hashes[stored]) {
			c.heard = true
			continue
		}
		c.heard = !c.vote(hashes[stored], it.time) || c.heard
		if c.isCarried() {
			c.reading = it.origin.Offset
			c.carry(it.time)
			return stored + 1
		}
	}
	return stored
}

// placeOf returns a new cell's extra.
func (w *Worker) placeOf(it *item, tick int64) uint32 {
	if w.reducer != reduceLast {
		return 0
	}
	return uint32(float64(it.time-w.plan.ticks.start(tick)) / float64(w.plan.ticks) * math.MaxUint32)
}

const tooManyStreams = "the partition has max_streams streams already; check input.stream, or raise the limit"

func (w *Worker) store(name []byte, hash uint64, it *item, tick int64) {
	if it.pointSize > 0 {
		w.storePoint(name, it, tick)
		return
	}
	slot, ok := w.slotOf(name, hash)
	if !ok {
		w.clock.refuse(name, it, "too_many_streams", tooManyStreams)
		return
	}
	c := cell{it.value, w.placeOf(it, tick), 1}
	cells := w.cellsOf(slot, tick)
	w.reducer.merge(&cells[0], c)
	if len(cells) == 2 {
		c.value = it.paired
		w.reducer.merge(&cells[1], c)
	}
}

// slotOf returns the stream's slot, giving it one where there is room.
func (w *Worker) slotOf(name []byte, hash uint64) (slot uint32, ok bool) {
	slot, ok = w.names.find(name, hash)
	if ok || !w.names.fits(name) {
		return slot, ok
	}
	if slot, ok := w.rekey(name, hash); ok {
		return slot, true
	}
	if w.names.count() >= w.plan.MaxStreams {
		return 0, false
	}
	slot = w.names.add(name, hash)
	w.place(slot)
	row.As[stream](w.rows.edit(slot)).hash = hash
	return slot, true
}

// cellsOf returns a stream's cells in an open tick, for the caller to fill.
func (w *Worker) cellsOf(slot uint32, tick int64) []cell {
	t := w.open.at(tick)
	if cells := t.of(slot, w.width); cells != nil {
		return cells
	}
	return t.add(slot, w.width, len(w.names.records))
}

// drop clears a stream's row, and frees its slot unless it has a value in an open tick.
func (w *Worker) drop(slot uint32) {
	r := w.rows.edit(slot)
	hash := row.As[stream](r).hash
	clear(r)
	if w.open.hold(slot, w.width) {
		row.As[stream](r).hash = hash
	} else {
		w.names.remove(slot, hash)
	}
}

func (w *Worker) active() int {
	active := max(w.sweep.reported, w.gatherer.Active())
	for _, t := range w.open.list[max(0, len(w.open.list)-2):] {
		active = max(active, t.streams)
	}
	return active
}

// closeThrough visits only the ticks in which something happens, so a long gap costs nothing.
func (w *Worker) closeThrough(after, through int64) {
	reported := int64(noTick)
	for tick := w.nextPass(after); tick <= through; tick = w.nextPass(tick) {
		if w.options.Routes > 0 {
			w.routeTick(tick)
			reported = tick
			continue
		}
		w.pour(tick)
		if w.plan.ignored.has(tick) {
			w.skipTick(tick)
			continue
		}
		w.closeTick(tick).emitFragments(w.options.Emit)
		reported = tick
	}
	if reported < through {
		w.announce(Summary{watermark: through})
	}
}

// announce emits a summary that is about no tick, down every route where there are any.
func (w *Worker) announce(s Summary) {
	s.partition, s.tick = w.options.Partition, noTick
	for route := range max(w.options.Routes, 1) {
		s.route = route
		new(s).emitFragments(w.options.Emit)
	}
}

// Closed returns the start of the last closed tick, or the zero time where there is none.
//
// It is exported for the service's own use.
func (w *Worker) Closed() time.Time { return w.plan.ticks.time(w.clock.closed) }
