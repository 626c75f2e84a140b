package gather

import (
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// A Gatherer is stored within a worker's checkpoint, and a Part within that or a summary. They take their versions.

// Size returns about how many bytes the part's encoding has, beside its key.
func (p *Part) Size() int { return 160 + 24*len(p.Buckets) }

// Code handles a part that Take has returned, apart from its key.
func (p *Part) Code(c *wire.Codec) {
	wire.Int(c, &p.Kind)
	wire.Int(c, &p.Reduce)
	wire.Int(c, &p.Side)
	wire.Int(c, &p.Series)
	for _, n := range []*int64{&p.Start, &p.points, &p.first, &p.last, &p.covered, &p.ended} {
		wire.Int(c, n)
	}
	c.Floats(&p.Quantile, &p.Sum, &p.value, &p.total.sum, &p.total.lost, &p.sums.sum, &p.sums.lost, &p.least, &p.most)
	codeBuckets(c, &p.Buckets)
	c.Require(p.Valid() && p.points >= 0 && p.covered >= 0)
}

func codeBuckets(c *wire.Codec, buckets *[]point.Bucket) {
	wire.Slice(c, buckets, func(b *point.Bucket) { c.Floats(&b.Low, &b.High, &b.Count) })
}

// perFrame bounds the memory that saving takes.
const perFrame = 256

// Code handles the whole state, as a run of frames. The function handles one, and reports whether to go on.
func (g *Gatherer) Code(frame func(func(*wire.Codec)) bool) {
	g.compact()
	ticks, streams := len(g.open), len(g.streams)
	ok := frame(func(c *wire.Codec) {
		for _, n := range []*int{&g.reported, &ticks, &streams} {
			wire.Int(c, n)
		}
	})
	for i := 0; i < ticks && ok; i++ {
		ok = g.codeTick(i, frame)
	}
	inFrames(streams, frame, func(c *wire.Codec, i int) {
		if !c.Reading() {
			g.streams[i].code(c)
			return
		}
		s := &stream{}
		s.code(c)
		c.Require(g.byKey[s.key] == nil)
		g.keep(s)
	})
}

func (g *Gatherer) codeTick(index int, frame func(func(*wire.Codec)) bool) bool {
	var tick int64
	var parts int
	ok := frame(func(c *wire.Codec) {
		if !c.Reading() {
			tick, parts = g.open[index].tick, len(g.open[index].parts)
		}
		wire.Int(c, &tick)
		wire.Int(c, &parts)
	})
	return ok && inFrames(parts, frame, func(c *wire.Codec, i int) {
		var p Part
		if !c.Reading() {
			p = *g.open[index].parts[i]
			p.settle()
		}
		c.String(&p.Key)
		p.Code(c)
		if c.Reading() && c.Err() == nil {
			limit := g.MaxSeries
			g.MaxSeries = parts // what was taken is kept, though the limit may have been lowered
			g.Merge(tick, &p)
			g.MaxSeries = limit
		}
	})
}

func inFrames(count int, frame func(func(*wire.Codec)) bool, each func(c *wire.Codec, i int)) (ok bool) {
	ok = true
	for first := 0; first < count && ok; first += perFrame {
		ok = frame(func(c *wire.Codec) {
			for i := first; i < min(first+perFrame, count) && c.Err() == nil; i++ {
				each(c, i)
			}
		})
	}
	return ok
}

func (s *stream) code(c *wire.Codec) {
	c.String(&s.key)
	wire.Int(c, &s.reduce)
	c.Bool(&s.ratio)
	wire.Int(c, &s.seen)
	c.Floats(&s.quantile)
	for i := range s.sums {
		c.Floats(&s.sums[i])
	}
	wire.Slice(c, &s.series, func(r **series) {
		if c.Reading() {
			*r = &series{}
		}
		(*r).code(c)
	})
}

func (s *series) code(c *wire.Codec) {
	wire.Int(c, &s.id.number)
	wire.Int(c, &s.id.side)
	wire.Int(c, &s.id.class)
	for _, flag := range []*bool{&s.started, &s.steady, &s.ended, &s.gauge, &s.whole} {
		c.Bool(flag)
	}
	for _, n := range []*int64{&s.seen, &s.time, &s.start, &s.born, &s.interval} {
		wire.Int(c, n)
	}
	c.Floats(&s.amount, &s.reading.count, &s.reading.sum)
	codeBuckets(c, &s.reading.buckets)
}
