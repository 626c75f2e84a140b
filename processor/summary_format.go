package processor

import (
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/extent"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/gather"
	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

// summaryFormat is that of a summary in the evidence topic, and in a checkpoint that holds one.
var summaryFormat = wire.Format[Summary]{
	Name: "summary",
	Migrations: []func(*Summary){
		nil, // version 2 adds keys with labels, families, series, and what incidents are ranked by
	},
}

// AppendBinary appends the summary's encoding, which later versions can read. It never fails.
func (s *Summary) AppendBinary(dst []byte) ([]byte, error) {
	format := summaryFormat
	if s.fitsVersion1() { // so that, in an upgrade, an old aggregator goes on with new workers
		format.Migrations = nil
	}
	c := wire.Writer(dst)
	format.Code(c, s, (*Summary).code)
	return c.Written(), nil
}

func (s *Summary) fitsVersion1() bool {
	return !s.census && !slices.ContainsFunc(s.entries, func(e entry) bool {
		return e.role > roleCell && e.role != roleArrivals || e.sizes != extent.Sizes{} || strings.Contains(e.stream, label.Marker)
	})
}

// UnmarshalBinary reads what AppendBinary wrote.
func (s *Summary) UnmarshalBinary(data []byte) error {
	*s = Summary{}
	c := wire.Reader(data)
	summaryFormat.Code(c, s, (*Summary).code)
	return c.Done()
}

// maxPartitions keeps a garbled summary from making room for billions of them.
const maxPartitions = 1 << 17

func (s *Summary) code(c *wire.Codec) {
	wire.Int(c, &s.partition)
	c.Require(s.partition >= 0 && s.partition < maxPartitions)
	codeTick(c, &s.watermark)
	codeTick(c, &s.tick)
	wire.Int(c, &s.fragment)
	c.Bool(&s.more)
	c.Bool(&s.heartbeat)
	if s.heartbeat {
		codeTick(c, &s.idleLimit)
		codeTick(c, &s.wallTick)
	}
	for _, n := range []*int{&s.live, &s.born, &s.learning, &s.silent, &s.suspects} {
		wire.Int(c, n)
	}
	codeSum(c, &s.sum)
	wire.Slice(c, &s.worst, func(w *Suspect) {
		c.String(&w.Stream)
		c.Floats(&w.Excess)
	})
	wire.Slice(c, &s.sample, func(hash *uint64) { wire.Int(c, hash) })
	s.codeEntries(c)
	if c.Version() >= 2 {
		c.Bool(&s.census)
	}
}

func codeSum(c *wire.Codec, sum *procedure.Sum) {
	wire.Int(c, &sum.Top)
	for i := range sum.Digits {
		wire.Int(c, &sum.Digits[i])
	}
}

func (s *Summary) codeEntries(c *wire.Codec) {
	if c.Reading() {
		s.readEntries(c)
		return
	}
	count := len(s.entries)
	for i := range s.entries {
		if p := s.entries[i].packed; p != nil {
			count += len(p.roles) - 1
		}
	}
	c.Length(count)
	for i := range s.entries {
		if e := &s.entries[i]; e.role == rolePacked {
			c.Splice(e.packed.data)
		} else {
			e.code(c)
		}
	}
}

// readEntries packs them where there are more than a fragment can have, as in a checkpoint. No migration
// sees those, so what a version changes in an entry belongs in its code.
func (s *Summary) readEntries(c *wire.Codec) {
	const most = fragmentBytes / entryBytes
	s.entries = nil
	left := c.Length(0)
	run := make([]entry, min(left, most))
	for ; left > 0 && c.Err() == nil; left -= len(run) {
		run = run[:min(left, most)]
		clear(run)
		for i := range run {
			run[i].code(c)
		}
		switch {
		case c.Err() != nil:
		case left > most:
			s.entries = append(s.entries, pack(run))
		case s.entries == nil:
			s.entries = run
		default:
			s.entries = append(s.entries, run...)
		}
	}
}

func codeTick(c *wire.Codec, tick *int64) {
	wire.Int(c, tick)
	c.Require(*tick >= noTick && *tick <= anyTick)
}

// codeRole handles the role and the stream. Arrivals travel as a forgotten stream with no name, which an aggregator
// of release 52bc500 passes over, so that they need no new version.
func (e *entry) codeRole(c *wire.Codec) {
	stored := e.role
	if stored == roleArrivals {
		stored = roleForgotten
	}
	wire.Int(c, &stored)
	c.Require(stored < roleArrivals)
	c.String(&e.stream)
	e.role = stored
	if stored == roleForgotten && e.stream == "" {
		e.role = roleArrivals
	}
}

func (e *entry) code(c *wire.Codec) {
	e.codeRole(c)
	codeTick(c, &e.tick)
	if e.role == roleShare {
		if c.Reading() {
			e.share = &share{}
		}
		e.share.code(c)
		return
	}
	if e.role == rolePart {
		if c.Reading() {
			e.part = &gather.Part{Key: e.stream}
		}
		e.part.Code(c)
		return
	}
	if c.Version() >= 2 && e.role != roleCell && e.role != roleWindow {
		measured := e.sizes != extent.Sizes{}
		c.Bool(&measured)
		if measured {
			c.Floats(&e.sizes.Fall, &e.sizes.Rise, &e.sizes.Departure)
		}
	}
	if e.role == roleStir {
		codeTick(c, &e.since)
		return
	}
	if e.role == roleCell {
		wire.Slice(c, &e.cells, func(k *cell) {
			c.Floats(&k.value)
			wire.Int(c, &k.extra)
			wire.Int(c, &k.count)
		})
		return
	}
	c.Floats(&e.score, &e.value, &e.expected)
	if e.role == roleWindow {
		return
	}
	c.String((*string)(&e.status))
	c.Floats(&e.against, &e.spread)
	wire.Int(c, &e.direction)
	codeTick(c, &e.since)
	c.Bool(&e.learning)
	wire.Slice(c, (*[]float64)(&e.history), func(word *float64) { c.Floats(word) })
	c.Require(len(e.history)&(len(e.history)-1) == 0)
}
