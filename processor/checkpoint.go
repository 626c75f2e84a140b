package processor

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// A checkpoint is a run of frames, each a uvarint length and that many bytes. The first holds the
// format's version and the monitor's shape, the second the small state. A worker's goes on with a
// frame for each page of streams: their names, their rows, and their cells in each open tick.
const checkpointVersion = 1

// ErrNewer means that a checkpoint or a summary was written by a later version of this package.
var ErrNewer = errors.New("written by a newer version")

// ShapeError means that state was built under a setting that has changed since.
type ShapeError struct{ Key, Was, Is string }

func (e *ShapeError) Error() string {
	return fmt.Sprintf("the stored state was built with %s %s, and the configuration now says %s", e.Key, e.Was, e.Is)
}

// CheckShape returns a *ShapeError unless state with one Outline.Shape can be kept under another.
// Adding or removing a whole section keeps the state of the others.
func CheckShape(was, is map[string]string) error {
	for _, key := range slices.Sorted(maps.Keys(was)) {
		if now, both := is[key]; both && now != was[key] {
			return &ShapeError{key, was[key], now}
		}
	}
	return nil
}

func (f *frames) head(p *plan) {
	f.frame(func(c *wire.Codec) {
		version, shape := checkpointVersion, p.shape()
		wire.Int(c, &version)
		f.err = checkVersion(version, checkpointVersion)
		if f.err != nil {
			return
		}
		wire.Map(c, &shape, func(key, value *string) { c.String(key); c.String(value) })
		if c.Reading() && c.Done() == nil {
			f.err = CheckShape(shape, p.shape())
		}
	})
}

// Save writes the worker's state. It needs little memory of its own.
func (w *Worker) Save(to io.Writer) error { return w.code(&frames{w: to}) }

// Restore reads what Save wrote into a new worker. After an error, the worker must not be used.
func (w *Worker) Restore(from io.Reader) error { return w.code(&frames{r: bufio.NewReader(from)}) }

func (w *Worker) code(f *frames) error {
	f.head(w.plan)
	stored, slots := w.rows.layout, len(w.names.records)
	f.frame(func(c *wire.Codec) {
		w.clock.code(c)
		w.merge.code(c)
		codeTick(c, &w.sweep.due)
		for _, n := range []*int{&w.sweep.reported, &w.sweep.born, &w.sweep.silent, &slots} {
			wire.Int(c, n)
		}
		w.codeLayout(c, &stored)
		last := w.clock.closed
		wire.Slice(c, &w.open.list, func(t **openTick) {
			if c.Reading() {
				*t = &openTick{}
			}
			codeTick(c, &(*t).tick)
			wire.Int(c, &(*t).streams)
			c.Require((*t).tick > last)
			last = (*t).tick
		})
	})
	for first := 0; first < slots && f.err == nil; first += pageRows {
		f.frame(func(c *wire.Codec) { w.codePage(c, &stored, first, min(pageRows, slots-first)) })
	}
	if f.r != nil && f.err == nil && w.sweep.due != anyTick {
		w.sweep.due = min(w.sweep.due, w.firstDue())
	}
	return f.err
}

// codeLayout handles the layout of the stored rows, which differs from the worker's where a section
// of the monitor has been added or removed.
func (w *Worker) codeLayout(c *wire.Codec, l *layout) {
	var sizes [parts]int
	for part := range sizes {
		sizes[part] = l.size(part)
		wire.Int(c, &sizes[part])
		size, ours := sizes[part], w.rows.size(part)
		optional := part != partStream && (size == 0 || ours == 0 || part == partHistory)
		c.Require(size == ours || optional && size >= 0 && size < 1<<20)
	}
	*l = layoutOf(sizes)
}

func (w *Worker) codePage(c *wire.Codec, stored *layout, first, count int) {
	if !c.Reading() {
		for slot := first; slot < first+count; slot++ {
			c.Bytes(new(w.names.name(uint32(slot))))
		}
		c.Bytes(new(row.Bytes(w.rows.pages[first/pageRows][:count*stored.words])))
		for _, t := range w.open.list {
			c.Bytes(new(row.Bytes(t.cells[min(first*w.width, len(t.cells)):min((first+count)*w.width, len(t.cells))])))
		}
		return
	}

	var names [pageRows][]byte
	var data []byte
	for i := range count {
		c.Bytes(&names[i])
	}
	c.Bytes(&data)
	c.Require(len(data) == 8*count*stored.words)
	if len(data) != 8*count*stored.words {
		return
	}
	for i, name := range names[:count] {
		c.Require(w.restoreStream(name, stored, data[8*i*stored.words:]))
	}
	for _, t := range w.open.list {
		c.Bytes(&data)
		t.cells = append(t.cells, make([]cell, count*w.width)...)
		copy(row.Bytes(t.cells[first*w.width:]), data)
	}
}

