package processor

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

func (k *clock) code(c *wire.Codec, old *round) {
	c.Bool(&k.started)
	wire.Int(c, &k.now)
	codeTick(c, &k.closed)
	if c.Version() == 1 {
		old.code(c)
	} else {
		k.panel.code(c)
		codeTick(c, &k.lastAhead)
		wire.Int(c, &k.quietSince)
	}
	k.ahead.code(c)
	k.doubted.code(c)
	if c.Reading() {
		k.survey()
	}
}

// round is version 1's vote, which knew only the streams that were ahead. It is read and dropped; see seatRecent.
type round struct {
	onTime, furthest, advances int64
	ahead                      map[uint64][2]int64 // each one's time and tick
}

func (r *round) code(c *wire.Codec) {
	wire.Int(c, &r.onTime)
	wire.Map(c, &r.ahead, func(source *uint64, vote *[2]int64) {
		wire.Int(c, source)
		wire.Int(c, &vote[0])
		wire.Int(c, &vote[1])
	})
	wire.Int(c, &r.furthest)
	wire.Int(c, &r.advances)
}

// seatRecent gives a vote for the clock's time to each stream that was heard lately, after a checkpoint of version 1.
// Otherwise the first to be heard would be the majority.
func (w *Worker) seatRecent() {
	for slot := range uint32(len(w.names.records)) {
		st := row.As[stream](w.rows.at(slot))
		recent := st.live && st.seen > w.clock.closed-missedTicks || w.open.hold(slot, w.width)
		if recent && !w.clock.panel.isOutranked(st.hash) {
			w.clock.vote(st.hash, w.clock.now)
		}
	}
}

func (p *panel) code(c *wire.Codec) {
	wire.Slice(c, &p.voters, func(v *voter) {
		wire.Int(c, &v.source)
		wire.Int(c, &v.time)
		wire.Int(c, &v.run)
		wire.Int(c, &v.trust)
		c.Bool(&v.heard)
		c.Require(v.time >= -maxEventTime && v.time <= maxEventTime)
	})
	if !c.Reading() {
		return
	}
	for i, v := range p.voters {
		c.Require(p.seats[v.source%seats] == 0)
		p.seats[v.source%seats] = uint16(i + 1)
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
		if c.Version() >= 2 {
			wire.Int(c, &it.pointSize)
		}
		c.Require(it.nameStart <= it.nameEnd && int(it.nameEnd)+int(it.pointSize) <= len(b.names))
		wire.Int(c, &it.time)
		c.Floats(&it.value, &it.paired)
		wire.Int(c, &it.origin.Offset)
		wire.Int(c, &it.origin.Written)
	})
}
