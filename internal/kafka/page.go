package kafka

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// Record is one record of a page. Its bytes are valid until the next call of Page.Next.
type Record struct {
	Key, Value []byte // nil if null
	Offset     int64
	Time       int64 // nanoseconds since the Unix epoch; 0 if the record has no timestamp

	// Err is set, with no key or value, when this stands for a batch that arrived intact but
	// cannot be read. Offset is then the batch's last, so reading on from Offset+1 passes it.
	Err error

	headers []byte // as on the wire, from their count on
}

// HasHeaders reports whether Header can find anything. It costs far less.
func (r *Record) HasHeaders() bool { return len(r.headers) > 1 }

// Header returns the value of the record's last header of that name, or nil.
func (r *Record) Header(name string) (value []byte) {
	b := r.headers
	count, i := varint(b, 0)
	for ; count > 0; count-- {
		var k, v []byte
		var n int64
		n, i = varint(b, i)
		k, i = field(b, n, i)
		n, i = varint(b, i)
		v, i = field(b, n, i)
		if i > len(b) {
			break
		}
		if string(k) == name {
			value = v
		}
	}
	return value
}

// Page is the committed records of one fetch, decoded one at a time where they lie.
type Page struct {
	End           int64  // the last stable offset: no record at or past it can be read yet
	HighWatermark int64  // past End while a transaction is open
	Spans         []Span // of its batches, in order

	from, next int64
	err        error
	data       []byte     // the batches not yet opened, all whole and intact
	given      []Record   // NewPage's
	again      *rereading // of all that it had at first

	upcoming []abortedTransaction // those that start after the open batch, in order
	aborting map[int64]struct{}   // the producers whose transaction here was aborted

	open           openBatch
	frame, scratch *buffer // hold data, and the open batch's records if it is compressed
}

type abortedTransaction = kmsg.FetchResponseTopicPartitionAbortedTransaction

// openBatch is the position in the batch being read.
type openBatch struct {
	records    []byte // those not yet read, decompressed
	left       int32  // their number
	base, last int64  // offsets
	previous   int64  // the offset of the last record read; base-1 at first
	millis     int64  // the timestamp that the records' deltas are added to
	deltaMask  int64  // zero if the broker's time replaces the records' own
}

// NewPage returns a page of the given records, for a log that is not Kafka.
func NewPage(records []Record, next, end int64) *Page {
	return &Page{End: end, HighWatermark: end, next: next, given: records, again: &rereading{given: records}}
}

// NewRawPage returns a page of the records from offset on in batches, which are as a broker sends
// them. No transaction counts as aborted, and the log ends with them.
func NewRawPage(batches []byte, offset int64) *Page {
	p := newPage(batches, offset, nil)
	p.End, p.HighWatermark = p.next, p.next
	return p
}

// newPage checks the batches' checksums and finds where the next fetch starts, so that it can be
// made before this page is read.
func newPage(data []byte, from int64, aborted []abortedTransaction) *Page {
	p := &Page{from: from, next: from, upcoming: aborted}
	if len(aborted) > 0 {
		// Brokers list them by where they end.
		slices.SortFunc(aborted, func(a, b abortedTransaction) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) })
		p.aborting = map[int64]struct{}{}
	}
	rest, previous := data, int64(-1)
	for size := batchSize(rest); size <= int64(len(rest)); size = batchSize(rest) {
		b := batch(rest[:max(size, 0)])
		// The checksum leaves out the base offset, so its order is the only check on it.
		if !b.intact() || b.baseOffset() <= previous {
			p.err = fmt.Errorf("%w at offset %d", ErrCorrupt, p.next)
			break
		}
		rest, previous = rest[size:], b.lastOffset()
		p.next = max(p.next, previous+1)
		p.addToSpans(b)
	}
	p.data = data[:len(data)-len(rest)]
	p.again = &rereading{data: p.data}
	if len(data) > 0 && len(p.data) == 0 {
		// A broker sends the first batch whole, so fetching this one again would never end.
		p.err = fmt.Errorf("%w at offset %d", ErrCorrupt, p.next)
	}
	return p
}

// NextOffset returns where to fetch next once Next has returned false. It is past any transaction
// markers, aborted records and compacted gaps at the end of the page.
func (p *Page) NextOffset() int64 { return p.next }

// Err returns an ErrCorrupt if the page ends early, at a damaged batch. The records before that
// batch are good, and NextOffset does not pass it.
func (p *Page) Err() error { return p.err }

