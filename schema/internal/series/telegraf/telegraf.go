// Package telegraf reads Telegraf's JSON, and names its series as package influx does.
package telegraf

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/jsonwalk"
)

// Format is one metric, or a batch of them under the key metrics.
type Format struct{}

// Name implements series.Format.
func (Format) Name() string { return "telegraf" }

// Recognizes implements series.Format.
func (Format) Recognizes(body []byte) bool {
	var w jsonwalk.Walker
	w.Reset(body)
	return isMetric(&w)
}

func isMetric(w *jsonwalk.Walker) bool {
	if w.Peek() != '{' {
		return false
	}
	var fields, name, tags bool
	for key := range w.Object() {
		switch first := w.Peek(); {
		case string(key) == "metrics" && first == '[':
			for range w.Array() {
				return isMetric(w)
			}
			return false
		case string(key) == "fields":
			fields = first == '{'
		case string(key) == "name":
			name = first == '"'
		case string(key) == "tags":
			tags = first == '{'
		case string(key) != "timestamp":
			return false // to read it as Telegraf's would lose this field
		}
		w.Skip()
	}
	return fields && name && tags
}

// NewReader implements series.Format.
func (Format) NewReader() series.Reader { return &reader{} }

type reader struct {
	in          jsonwalk.Walker
	measurement series.Measurement
}

// Read implements series.Reader.
func (r *reader) Read(body []byte, to series.Sink) error {
	return r.in.Each(body, func() { r.metric(to) })
}

func (r *reader) metric(to series.Sink) {
	m := &r.measurement
	m.Reset()
	var time []byte
	var batch, fields bool
	for key := range r.in.Object() {
		switch string(key) {
		case "metrics":
			batch = true
			for range r.in.Array() {
				r.metric(to)
			}
		case "name":
			m.Name = r.in.Text()
		case "tags":
			m.Tags = r.in.AppendLabels(m.Tags)
		case "fields":
			fields = true
			r.fields(to)
		case "timestamp":
			time = r.in.Raw()
		default:
			r.in.Skip()
		}
	}
	var err error
	if len(time) > 0 {
		m.Time, err = series.Time(time)
	}
	switch {
	case batch || r.in.Err() != nil:
	case !fields || len(m.Name) == 0:
		to.Fault(series.MissingField, "a metric of Telegraf's has a name and fields, and this lacks one")
	case err != nil:
		to.Fault(series.BadTime, "metric %.80q: %v", m.Name, err)
	default:
		m.Send(to)
	}
}

func (r *reader) fields(to series.Sink) {
	for name := range r.in.Object() {
		first, text := r.in.Peek(), r.in.Raw()
		switch first {
		case '"':
		case '{', '[':
			to.Fault(series.NotANumber, "field %.80q is %.40q, not a number", name, text)
		case 'n':
			r.measurement.Add(name, math.NaN())
		case 't':
			r.measurement.Add(name, 1)
		case 'f':
			r.measurement.Add(name, 0)
		default:
			value, _ := series.Number(text) // the walker has checked it
			r.measurement.Add(name, value)
		}
	}
}

// Expected implements series.Reader.
func (*reader) Expected([]byte) string { return "Telegraf's JSON" }
