package remotewrite

import (
	"errors"
	"fmt"
	"math"

	"github.com/klauspost/compress/snappy"

	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/protowalk"
)

const (
	varint    = protowalk.Varint
	fixed64   = protowalk.Fixed64
	delimited = protowalk.Bytes
)

// The fields of a request.
const (
	seriesV1   = 1<<3 | delimited
	metadataV1 = 3<<3 | delimited
	symbolV2   = 4<<3 | delimited
	seriesV2   = 5<<3 | delimited
)

// staleMarker is the NaN by which Prometheus says that a series has ended.
const staleMarker = 0x7ff0000000000002

type reader struct {
	plain   []byte
	frames  *snappy.Reader
	to      series.Sink
	symbols [][]byte

	// Of the series at hand.
	sample  series.Sample
	refs    []uint64
	kind    point.Kind // of its samples that are numbers
	created int64      // in milliseconds; early senders of version 2 give it here, and not with each sample
	native  native
}

var (
	errEmpty   = errors.New("it has neither series nor metadata")
	errSymbols = fmt.Errorf("%w: it has more than %d symbols", field.ErrLimit, field.MaxValues)
)

func (r *reader) request(message []byte) error {
	r.symbols = r.symbols[:0]
	found := len(message) == 0
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case symbolV2:
			if len(r.symbols) == field.MaxValues {
				return errSymbols
			}
			r.symbols, found = append(r.symbols, w.Bytes()), true
		case seriesV1, seriesV2, metadataV1:
			found = true
		default:
			w.Skip(1, 3, 4, 5)
		}
	}
	switch {
	case w.Err() != nil:
		return w.Err()
	case !found:
		return errEmpty
	}
	w = protowalk.Over(message)
	for w.Next() {
		r.sample.Metric, r.sample.Labels, r.kind, r.created = nil, r.sample.Labels[:0], series.Untyped, 0
		switch w.Tag {
		case seriesV1:
			w.Fail(r.seriesV1(w.Bytes()))
		case seriesV2:
			w.Fail(r.seriesV2(w.Bytes()))
		}
	}
	return w.Err()
}

func (r *reader) seriesV1(message []byte) error {
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | delimited:
			w.Fail(r.label(w.Bytes()))
		case 2<<3 | delimited, 4<<3 | delimited:
		default:
			w.Skip(1, 2, 4)
		}
	}
	if w.Err() != nil {
		return w.Err()
	}
	return r.samples(message, 4<<3|delimited)
}

func (r *reader) label(message []byte) error {
	var name, value []byte
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | delimited:
			name = w.Bytes()
		case 2<<3 | delimited:
			value = w.Bytes()
		default:
			w.Skip(1, 2)
		}
	}
	r.addLabel(name, value)
	return w.Err()
}

func (r *reader) addLabel(name, value []byte) {
	if string(name) == "__name__" {
		r.sample.Metric = value
	} else {
		r.sample.Labels = series.AppendLabel(r.sample.Labels, name, value)
	}
}

func (r *reader) seriesV2(message []byte) error {
	const maxRefBytes = 1 << 16 // far more than series.MaxLabels take
	r.refs = r.refs[:0]
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | delimited, 1<<3 | varint:
			if len(r.refs) > maxRefBytes || w.Tag&7 == delimited && w.Uint > maxRefBytes {
				r.to.Fault(series.TooLarge, "a series has more than %d labels", series.MaxLabels)
				return nil
			}
			r.refs = protowalk.AppendVarints(r.refs, &w)
		case 2<<3 | delimited, 3<<3 | delimited:
		case 5<<3 | delimited:
			w.Fail(r.metadata(w.Bytes()))
		case 6<<3 | varint:
			r.created = int64(w.Uint)
		default:
			w.Skip(1, 2, 3, 5)
		}
	}
	if w.Err() != nil {
		return w.Err()
	}
	for refs, symbols := r.refs, uint64(len(r.symbols)); len(refs) > 0; refs = refs[2:] {
		if len(refs) == 1 || refs[0] >= symbols || refs[1] >= symbols {
			r.to.Fault(series.Garbled, "the labels of a series are not pairs of the request's %d symbols", symbols)
			return nil
		}
		r.addLabel(r.symbols[refs[0]], r.symbols[refs[1]])
	}
	return r.samples(message, 3<<3|delimited)
}

// metadata takes a series' type. The parts of a histogram or a summary stay untyped, as the sink tells them by name.
func (r *reader) metadata(message []byte) error {
	const counter, gauge, gaugeHistogram, info, stateSet = 1, 2, 4, 6, 7
	w := protowalk.Over(message)
	for w.Next() {
		switch {
		case w.Tag != 1<<3|varint:
			w.Skip(1)
		case w.Uint == counter:
			r.kind = point.Counter
		case w.Uint == gauge || w.Uint == gaugeHistogram || w.Uint == info || w.Uint == stateSet:
			r.kind = point.Gauge
		}
	}
	return w.Err()
}

// samples reads those of a series whose labels are known.
func (r *reader) samples(message []byte, histogramTag uint64) error {
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 2<<3 | delimited:
			w.Fail(r.number(w.Bytes()))
		case histogramTag:
			w.Fail(r.histogram(w.Bytes()))
		}
	}
	return w.Err()
}

func (r *reader) number(message []byte) error {
	var bits uint64
	time, start := int64(0), r.created
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | fixed64:
			bits = w.Uint
		case 2<<3 | varint:
			time = int64(w.Uint)
		case 3<<3 | varint:
			start = int64(w.Uint)
		default:
			w.Skip(1, 2, 3)
		}
	}
	if w.Err() == nil {
		s := &r.sample
		s.Kind, s.Value, s.Stale, s.Sum, s.Buckets = r.kind, math.Float64frombits(bits), bits == staleMarker, math.NaN(), nil
		r.add(time, start)
	}
	return w.Err()
}

// add passes on the sample at hand, with these times in milliseconds.
func (r *reader) add(time, start int64) {
	s := &r.sample
	var fits bool
	s.Start, fits = timestamp.Scale(start, 1e6)
	if !fits {
		s.Start = 0
	}
	s.Time, fits = timestamp.Scale(time, 1e6)
	if !fits {
		r.to.Fault(series.BadTime, "metric %.80q has the time %d ms, which is outside the years 1678 to 2261", s.Metric, time)
		return
	}
	r.to.Add(s)
}
