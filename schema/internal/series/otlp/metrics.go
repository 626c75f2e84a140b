package otlp

import (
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

// The fields of a Metric that hold its points.
const (
	gauge       = 5<<3 | delimited
	sum         = 7<<3 | delimited
	histogram   = 9<<3 | delimited
	exponential = 10<<3 | delimited
	summary     = 11<<3 | delimited
)

// oldScopeMetrics is the field that versions 0.15 to 0.18 kept for senders that knew no scopes.
const oldScopeMetrics = 1000<<3 | delimited

const deltaTemporality = 1

// reader reads all that describes some points before it reads them, since fields may come in any order.
type reader struct {
	to     series.Sink
	json   rewriter
	sample series.Sample
	points [][]byte // of the metric at hand

	text         []byte // the attributes that are not strings, as text
	resourceText int    // how much of that is the resource's

	fixed [16]uint64 // the fields of the point at hand that are a fixed64 or a double, by number
	has   numbers    // which of those it has
	histograms
}

func (r *reader) request(message []byte) error {
	found := len(message) == 0
	w := protowalk.Over(message)
	for w.Next() {
		if w.Tag != 1<<3|delimited {
			w.Skip(1)
			continue
		}
		found = true
		w.Fail(r.resourceMetrics(w.Bytes()))
	}
	if w.Err() == nil && !found {
		return errNoResource
	}
	return w.Err()
}

func (r *reader) resourceMetrics(message []byte) error {
	r.sample.Labels, r.text = r.sample.Labels[:0], r.text[:0]
	scopes := uint64(oldScopeMetrics)
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | delimited:
			w.Fail(r.resource(w.Bytes()))
		case 2<<3 | delimited:
			scopes = w.Tag
		default:
			w.Skip(1, 2)
		}
	}
	if w.Err() != nil {
		return w.Err()
	}
	r.to.Share(r.sample.Labels)
	r.resourceText = len(r.text)

	w = protowalk.Over(message)
	for w.Next() {
		if w.Tag == scopes {
			w.Fail(r.scopeMetrics(w.Bytes()))
		}
	}
	return w.Err()
}

func (r *reader) resource(message []byte) error {
	w := protowalk.Over(r.usualAttributes(message, 1<<3|delimited))
	for w.Next() {
		if w.Tag == 1<<3|delimited {
			w.Fail(r.attribute(w.Bytes()))
		} else {
			w.Skip(1)
		}
		w.Resume(r.usualAttributes(w.Rest(), 1<<3|delimited))
	}
	return w.Err()
}

func (r *reader) scopeMetrics(message []byte) error {
	r.sample.Scope = nil
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | delimited:
			w.Fail(r.scope(w.Bytes()))
		case 2<<3 | delimited:
		default:
			w.Skip(1, 2)
		}
	}
	if w.Err() != nil {
		return w.Err()
	}
	w = protowalk.Over(message)
	for w.Next() {
		if w.Tag == 2<<3|delimited {
			w.Fail(r.metric(w.Bytes()))
		}
	}
	return w.Err()
}

func (r *reader) scope(message []byte) error {
	w := protowalk.Over(message)
	for w.Next() {
		if w.Tag == 1<<3|delimited {
			r.sample.Scope = w.Bytes()
		} else {
			w.Skip(1)
		}
	}
	return w.Err()
}

func (r *reader) metric(message []byte) error {
	var name, data []byte
	var holder uint64
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | delimited:
			name = w.Bytes()
		case 2<<3 | delimited, 3<<3 | delimited: // its description and unit
		case gauge, sum, histogram, exponential, summary:
			holder, data = w.Tag, w.Bytes()
		// Logs and traces are the same down to here. Their times, and a log's severity, give them away.
		case 1<<3 | fixed64, 2<<3 | varint, 11<<3 | fixed64:
			return errLogs
		case 7<<3 | fixed64, 8<<3 | fixed64:
			return errTraces
		default:
			w.Skip(1, 5, 7, 9, 10, 11)
		}
	}
	if w.Err() != nil {
		return w.Err()
	}
	r.sample.Metric = name
	return r.data(holder, data)
}

// data reads a Gauge, Sum, Histogram, ExponentialHistogram or Summary, whose fields are numbered alike.
func (r *reader) data(holder uint64, message []byte) error {
	var delta, monotonic bool
	points := r.points[:0]
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | delimited:
			if len(points) == field.MaxValues {
				return field.ErrFull
			}
			points = append(points, w.Bytes())
		case 2<<3 | varint:
			delta = w.Uint == deltaTemporality
		case 3<<3 | varint:
			monotonic = w.Uint != 0
		default:
			w.Skip(1, 2, 3)
		}
	}
	r.points = points
	kind, err := kindOf(holder, delta, monotonic), w.Err()
	for i := 0; i < len(points) && err == nil; i++ {
		err = r.point(holder, kind, points[i])
	}
	return err
}

func kindOf(holder uint64, delta, monotonic bool) point.Kind {
	switch {
	case holder == sum && delta:
		return point.Delta
	case holder == sum && monotonic:
		return point.Counter
	case holder == sum || holder == gauge:
		return point.Gauge
	case holder != summary && delta:
		return point.DeltaHistogram
	}
	return point.Histogram
}
