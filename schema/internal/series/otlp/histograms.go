package otlp

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/protowalk"
)

// histograms is the room that a histogram's point needs.
type histograms struct {
	bounds      []float64
	soundBounds []byte // those last found to rise, as they were written
	fixedBounds []byte
	fixedCounts []byte
	counts      []float64
	buckets     []point.Bucket
	exponential series.Exponential
}

// addHistogram passes on the sample at hand, unless its buckets have this fault.
func (r *reader) addHistogram(fault error) {
	s := &r.sample
	if fault != nil && !s.Stale {
		r.to.Fault(series.Garbled, "histogram %.80q cannot be used: %v", s.Metric, fault)
		return
	}
	if r.has.has(sumField) {
		s.Sum = r.float(sumField)
	}
	r.add(float64(r.uint(countField)))
}

func (r *reader) explicitHistogram(message []byte) error {
	r.fixedCounts, r.fixedBounds = r.fixedCounts[:0], r.fixedBounds[:0]
	w := protowalk.Over(message)
	for r.next(explicitLayout, &w) {
		switch w.Tag {
		case 6<<3 | delimited, 6<<3 | fixed64:
			r.fixedCounts = w.AppendFixed(r.fixedCounts)
		case 7<<3 | delimited, 7<<3 | fixed64:
			r.fixedBounds = w.AppendFixed(r.fixedBounds)
		default:
			w.Skip(6, 7)
		}
	}
	if w.Err() == nil {
		r.addHistogram(r.explicitBuckets())
	}
	return w.Err()
}

func (r *reader) explicitBuckets() error {
	counts, bounds := r.fixedCounts, len(r.fixedBounds)/8
	switch {
	case len(counts) == 0 || len(counts) == 8 && bounds == 0: // it says nothing of where its values lie
		return nil
	case len(counts)/8 != bounds+1:
		return fmt.Errorf("it has %d counts for %d bounds", len(counts)/8, bounds)
	}
	if err := r.readBounds(); err != nil {
		return err
	}
	buckets, edges := r.buckets[:0], r.bounds
	for ; len(counts) >= 8 && len(edges) >= 2; counts, edges = counts[8:], edges[1:] {
		if count := binary.LittleEndian.Uint64(counts); count != 0 {
			buckets = series.AppendBucket(buckets, edges[0], edges[1], float64(count))
		}
	}
	r.buckets, r.sample.Buckets = buckets, buckets
	return nil
}

// readBounds leaves the point's in r.bounds, between the two infinities. Most points have those of the one before.
func (r *reader) readBounds() error {
	if string(r.fixedBounds) == string(r.soundBounds) {
		return nil
	}
	r.bounds, r.soundBounds = append(r.bounds[:0], math.Inf(-1)), r.soundBounds[:0]
	for bound := range slices.Chunk(r.fixedBounds, 8) {
		r.bounds = append(r.bounds, math.Float64frombits(binary.LittleEndian.Uint64(bound)))
	}
	if err := series.CheckBounds(r.bounds[1:]); err != nil {
		return err
	}
	r.bounds, r.soundBounds = append(r.bounds, math.Inf(1)), append(r.soundBounds, r.fixedBounds...)
	return nil
}

func (r *reader) exponentialHistogram(message []byte) error {
	var scale int64
	var positive, negative []byte
	w := protowalk.Over(message)
	for r.next(exponentialLayout, &w) {
		switch w.Tag {
		case 6<<3 | varint:
			scale = w.Signed()
		case 8<<3 | delimited:
			positive = w.Bytes()
		case 9<<3 | delimited:
			negative = w.Bytes()
		default:
			w.Skip(6, 8, 9)
		}
	}
	fault := r.exponential.Reset(scale, r.float(zeroThreshold), float64(r.uint(zeroCount)))
	if fault == nil {
		w.Fail(r.side(negative))
		r.exponential.PassZero()
		w.Fail(r.side(positive))
		r.sample.Buckets, fault = r.exponential.Buckets()
	}
	if w.Err() == nil {
		r.addHistogram(fault)
	}
	return w.Err()
}

// side reads the buckets on one side of zero.
func (r *reader) side(message []byte) error {
	var offset int32
	r.counts = r.counts[:0]
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | varint:
			offset = int32(w.Signed())
		case 2<<3 | delimited, 2<<3 | varint:
			r.counts = protowalk.AppendVarints(r.counts, &w)
		default:
			w.Skip(1, 2)
		}
	}
	r.exponential.Add(int64(offset), r.counts)
	return w.Err()
}

var quantileLabel = []byte("quantile")

func (r *reader) summary(message []byte) error {
	w := protowalk.Over(message)
	for r.next(summaryLayout, &w) {
		if w.Tag != 6<<3|delimited {
			w.Skip(6)
		}
	}
	if w.Err() != nil {
		return w.Err()
	}
	r.sample.Sum = 0 // which is not written, as it is no optional field here
	r.addHistogram(nil)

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

// quantile reads one of a summary's, whose label is the sample's last.
func (r *reader) quantile(message []byte) error {
	var quantile, value float64
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | fixed64:
			quantile = w.Float()
		case 2<<3 | fixed64:
			value = w.Float()
		default:
			w.Skip(1, 2)
		}
	}
	if w.Err() != nil {
		return w.Err()
	}
	labels, start := r.sample.Labels, len(r.text)
	r.text = strconv.AppendFloat(r.text, quantile, 'g', -1, 64)
	labels[len(labels)-1].Value = r.text[start:]
	r.add(value)
	r.text = r.text[:start]
	return nil
}
