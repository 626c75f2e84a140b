package processor

import (
	"bufio"
	"io"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

var workerFormat = wire.Format[savedWorker]{
	Name:       "worker's checkpoint",
	Migrations: []func(*savedWorker){nameParts},
}

// savedWorker is a worker, and what its checkpoint says of the streams that follow the small state.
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

// Restore reads what Save wrote, in this version or an earlier one, into a new worker. After an error,
// the worker must not be used.
func (w *Worker) Restore(from io.Reader) error { return w.restore(from, nil) }

// restore tells the saver, unless that is nil, which chunks it can build on.
func (w *Worker) restore(from io.Reader, saver *Saver) error {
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
	if m.words != w.rows.words { // its chunks have other numbers
		saver = nil
	}
	if saved.version >= 2 {
		saved.readStreams(f, m, saver)
		saved.codeRest(f)
		w.gatherer.Retain(w.plan.hasMeasureOf)
		(&directory{plan: w.plan}).code(f)
	} else {
		saved.readPages(f, m)
	}
	if saved.version == 1 && f.err == nil {
		w.seatRecent()
	}
	w.shares.restore(saved.families)
	if f.err == nil {
		w.reindex()
	}
	return f.err
}

// codeRest handles what follows the streams' rows.
func (s *savedWorker) codeRest(f *frames) {
	f.frame(s.codeCells)
	s.gatherer.Code(func(code func(*wire.Codec)) bool {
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
	if c.Version() >= 2 {
		codeNamedParts(c, &s.parts)
		return
	}
	if c.Reading() {
		s.parts = make([]storedPart, len(unnamedParts))
	}
	for i := range s.parts {
		s.parts[i].codeSize(c)
	}
}

func codeNamedParts(c *wire.Codec, parts *[]storedPart) {
	wire.Slice(c, parts, func(p *storedPart) {
		c.String(&p.name)
		wire.Int(c, &p.version)
		p.codeSize(c)
	})
}

func (p *storedPart) codeSize(c *wire.Codec) {
	wire.Int(c, &p.words)
	c.Require(p.words >= 0 && p.words < 1<<20)
}