var errMalformed = errors.New("a record in it is malformed")

// Next sets r to the next record and reports whether there was one.
func (p *Page) Next(r *Record) bool {
	o := &p.open
	for {
		for o.left <= 0 {
			if len(p.data) == 0 {
				return p.nextGiven(r)
			}
			if err := p.openNext(); err != nil {
				return o.abandon(r, err)
			}
		}

		size, i := varint(o.records, 0)
		b, end := field(o.records, size, i)
		timeDelta, i := varint(b, 1) // after a byte of unused attributes
		offsetDelta, i := varint(b, i)
		n, i := varint(b, i)
		r.Key, i = field(b, n, i)
		n, i = varint(b, i)
		r.Value, i = field(b, n, i)

		// Offsets must rise, and leave room for the records to come: callers resume by them.
		o.left--
		offset := o.base + offsetDelta
		if i >= len(b) || offset <= o.previous || offset > o.last-int64(o.left) {
			return o.abandon(r, errMalformed)
		}
		o.records, o.previous = o.records[end:], offset
		if offset >= p.from {
			r.Offset = offset
			r.Time = nanoseconds(o.millis + timeDelta&o.deltaMask)
			r.headers = b[i:]
			r.Err = nil
			return true
		}
	}
}

// nanoseconds converts a Kafka timestamp. One past the year 2262 stays in the far future, rather
// than wrap round to a time that looks right.
func nanoseconds(millis int64) int64 {
	return min(max(millis, 0), math.MaxInt64/1_000_000) * 1_000_000
}

// abandon makes r stand for what is left of the batch.
func (o *openBatch) abandon(r *Record, why error) bool {
	*r = Record{Offset: o.last, Err: fmt.Errorf("the batch at offsets %d to %d cannot be read: %w", o.previous+1, o.last, why)}
	o.left = 0
	return true
}

func (p *Page) nextGiven(r *Record) bool {
	p.scratch.release()
	p.scratch = nil
	if len(p.given) == 0 {
		return false
	}
	*r, p.given = p.given[0], p.given[1:]
	return true
}

// openNext moves to the next batch, leaving it empty if nothing in it is to be delivered.
func (p *Page) openNext() (err error) {
	b := batch(p.data[:batchSize(p.data)])
	p.data = p.data[len(b):]
	o := &p.open
	*o = openBatch{base: b.baseOffset(), last: b.lastOffset(), previous: b.baseOffset() - 1}
	switch {
	case o.last < p.from:
		return nil
	case b.legacy():
		return errors.New("it is in the message format of Kafka 0.10 or earlier")
	case p.isAborted(b) || b.attributes()&controlRecords != 0 || b.int32At(atCount) == 0:
		return nil
	case b.int32At(atCount) < 0:
		return errMalformed
	}

	o.records = b[batchHeaderSize:]
	if codec := b.attributes() & codecMask; codec != codecNone {
		p.scratch, err = decompress(codec, o.records, p.scratch)
		if err != nil {
			return err
		}
		o.records = p.scratch.bytes
	}
	o.left = b.int32At(atCount)
	o.millis = b.int64At(atBaseTimestamp)
	o.deltaMask = -1
	if b.attributes()&logAppendTime != 0 {
		o.millis, o.deltaMask = b.int64At(atMaxTimestamp), 0
	}
	return nil
}

// isAborted reports whether b belongs to an aborted transaction. It must see the batches in order.
func (p *Page) isAborted(b batch) bool {
	if p.aborting == nil || b.attributes()&inTransaction == 0 {
		return false
	}
	for len(p.upcoming) > 0 && p.upcoming[0].FirstOffset <= b.lastOffset() {
		p.aborting[p.upcoming[0].ProducerID] = struct{}{}
		p.upcoming = p.upcoming[1:]
	}
	producer := b.int64At(atProducerID)
	_, aborted := p.aborting[producer]
	if b.attributes()&controlRecords != 0 {
		// A producer has one transaction at a time, so its next marker is the end of this one.
		delete(p.aborting, producer)
	}
	return aborted
}

// release gives back the page's memory and leaves it without records. A nil page is allowed.
func (p *Page) release() {
	if p != nil {
		p.frame.release()
		p.scratch.release()
		p.again.release()
		p.frame = nil
		p.scratch = nil
		p.data = nil
		p.open = openBatch{}
	}
}
