package processor

import (
	"math"
	"slices"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/row"
)

// WorkerOptions connects a Worker to its surroundings. Its callbacks must not call the Worker.
type WorkerOptions struct {
	Partition int
	Emit      func(*Summary)  // takes each summary, in order, and may keep it
	Reject    func(Rejection) // takes each observation that is not used
}

// Worker owns the streams of one partition.
type Worker struct {
	plan    *plan
	options WorkerOptions
	reducer reducer
	width   int // cells a stream has in a tick

	clock clock
	names names
	rows  rows
	open  openTicks
	sweep sweep

	hashes, guesses [lookAhead]uint64
}

// lookAhead is how many observations have their cache misses overlapped.
const lookAhead = 64

// NewWorker returns a worker with no streams.
func NewWorker(m Monitor, options WorkerOptions) (*Worker, error) {
	p, err := newPlan(m)
	if err != nil {
		return nil, err
	}
	w := &Worker{
		plan: p, options: options, reducer: reducer(slices.Index(reducers[:], p.Reduce)), width: 1,
		names: newNames(), rows: rows{layout: newLayout(p)}, open: newOpenTicks(),
	}
	if p.Paired() {
		w.width = 2
	}
	w.clock, w.sweep = newClock(p, w, options.Reject), newSweep(p)
	return w, nil
}

// Observe takes the partition's next observations. It allocates nothing for an observation of a
// stream that it knows.
func (w *Worker) Observe(b *Batch) {
	limits := w.plan.limits()
	for items := range slices.Chunk(b.items, lookAhead) {
		w.warm(b, items)
		for i := range items {
			if it := &items[i]; limits.allow(it) {
				w.clock.admit(b.name(it), w.hashes[i], it)
			} else {
				limits.refuse(&w.clock, b.name(it), it)
			}
		}
	}
}

// warm hashes the names, and brings what store will touch into the cache.
func (w *Worker) warm(b *Batch, items []item) {
	hashes, guesses := w.hashes[:len(items)], w.guesses[:len(items)]
	for i := range items {
		hashes[i] = xxh3.Hash(b.name(&items[i]))
	}
	w.names.warm(hashes, guesses)
	cells := w.open.recent.cells
	for i, slot := range guesses {
		if index := int(slot) * w.width; index < len(cells) {
			guesses[i] = uint64(cells[index].count)
		}
	}
}

func (w *Worker) store(name []byte, hash uint64, it *item, tick int64) (first bool) {
	slot, found := w.names.find(name, hash)
	if !found {
		if w.names.count() >= w.plan.MaxStreams || !w.names.fits(name) {
			w.clock.refuse(name, it, "too-many-streams", "the partition has %d streams already; check input.stream, or raise max_streams", w.names.count())
			return false
		}
		slot = w.addStream(name, hash)
	}
	t, index := w.open.at(tick), int(slot)*w.width
	if index >= len(t.cells) {
		t.cells = append(t.cells, make([]cell, len(w.names.records)*w.width-len(t.cells))...)
	}
	if first = t.cells[index].count == 0; first {
		t.streams++
	}
	var share float64
	if w.reducer == reduceLast {
		share = float64(it.time-w.plan.ticks.start(tick)) / float64(w.plan.ticks)
	}
	w.reducer.add(&t.cells[index], it.value, share)
	if w.width == 2 {
		w.reducer.add(&t.cells[index+1], it.paired, share)
	}
	return first
}

func (w *Worker) addStream(name []byte, hash uint64) (slot uint32) {
	slot = w.names.add(name, hash)
	w.rows.reach(slot)
	row.As[stream](w.rows.at(slot)).hash = hash
	return slot
}

func (w *Worker) active() int {
	active := w.sweep.reported
	for _, t := range w.open.list[max(0, len(w.open.list)-2):] {
		active = max(active, t.streams)
	}
	return active
}

// closeThrough visits only the ticks in which something happens, so a long gap costs nothing.
func (w *Worker) closeThrough(through int64) {
	next := func() int64 { return min(w.open.first(), w.sweep.due) }
	if next() > through {
		w.options.Emit(&Summary{partition: w.options.Partition, through: through, tick: noTick})
	}
	for next() <= through {
		s := w.closeTick(next())
		if next() > through {
			s.through = through
		}
		s.emitInParts(w.options.Emit)
	}
}

// Idle tells the worker that its partition is read to its end, and that nothing of use has come for
// the quiet time. It closes the open ticks, raises the silences that are due, and emits a summary
// that lets the aggregator go on without it. Call it again at intervals while the partition stays
// idle: each summary excuses the partition only from the ticks that the others had closed at the
// one before, so that a worker that dies or falls behind is waited for.
//
// This is the only way in for the wall clock. It reports whether the call changed the worker; if
// so, the same call must be made at the same place for a rerun to give the same results.
func (w *Worker) Idle(now time.Time, quiet time.Duration) (changed bool) {
	c := &w.clock
	closed, held := c.closed, c.round.held.Len()
	last := c.idle(now, quiet, w.plan.IdleAfter)
	c.force(min(last, w.open.last()))
	s := c.idleSummary(w.options.Partition, now)
	if c.started {
		w.raiseSilences(s, c.ticks.of(c.now+int64(quiet)-c.grace)-1)
	}
	changed = c.closed != closed || c.round.held.Len() != held || len(s.entries) > 0
	s.emitInParts(w.options.Emit)
	return changed
}

func (c *clock) idleSummary(partition int, now time.Time) *Summary {
	s := &Summary{partition: partition, through: c.closed, tick: noTick, idle: true, excusable: anyTick}
	if c.started && !c.aheadOf(now) {
		// Otherwise a partition that a wrong clock has to itself would carry the aggregator into
		// the future, for good, the first time that the rest were idle.
		s.excusable = c.ticks.of(now.UnixNano() + maxAfterWritten)
	}
	return s
}

// Closed returns the start of the last closed tick, or the zero time where there is none.
func (w *Worker) Closed() time.Time { return w.plan.ticks.time(w.clock.closed) }

// limits is the range of the values that a monitor can test.
type limits struct {
	low, high float64
	name      string
}

func (p *plan) limits() limits {
	switch {
	case p.takesPValues():
		return limits{0, 1, "a p-value, between 0 and 1"}
	case p.takesEValues():
		return limits{0, math.MaxFloat64, "an e-value, finite and not negative"}
	}
	return limits{-math.MaxFloat64, math.MaxFloat64, "a finite number"}
}

func (l *limits) allow(it *item) bool {
	return it.value >= l.low && it.value <= l.high && math.Abs(it.paired) <= math.MaxFloat64 && it.nameEnd-it.nameStart-1 < maxName
}

func (l *limits) refuse(c *clock, name []byte, it *item) {
	switch {
	case len(name) == 0 || len(name) > maxName:
		c.refuse(name, it, "bad-value", "a stream's name must have 1 to %d bytes, and this one has %d", maxName, len(name))
	case it.value >= l.low && it.value <= l.high:
		c.refuse(name, it, "bad-value", "%v is not a finite number", it.paired)
	default:
		c.refuse(name, it, "bad-value", "%v is not %s", it.value, l.name)
	}
}
