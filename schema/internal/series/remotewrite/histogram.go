package remotewrite

import (
	"errors"
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/protowalk"
)

const (
	customSchema = -53 // the bounds are listed, and not exponential
	gaugeHint    = 3   // the counts are of the present, and no totals
)

// native is a native histogram as it is written.
type native struct {
	schema                   int64
	zeroThreshold, zeroCount float64
	negative, positive       side
	bounds                   []float64

	exponential series.Exponential
	buckets     []point.Bucket
}

// side is the buckets on one side of zero.
type side struct {
	spans  []span
	deltas []uint64  // each count less the one before, in zigzag
	counts []float64 // or else the counts themselves
}

// span is a run of adjacent buckets, which starts so far after the one before.
type span struct{ gap, length int64 }

func (r *reader) histogram(message []byte) error {
	s, n := &r.sample, &r.native
	if len(message) > series.MaxHistogramBytes {
		r.to.Fault(series.TooLarge, "histogram %.80q takes more than %d MiB", s.Metric, series.MaxHistogramBytes>>20)
		return nil
	}
	s.Kind, s.Value, s.Sum, s.Stale = point.Histogram, 0, 0, false
	n.reset()
	time, start := int64(0), r.created
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | varint:
			s.Value = float64(w.Uint)
		case 2<<3 | fixed64:
			s.Value = w.Float()
		case 3<<3 | fixed64:
			s.Sum, s.Stale = w.Float(), w.Uint == staleMarker
		case 14<<3 | varint:
			if w.Uint == gaugeHint {
				s.Kind = point.DeltaHistogram
			}
		case 15<<3 | varint:
			time = int64(w.Uint)
		case 17<<3 | varint:
			start = int64(w.Uint)
		default:
			n.take(&w)
		}
	}
	if w.Err() != nil {
		return w.Err()
	}
	var fault error
	s.Buckets, fault = n.makeBuckets()
	if fault != nil && !s.Stale {
		r.to.Fault(series.Garbled, "histogram %.80q cannot be used: %v", s.Metric, fault)
		return nil
	}
	r.add(time, start)
	return nil
}

func (n *native) reset() {
	n.schema, n.zeroThreshold, n.zeroCount, n.bounds = 0, 0, 0, n.bounds[:0]
	for _, s := range [...]*side{&n.negative, &n.positive} {
		*s = side{s.spans[:0], s.deltas[:0], s.counts[:0]}
	}
}

// take reads a field that describes the buckets, or skips it.
func (n *native) take(w *protowalk.Walker) {
	s := &n.positive
	if w.Tag>>3 <= 10 {
		s = &n.negative
	}
	switch w.Tag {
	case 4<<3 | varint:
		n.schema = w.Signed()
	case 5<<3 | fixed64:
		n.zeroThreshold = w.Float()
	case 6<<3 | varint:
		n.zeroCount = float64(w.Uint)
	case 7<<3 | fixed64:
		n.zeroCount = w.Float()
	case 8<<3 | delimited, 11<<3 | delimited:
		w.Fail(s.addSpan(w.Bytes()))
	case 9<<3 | delimited, 9<<3 | varint, 12<<3 | delimited, 12<<3 | varint:
		s.deltas = protowalk.AppendVarints(s.deltas, w)
	case 10<<3 | delimited, 10<<3 | fixed64, 13<<3 | delimited, 13<<3 | fixed64:
		s.counts = w.AppendFloats(s.counts)
	case 16<<3 | delimited, 16<<3 | fixed64:
		n.bounds = w.AppendFloats(n.bounds)
	default:
		w.Skip(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17)
	}
}

func (s *side) addSpan(message []byte) error {
	var next span
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | varint:
			next.gap = int64(int32(w.Signed()))
		case 2<<3 | varint:
			next.length = int64(uint32(w.Uint))
		default:
			w.Skip(1, 2)
		}
	}
	s.spans = append(s.spans, next)
	return w.Err()
}

var (
	errSpans = errors.New("its spans do not fit its buckets")
	errCount = errors.New("a count is negative or not finite")
)

func isCount(x float64) bool { return x >= 0 && x <= math.MaxFloat64 }

// settle makes counts of the deltas, and checks that the spans lay them out.
func (s *side) settle() error {
	var count int64
	for _, delta := range s.deltas {
		count += protowalk.Unzigzag(delta)
		s.counts = append(s.counts, float64(count))
	}
	for _, count := range s.counts {
		if !isCount(count) {
			return errCount
		}
	}
	var length, end int64
	for i, span := range s.spans {
		length += span.length
		end += span.gap + span.length
		if i > 0 && span.gap < 0 || end > math.MaxInt32 {
			return errSpans
		}
	}
	if length != int64(len(s.counts)) {
		return errSpans
	}
	return nil
}

// runs yields each span's first index and its counts.
func (s *side) runs(yield func(int64, []float64) bool) {
	index, counts := int64(0), s.counts
	for _, span := range s.spans {
		index += span.gap
		if !yield(index, counts[:span.length]) {
			return
		}
		index, counts = index+span.length, counts[span.length:]
	}
}

func (n *native) makeBuckets() ([]point.Bucket, error) {
	if !isCount(n.zeroCount) {
		return nil, errCount
	}
	if err := n.negative.settle(); err != nil {
		return nil, err
	}
	if err := n.positive.settle(); err != nil {
		return nil, err
	}
	if n.schema == customSchema {
		return n.customBuckets()
	}
	if err := n.exponential.Reset(n.schema, n.zeroThreshold, n.zeroCount); err != nil {
		return nil, err
	}
	// Prometheus numbers a bucket by its upper bound, and Add by its lower.
	for index, counts := range n.negative.runs {
		n.exponential.Add(index-1, counts)
	}
	n.exponential.PassZero()
	for index, counts := range n.positive.runs {
		n.exponential.Add(index-1, counts)
	}
	return n.exponential.Buckets()
}

func (n *native) customBuckets() ([]point.Bucket, error) {
	if err := series.CheckBounds(n.bounds); err != nil {
		return nil, err
	}
	n.buckets, n.bounds = n.buckets[:0], append(slices.Insert(n.bounds, 0, math.Inf(-1)), math.Inf(1))
	for index, counts := range n.positive.runs {
		if index < 0 || index+int64(len(counts)) >= int64(len(n.bounds)) {
			return nil, errSpans
		}
		for i, count := range counts {
			if edges := n.bounds[int(index)+i:]; count != 0 && len(n.bounds) > 2 { // one for everything says nothing
				n.buckets = series.AppendBucket(n.buckets, edges[0], edges[1], count)
			}
		}
	}
	return n.buckets, nil
}