// restoreStream gives the next slot its name and row, and reports whether they make sense.
func (w *Worker) restoreStream(name []byte, stored *layout, data []byte) bool {
	hash := xxh3.Hash(name)
	if _, twice := w.names.find(name, hash); twice || len(name) > maxName {
		return false
	}
	slot := w.names.append(name, hash)
	w.rows.reach(slot)
	if len(name) == 0 {
		return true
	}
	r := w.rows.at(slot)
	for part := range parts {
		if stored.size(part) == w.rows.size(part) {
			copy(row.Bytes(w.rows.part(r, part)), data[8*stored.start[part]:])
		} else if part == partHistory {
			history(w.rows.part(r, part)).blank(noTick, 0)
		}
	}
	return row.As[stream](r).hash == hash
}

// firstDue returns the first open tick at which a stream falls silent or is forgotten. It is worked
// out afresh after a restore, since those settings may have changed.
func (w *Worker) firstDue() int64 {
	due := int64(anyTick)
	for slot := range uint32(len(w.names.records)) {
		if st := row.As[stream](w.rows.at(slot)); st.live {
			due = min(due, w.sweep.dueOf(st))
		}
	}
	return max(due, w.clock.closed+1)
}

func (k *clock) code(c *wire.Codec) {
	c.Bool(&k.started)
	wire.Int(c, &k.now)
	codeTick(c, &k.closed)
	wire.Int(c, &k.round.onTime)
	wire.Map(c, &k.round.ahead, func(hash *uint64, v *voter) {
		wire.Int(c, hash)
		wire.Int(c, &v.time)
		wire.Int(c, &v.tick)
	})
	wire.Int(c, &k.round.furthest)
	wire.Int(c, &k.round.advances)
	k.round.held.code(c)
	c.Require(k.round.held.Len() == 0 || len(k.round.ahead) > 0)
	k.waiting.code(c)
	if k.closed != noTick {
		k.closeAt = k.ticks.start(k.closed+2) + k.grace
	}
}

func (b *Batch) code(c *wire.Codec) {
	c.Bytes(&b.names)
	if c.Reading() {
		b.names = slices.Clone(b.names)
	}
	wire.Slice(c, &b.items, func(it *item) {
		wire.Int(c, &it.nameStart)
		wire.Int(c, &it.nameEnd)
		c.Require(it.nameStart <= it.nameEnd && int(it.nameEnd) <= len(b.names))
		wire.Int(c, &it.time)
		c.Floats(&it.value, &it.paired)
		wire.Int(c, &it.origin.Offset)
		wire.Int(c, &it.origin.Written)
	})
}

// Save writes the aggregator's state.
func (a *Aggregator) Save(to io.Writer) error { return a.code(&frames{w: to}) }

// Restore reads what Save wrote into a new aggregator. After an error, it must not be used.
func (a *Aggregator) Restore(from io.Reader) error { return a.code(&frames{r: bufio.NewReader(from)}) }

func (a *Aggregator) code(f *frames) error {
	f.head(a.plan)
	expected := len(a.standing)
	f.frame(func(c *wire.Codec) {
		codeTick(c, &a.split)
		wire.Int(c, &a.age)
		wire.Int(c, &a.peak)
		a.join.code(c)
		codeSummaries(c, &a.standing)
		c.Require(len(a.standing) == len(a.join.sources))
		a.changes.code(c)
		a.outbreak.alerts.code(c)
		wire.Int(c, &a.outbreak.untested)
		wire.Slice(c, &a.outbreak.ticks, func(tick *int64) { codeTick(c, tick) })
		wire.Slice(c, &a.outbreak.runs, func(r *run) {
			c.String(&r.stream)
			wire.Slice(c, &r.scores, func(x *float64) { c.Floats(x) })
		})
	})
	if f.r != nil && f.err == nil {
		a.Grow(expected)
		a.count()
	}
	return f.err
}

func (open *alerts) code(c *wire.Codec) {
	wire.Map(c, (*map[string]alert)(open), func(stream *string, a *alert) {
		c.String(stream)
		codeTick(c, &a.left)
	})
}
