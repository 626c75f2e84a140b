package otlp

import (
	"encoding/binary"
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/protowalk"
)

// The numbers of a point's fields that are a fixed64 or a double.
const (
	startTime     = 2
	pointTime     = 3
	asDoubleField = 4 // of a number
	asIntField    = 6
	countField    = 4 // of a histogram or a summary
	sumField      = 5
	zeroCount     = 7 // of an exponential histogram
	zeroThreshold = 14
)

const noRecordedValue = 1 // among a point's flags

// layout is how one kind of point numbers its fields.
type layout struct {
	attributes, flags byte // their tags
	fixed             numbers
}

// numbers is a set of fields.
type numbers uint16

func (n numbers) has(number uint64) bool { return n>>number&1 != 0 }

const totals = 1<<startTime | 1<<pointTime | 1<<countField | 1<<sumField

var (
	numberLayout = layout{7<<3 | delimited, 8<<3 | varint, 1<<startTime | 1<<pointTime | 1<<asDoubleField | 1<<asIntField}
	// Fields 11 to 13 are the least and the greatest value, which are not used.
	explicitLayout    = layout{9<<3 | delimited, 10<<3 | varint, totals | 1<<11 | 1<<12}
	exponentialLayout = layout{1<<3 | delimited, 10<<3 | varint, totals | 1<<zeroCount | 1<<12 | 1<<13 | 1<<zeroThreshold}
	summaryLayout     = layout{7<<3 | delimited, 8<<3 | varint, totals}
)

func (r *reader) point(holder uint64, kind point.Kind, message []byte) error {
	s := &r.sample
	s.Kind, s.Stale, s.Sum = kind, false, math.NaN()
	s.Labels, s.Buckets, r.text = s.Labels[:0], s.Buckets[:0], r.text[:r.resourceText]
	r.has = 0
	switch {
	case holder == gauge || holder == sum:
		return r.number(message)
	case len(message) > series.MaxHistogramBytes:
		r.to.Fault(series.TooLarge, "histogram %.80q takes more than %d MiB", s.Metric, series.MaxHistogramBytes>>20)
		return nil
	case holder == histogram:
		return r.explicitHistogram(message)
	case holder == exponential:
		return r.exponentialHistogram(message)
	}
	return r.summary(message)
}

// usual reads the fields that a point starts with, as long as they are its fixed numbers and its attributes and
// are written as usual. It returns the rest.
func (r *reader) usual(l layout, rest []byte) []byte {
	for {
		for len(rest) > 8 && rest[0]&0x87 == fixed64 && l.fixed.has(uint64(rest[0]>>3&15)) {
			number := rest[0] >> 3 & 15
			r.fixed[number] = binary.LittleEndian.Uint64(rest[1:])
			r.has |= 1 << number
			rest = rest[9:]
		}
		if len(rest) == 0 || rest[0] != l.attributes {
			return rest
		}
		size := len(rest)
		rest = r.usualAttributes(rest, l.attributes)
		if len(rest) == size {
			return rest
		}
	}
}

// next moves to the point's next field that is not in its layout, and reads those that are.
func (r *reader) next(l layout, w *protowalk.Walker) bool {
	for {
		w.Resume(r.usual(l, w.Rest()))
		if !w.Next() {
			return false
		}
		switch number := w.Tag >> 3; {
		case w.Tag == uint64(l.attributes):
			w.Fail(r.attribute(w.Bytes()))
		case w.Tag == uint64(l.flags):
			r.sample.Stale = w.Uint&noRecordedValue != 0
		case w.Tag&7 == fixed64 && l.fixed.has(number):
			r.fixed[number] = w.Uint
			r.has |= 1 << number
		case l.fixed.has(number) || number == uint64(l.attributes>>3) || number == uint64(l.flags>>3):
			w.Skip(number)
		default:
			return true
		}
	}
}

// uint returns a field of the point at hand, which is 0 where it is not written.
func (r *reader) uint(number uint64) uint64 {
	if !r.has.has(number) {
		return 0
	}
	return r.fixed[number]
}

func (r *reader) float(number uint64) float64 { return math.Float64frombits(r.uint(number)) }

func (r *reader) number(message []byte) error {
	w := protowalk.Over(r.usual(numberLayout, message))
	for len(w.Rest()) > 0 && r.next(numberLayout, &w) {
		w.Skip()
	}
	if w.Err() != nil {
		return w.Err()
	}
	switch {
	case r.has.has(asIntField):
		r.add(float64(int64(r.fixed[asIntField])))
	case r.has.has(asDoubleField):
		r.add(r.float(asDoubleField))
	default:
		r.add(math.NaN())
	}
	return nil
}

// add passes on the sample at hand.
func (r *reader) add(value float64) {
	s := &r.sample
	s.Value, s.Time, s.Start = value, int64(r.uint(pointTime)), max(0, int64(r.uint(startTime)))
	if s.Time < 0 {
		r.to.Fault(series.BadTime, "metric %.80q has the time %d, which is after the year 2261", s.Metric, uint64(s.Time))
		return
	}
	r.to.Add(s)
}
