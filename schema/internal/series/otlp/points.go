package otlp

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/protowalk"
)

// Every kind of point has these fields.
const (
	startTime = 2<<3 | fixed64
	pointTime = 3<<3 | fixed64
)

const noRecordedValue = 1 // among a point's flags

// histograms is the room that a histogram's point needs.
type histograms struct {
	bounds, counts []float64
	fixedCounts    []byte
	varintCounts   []uint64
	buckets        []point.Bucket
	exponential    series.Exponential
}

func (r *reader) point(shape uint64, kind point.Kind, message []byte) error {
	s := &r.sample
	s.Kind, s.Time, s.Start, s.Value, s.Sum, s.Stale = kind, 0, 0, 0, math.NaN(), false
	s.Labels, s.Buckets, r.text = s.Labels[:0], nil, r.text[:r.resourceText]
	switch {
	case shape == gauge || shape == sum:
		return r.number(message)
	case len(message) > series.MaxHistogramBytes:
		r.to.Fault(series.TooLarge, "histogram %.80q takes more than %d MiB", s.Metric, series.MaxHistogramBytes>>20)
		return nil
	case shape == histogram:
		return r.explicitHistogram(message)
	case shape == exponential:
		return r.exponentialHistogram(message)
	}
	return r.summary(message)
}

// add passes on the sample at hand, unless its buckets have this fault.
func (r *reader) add(fault error) {
	s := &r.sample
	switch {
	case fault != nil && !s.Stale:
		r.to.Fault(series.Garbled, "histogram %.80q cannot be used: %v", s.Metric, fault)
	case s.Time < 0:
		r.to.Fault(series.BadTime, "metric %.80q has the time %d, which is after the year 2261", s.Metric, uint64(s.Time))
	default:
		r.to.Add(s)
	}
}

func (r *reader) number(message []byte) error {
	s := &r.sample
	s.Value = math.NaN()
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case startTime:
			s.Start = int64(w.Uint)
		case pointTime:
			s.Time = int64(w.Uint)
		case 4<<3 | fixed64:
			s.Value = w.Float()
		case 6<<3 | fixed64:
			s.Value = float64(int64(w.Uint))
		case 7<<3 | delimited:
			w.Fail(r.attribute(w.Bytes()))
		case 8<<3 | varint:
			s.Stale = w.Uint&noRecordedValue != 0
		default:
			w.Skip(2, 3, 4, 6, 7, 8)
		}
	}
	if w.Err() == nil {
		r.add(nil)
	}
	return w.Err()
}

// totals takes a field that the points of histograms and summaries have in common, or skips it.
func (r *reader) totals(w *protowalk.Walker, read ...uint64) {
	switch s := &r.sample; w.Tag {
	case startTime:
		s.Start = int64(w.Uint)
	case pointTime:
		s.Time = int64(w.Uint)
	case 4<<3 | fixed64:
		s.Value = float64(w.Uint)
	case 5<<3 | fixed64:
		s.Sum = w.Float()
	default:
		w.Skip(2, 3, 4, 5)
		w.Skip(read...)
	}
}

func (r *reader) explicitHistogram(message []byte) error {
	r.fixedCounts, r.bounds = r.fixedCounts[:0], r.bounds[:0]
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 6<<3 | delimited, 6<<3 | fixed64:
			r.fixedCounts = w.AppendFixed(r.fixedCounts)
		case 7<<3 | delimited, 7<<3 | fixed64:
			r.bounds = w.AppendFloats(r.bounds)
		case 9<<3 | delimited:
			w.Fail(r.attribute(w.Bytes()))
		case 10<<3 | varint:
			r.sample.Stale = w.Uint&noRecordedValue != 0
		default:
			r.totals(&w, 6, 7, 9, 10)
		}
	}
	if w.Err() == nil {
		r.add(r.explicitBuckets())
	}
	return w.Err()
}

