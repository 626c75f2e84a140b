package processor

import "github.com/shiftwatch-stream/shiftwatch/internal/wire"

// summaryFormat is that of a summary in the evidence topic, and in a checkpoint that holds one.
var summaryFormat = wire.Format[Summary]{Name: "summary"}

// AppendBinary appends the summary's encoding, which later versions can read. It never fails.
func (s *Summary) AppendBinary(dst []byte) ([]byte, error) {
	c := wire.Writer(dst)
	summaryFormat.Code(c, s, (*Summary).code)
	return c.Written(), nil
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
	wire.Int(c, &s.sum.Top)
	for i := range s.sum.Digits {
		wire.Int(c, &s.sum.Digits[i])
	}
	wire.Slice(c, &s.worst, func(w *Suspect) {
		c.String(&w.Stream)
		c.Floats(&w.Excess)
	})
	wire.Slice(c, &s.sample, func(hash *uint64) { wire.Int(c, hash) })
	s.codeEntries(c)
}

func (s *Summary) codeEntries(c *wire.Codec) {
	wire.Slice(c, &s.entries, func(e *entry) { e.code(c) })
}

func codeTick(c *wire.Codec, tick *int64) {
	wire.Int(c, tick)
	c.Require(*tick >= noTick && *tick <= anyTick)
}

func (e *entry) code(c *wire.Codec) {
	wire.Int(c, &e.role)
	c.Require(e.role < roles)
	c.String(&e.stream)
	codeTick(c, &e.tick)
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
