package processor

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

var aggregatorFormat = wire.Format[Aggregator]{
	Name: "aggregator's checkpoint",
	Migrations: []func(*Aggregator){
		partAlerts, // version 2 also adds the version of each held summary, the families, the incidents and the homes
	},
}

// partAlerts takes the global alert from among those of the streams, where version 1 kept it under the empty name.
// Of the silences, that had only the workers' counts.
func partAlerts(a *Aggregator) {
	for _, s := range a.standing {
		a.silences.unnamed += s.silent
	}
	if global, isOpen := a.changes.Find(""); isOpen {
		a.globals.Set("", global)
		a.changes.Delete("")
	}
}

// Save writes the aggregator's state.
func (a *Aggregator) Save(to io.Writer) error {
	f := &frames{w: to}
	version := codeHead(f, a.plan, aggregatorFormat)
	if f.err != nil {
		return f.err
	}
	// The frame is written in pieces, so that packed entries need no copy.
	c := wire.Splicer()
	aggregatorFormat.CodeAt(c, version, a, (*Aggregator).code)
	pieces, length := c.Pieces()
	return wire.WritePieces(to, slices.Insert(pieces, 0, binary.AppendUvarint(nil, uint64(length))))
}

// Restore reads what Save wrote, in this version or an earlier one, into a new aggregator. After an
// error, it must not be used.
func (a *Aggregator) Restore(from io.Reader) error {
	f := &frames{r: bufio.NewReader(from)}
	expected := len(a.standing)
	codeStart(f, a.plan, aggregatorFormat, a, (*Aggregator).code)
	if f.err != nil {
		return f.err
	}
	for i, s := range a.standing {
		s.partition = i // which version 1 left out where a partition had yet to report
	}
	a.Grow(expected)
	a.count()
	a.families.restored(a.plan)
	a.indexSilences()
	return nil
}

func (a *Aggregator) code(c *wire.Codec) {
	codeTick(c, &a.split)
	wire.Int(c, &a.age)
	wire.Int(c, &a.peak)
	a.join.code(c)
	codeHeldSummaries(c, &a.standing)
	c.Require(len(a.standing) == len(a.join.sources))
	a.changes.code(c)
	a.outbreak.alerts.code(c)
	wire.Int(c, &a.outbreak.untested)
	wire.Slice(c, &a.outbreak.ticks, func(tick *int64) { codeTick(c, tick) })
	wire.Slice(c, &a.outbreak.runs, func(r *run) {
		c.String(&r.stream)
		wire.Slice(c, &r.scores, func(x *float64) { c.Floats(x) })
	})
	if c.Version() >= 2 {
		a.globals.code(c)
		a.families.code(c)
		a.incidents.Code(c)
		a.silences.code(c, len(a.standing))
		a.homes.code(c)
	}
}

func (open *alerts) code(c *wire.Codec) {
	open.Code(c, func(a *alert) { codeTick(c, &a.left) })
}
