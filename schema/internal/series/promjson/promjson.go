// Package promjson reads the JSON of prometheus-kafka-adapter, which has one of Prometheus's samples a record.
package promjson

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/jsonwalk"
)

// Format is one sample, or an array of them.
type Format struct{}

// Name implements series.Format.
func (Format) Name() string { return "prometheus-json" }

const nameLabel = "__name__"

// Recognizes implements series.Format.
func (Format) Recognizes(body []byte) bool {
	var w jsonwalk.Walker
	w.Reset(body)
	if w.Peek() != '{' {
		return false
	}
	var named, valued bool
	for key := range w.Object() {
		if string(key) != "labels" || w.Peek() != '{' {
			valued = valued || string(key) == "value"
			w.Skip()
			continue
		}
		for name := range w.Object() {
			named = named || string(name) == nameLabel
			w.Skip()
		}
	}
	return named && valued
}

// NewReader implements series.Format.
func (Format) NewReader() series.Reader { return &reader{} }

type reader struct {
	in     jsonwalk.Walker
	sample series.Sample
}

// Read implements series.Reader.
func (r *reader) Read(body []byte, to series.Sink) error {
	return r.in.Each(body, func() { r.read(to) })
}

func (r *reader) read(to series.Sink) {
	s := &r.sample
	*s = series.Sample{Labels: s.Labels[:0], Kind: series.Untyped, Value: math.NaN()}
	var value, time []byte
	var valued bool
	for key := range r.in.Object() {
		switch string(key) {
		case "name":
			s.Metric = r.in.Text()
		case "labels":
			r.labels()
		case "value":
			value, valued = r.in.Raw(), true
		case "timestamp":
			time = r.in.Raw()
		default:
			r.in.Skip()
		}
	}
	var err error
	if len(time) > 0 {
		s.Time, err = series.Time(time)
	}
	number := true
	if value != nil {
		s.Value, number = series.Number(value)
	}
	switch {
	case r.in.Err() != nil:
	case !valued:
		to.Fault(series.MissingField, "metric %.80q has no value", s.Metric)
	case !number:
		to.Fault(series.NotANumber, "metric %.80q is %.40q, not a number", s.Metric, value)
	case err != nil:
		to.Fault(series.BadTime, "metric %.80q: %v", s.Metric, err)
	default:
		to.Add(s)
	}
}

func (r *reader) labels() {
	s := &r.sample
	for name := range r.in.Object() {
		if value := r.in.Raw(); string(name) == nameLabel {
			s.Metric = value
		} else {
			s.Labels = series.AppendLabel(s.Labels, name, value)
		}
	}
}

// Expected implements series.Reader.
func (*reader) Expected([]byte) string { return "prometheus-kafka-adapter's JSON" }
