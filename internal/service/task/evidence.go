package task

import (
	"bytes"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// envelopeFormat is that of an envelope. The summary inside has a version of its own.
var envelopeFormat = wire.Format[envelope]{Name: "envelope"}

// envelope is a record of the evidence topic or the repartition topic: a summary, an idle event
// or, with nothing but the number of partitions, the news that this number is exact.
type envelope struct {
	tick       time.Duration // the sender's, without which its tick numbers mean nothing
	partitions int           // how many partitions the sender's topic had
	summary    []byte        // empty where the record is an idle event
	idleEvent  idleEvent
}

// idleEvent is one call of Worker.Idle, or with no quiet time of Worker.Proceed, that changed the worker.
type idleEvent struct {
	partition int
	epoch     int64
	number    int   // counted from 1 in its epoch
	offset    int64 // it came before the record at this offset
	now       int64
	quiet     time.Duration
}

func (e idleEvent) apply(w *processor.Worker) (changed bool) {
	if e.quiet == 0 {
		return w.Proceed(time.Unix(0, e.now))
	}
	return w.Idle(time.Unix(0, e.now), e.quiet)
}

func (e *envelope) code(c *wire.Codec) {
	wire.Int(c, &e.tick)
	wire.Int(c, &e.partitions)
	c.Bytes(&e.summary)
	if len(e.summary) > 0 {
		return
	}
	p := &e.idleEvent
	wire.Int(c, &p.partition)
	wire.Int(c, &p.epoch)
	wire.Int(c, &p.number)
	wire.Int(c, &p.offset)
	wire.Int(c, &p.now)
	wire.Int(c, &p.quiet)
}

// envelopeMagic tells a stray record from one of a newer version.
const envelopeMagic = "SWEV"

func (e *envelope) encode() []byte {
	c := wire.Writer(append(make([]byte, 0, 64+len(e.summary)), envelopeMagic...))
	envelopeFormat.Code(c, e, (*envelope).code)
	return c.Written()
}

func decodeEnvelope(data []byte) (e envelope, err error) {
	data, ours := bytes.CutPrefix(data, []byte(envelopeMagic))
	if !ours {
		return e, wire.ErrGarbled
	}
	c := wire.Reader(data)
	envelopeFormat.Code(c, &e, (*envelope).code)
	return e, c.Done()
}

// openSummary returns the summary in a record, or nil, and the number of its sender's peers, which
// is 0 for an idle event.
func openSummary(data []byte, tick time.Duration) (s *processor.Summary, partitions int, err error) {
	e, err := decodeEnvelope(data)
	if err != nil || len(e.summary) == 0 {
		return nil, e.partitions, err
	}
	if e.tick != tick {
		return nil, 0, &processor.ShapeError{Key: "tick", Was: e.tick.String(), Is: tick.String()}
	}
	s = new(processor.Summary)
	if err := s.UnmarshalBinary(e.summary); err != nil {
		return nil, 0, err
	}
	return s, e.partitions, nil
}
