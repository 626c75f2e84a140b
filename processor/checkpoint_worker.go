package processor

import (
	"bufio"
	"io"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

var workerFormat = wire.Format[savedWorker]{
	Name:       "worker's checkpoint",
	Migrations: []func(*savedWorker){nameParts},
}

// savedWorker is a worker, and what its checkpoint says of the pages that follow the small state.
type savedWorker struct {
	*Worker
	version  int
	slots    int
	parts    []storedPart
	families map[string]localShare
	round    round
}

// unnamedParts are the parts of which version 1 stored only the sizes, in this order.
var unnamedParts = [...]string{"stream", "counter", "change", "detector", "forecast", "history", "model", "wealth"}

// nameParts is the migration from version 1.
func nameParts(s *savedWorker) {
	for i, name := range unnamedParts {
		s.parts[i].name = name
		s.parts[i].version = 1
	}
	s.parts = slices.DeleteFunc(s.parts, func(p storedPart) bool { return p.words == 0 })
}

// Save writes the worker's state. It needs little memory of its own.
func (w *Worker) Save(to io.Writer) error {
	f := &frames{w: to}
	saved := savedWorker{Worker: w, slots: len(w.names.records), parts: w.rows.stored(), families: w.shares.byFamily()}
	codeStart(f, w.plan, workerFormat, &saved, (*savedWorker).codeSmallState)
	saved.eachPage(f, w.writePage)
	w.codeGatherer(f)
	return f.err
}

// Restore reads what Save wrote, in this version or an earlier one, into a new worker. After an error,
// the worker must not be used.
func (w *Worker) Restore(from io.Reader) error {
	f := &frames{r: bufio.NewReader(from)}
	saved := savedWorker{Worker: w}
	codeStart(f, w.plan, workerFormat, &saved, (*savedWorker).codeSmallState)
	if f.err != nil {
		return f.err
	}
	m, err := newMigrator(saved.parts, &w.rows.layout)
	if err != nil {
		return err
	}
	saved.eachPage(f, func(c *wire.Codec, first, count int) { w.readPage(c, m, first, count) })
	if saved.version >= 2 {
		w.codeGatherer(f)
		w.gatherer.Retain(w.plan.hasMeasureOf)
	} else if f.err == nil {
		w.seatRecent()
	}
	w.shares.restore(saved.families)
	if f.err == nil && w.sweep.due != anyTick {
		w.sweep.due = min(w.sweep.due, w.firstDue())
	}
	return f.err
}

func (w *Worker) codeGatherer(f *frames) {
	w.gatherer.Code(func(code func(*wire.Codec)) bool {
		f.frame(code)
		return f.err == nil
	})
}

func (s *savedWorker) codeSmallState(c *wire.Codec) {
	s.version = c.Version()
	s.clock.code(c, &s.round)
	s.merge.code(c)
	codeTick(c, &s.sweep.due)
	for _, n := range []*int{&s.sweep.reported, &s.sweep.born, &s.sweep.silent, &s.slots} {
		wire.Int(c, n)
	}
	s.codeParts(c)
	last := s.clock.closed
	wire.Slice(c, &s.open.list, func(t **openTick) {
		if c.Reading() {
			*t = &openTick{}
		}
		codeTick(c, &(*t).tick)
		wire.Int(c, &(*t).streams)
		c.Require((*t).tick > last)
		last = (*t).tick
	})
	if c.Version() >= 2 {
		codeTick(c, &s.shares.censusAt)
		wire.Map(c, &s.families, func(family *string, local *localShare) {
			c.String(family)
			wire.Int(c, &local.now.born)
			local.sent.code(c)
		})
	}
}

func (s *savedWorker) codeParts(c *wire.Codec) {
	codeSize := func(p *storedPart) {
		wire.Int(c, &p.words)
		c.Require(p.words >= 0 && p.words < 1<<20)
	}
	if c.Version() == 1 {
		if c.Reading() {
			s.parts = make([]storedPart, len(unnamedParts))
		}
		for i := range s.parts {
			codeSize(&s.parts[i])
		}
		return
	}
	wire.Slice(c, &s.parts, func(p *storedPart) {
		c.String(&p.name)
		wire.Int(c, &p.version)
		codeSize(p)
	})
}

// eachPage handles the frame of each page, which holds so many slots from the first.
func (s *savedWorker) eachPage(f *frames, code func(c *wire.Codec, first, count int)) {
	for first := 0; first < s.slots && f.err == nil; first += pageRows {
		f.frame(func(c *wire.Codec) {
			c.SetVersion(s.version)
			code(c, first, min(pageRows, s.slots-first))
		})
	}
}

func (w *Worker) writePage(c *wire.Codec, first, count int) {
	for slot := first; slot < first+count; slot++ {
		c.Bytes(new(w.names.name(uint32(slot))))
	}
	c.Bytes(new(row.Bytes(w.rows.pages[first/pageRows][:count*w.rows.words])))
	for _, t := range w.open.list {
		from := min(first*w.width, len(t.cells))
		to := min((first+count)*w.width, len(t.cells))
		c.Bytes(new(row.Bytes(t.cells[from:to])))
	}
}

func (w *Worker) readPage(c *wire.Codec, m *migrator, first, count int) {
	var names [pageRows][]byte
	var data []byte
	for i := range count {
		c.Bytes(&names[i])
	}
	c.Bytes(&data)
	c.Require(len(data) == 8*count*m.words)
	for i := 0; i < count && c.Err() == nil; i++ {
		c.Fail(w.restoreStream(names[i], m, data[8*i*m.words:]))
	}
	for _, t := range w.open.list {
		c.Bytes(&data)
		cellBytes := 8 * row.Words[cell]()
		c.Require(len(data)%cellBytes == 0 && len(data) <= count*w.width*cellBytes)
		if c.Err() != nil {
			return
		}
		t.cells = append(t.cells, make([]cell, count*w.width)...)
		copy(row.Bytes(t.cells[first*w.width:]), data)
	}
}

// restoreStream gives the next slot its name and its row.
func (w *Worker) restoreStream(name []byte, m *migrator, stored []byte) error {
	hash := xxh3.Hash(name)
	if _, twice := w.names.find(name, hash); twice || len(name) > maxName {
		return wire.ErrGarbled
	}
	slot := w.names.append(name, hash)
	w.place(slot)
	if len(name) == 0 {
		return nil
	}
	r := w.rows.at(slot)
	if err := m.fill(r, stored); err != nil {
		return err
	}
	if row.As[stream](r).hash != hash {
		return wire.ErrGarbled
	}
	if row.As[stream](r).live {
		w.joinFamily(slot)
	}
	return nil
}