func (r *reader) explicitBuckets() error {
	counts := len(r.fixedCounts) / 8
	switch {
	case counts == 0 || counts == 1 && len(r.bounds) == 0: // it says nothing of where its values lie
		return nil
	case counts != len(r.bounds)+1:
		return fmt.Errorf("it has %d counts for %d bounds", counts, len(r.bounds))
	}
	buckets := r.buckets[:0]
	for i := range counts {
		if count := binary.LittleEndian.Uint64(r.fixedCounts[8*i:]); count != 0 {
			buckets = append(buckets, series.Between(r.bounds, i, float64(count)))
		}
	}
	r.buckets, r.sample.Buckets = buckets, buckets
	return series.CheckBounds(r.bounds)
}

func (r *reader) exponentialHistogram(message []byte) error {
	var scale int64
	var zeroCount, zeroThreshold float64
	var positive, negative []byte
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | delimited:
			w.Fail(r.attribute(w.Bytes()))
		case 6<<3 | varint:
			scale = w.Signed()
		case 7<<3 | fixed64:
			zeroCount = float64(w.Uint)
		case 8<<3 | delimited:
			positive = w.Bytes()
		case 9<<3 | delimited:
			negative = w.Bytes()
		case 10<<3 | varint:
			r.sample.Stale = w.Uint&noRecordedValue != 0
		case 14<<3 | fixed64:
			zeroThreshold = w.Float()
		default:
			r.totals(&w, 1, 6, 7, 8, 9, 10, 14)
		}
	}
	fault := r.exponential.Reset(scale, zeroThreshold, zeroCount)
	if fault == nil {
		w.Fail(r.side(negative))
		r.exponential.PassZero()
		w.Fail(r.side(positive))
		r.sample.Buckets, fault = r.exponential.Buckets()
	}
	if w.Err() == nil {
		r.add(fault)
	}
	return w.Err()
}

// side reads the buckets on one side of zero.
func (r *reader) side(message []byte) error {
	var offset int32
	r.varintCounts, r.counts = r.varintCounts[:0], r.counts[:0]
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | varint:
			offset = int32(w.Signed())
		case 2<<3 | delimited, 2<<3 | varint:
			r.varintCounts = w.AppendVarints(r.varintCounts)
		default:
			w.Skip(1, 2)
		}
	}
	counts := r.counts
	for _, count := range r.varintCounts {
		counts = append(counts, float64(count))
	}
	r.counts = counts
	r.exponential.Add(int64(offset), counts)
	return w.Err()
}

func (r *reader) summary(message []byte) error {
	r.sample.Sum = 0 // which is not written, as it is no optional field here
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 6<<3 | delimited:
		case 7<<3 | delimited:
			w.Fail(r.attribute(w.Bytes()))
		case 8<<3 | varint:
			r.sample.Stale = w.Uint&noRecordedValue != 0
		default:
			r.totals(&w, 6, 7, 8)
		}
	}
	if w.Err() != nil {
		return w.Err()
	}
	r.add(nil)

	r.sample.Kind = point.Gauge
	r.sample.Labels = append(r.sample.Labels, series.Label{Name: quantileLabel})
	w = protowalk.Over(message)
	for w.Next() {
		if w.Tag == 6<<3|delimited {
			w.Fail(r.quantile(w.Bytes()))
		}
	}
	return w.Err()
}

var quantileLabel = []byte("quantile")

// quantile reads one of a summary's, whose label is the sample's last.
func (r *reader) quantile(message []byte) error {
	s := &r.sample
	var quantile float64
	s.Value = 0
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | fixed64:
			quantile = w.Float()
		case 2<<3 | fixed64:
			s.Value = w.Float()
		default:
			w.Skip(1, 2)
		}
	}
	if w.Err() != nil {
		return w.Err()
	}
	start := len(r.text)
	r.text = strconv.AppendFloat(r.text, quantile, 'g', -1, 64)
	s.Labels[len(s.Labels)-1].Value = r.text[start:]
	r.add(nil)
	r.text = r.text[:start]
	return nil
}
