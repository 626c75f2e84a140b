// Package collectd reads the JSON that collectd's write_kafka and write_http plugins send.
package collectd

import (
	"bytes"
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/jsonwalk"
)

// Format is an array of value lists.
type Format struct{}

// Name implements series.Format.
func (Format) Name() string { return "collectd" }

const notificationStart = `[{"labels":{"alertname":"collectd_`

// Recognizes implements series.Format. It leaves an array whose first point has a field value, since that is
// what a monitor reads by default.
func (Format) Recognizes(body []byte) bool {
	if body[0] == '{' {
		return false
	}
	var w jsonwalk.Walker
	w.Reset(body)
	if w.Peek() != '[' {
		return false
	}
	if !bytes.Contains(body[:min(len(body), 2048)], []byte(`"dstypes"`)) {
		return bytes.HasPrefix(body, []byte(notificationStart)) && !bytes.Contains(body, []byte(`"value":`))
	}
	var values, types bool
	for range w.Array() {
		for key := range w.Object() {
			if string(key) == "value" {
				return false
			}
			values = values || string(key) == "values"
			types = types || string(key) == "dstypes"
			w.Skip()
		}
		break
	}
	return values && types
}

// NewReader implements series.Format.
func (Format) NewReader() series.Reader { return &reader{} }

type reader struct {
	in     jsonwalk.Walker
	list   valueList
	sample series.Sample
}

// valueList is the values that one plugin read together, as they are written.
type valueList struct {
	values, types, names [][]byte
	plugin, typeName     []byte
	time                 []byte
	labels               []series.Label
	notification         bool
}

// Read implements series.Reader.
func (r *reader) Read(body []byte, to series.Sink) error {
	return r.in.Each(body, func() {
		r.readList()
		if r.in.Err() == nil {
			r.send(to)
		}
	})
}

func (r *reader) readList() {
	l := &r.list
	*l = valueList{values: l.values[:0], types: l.types[:0], names: l.names[:0], labels: l.labels[:0]}
	for key := range r.in.Object() {
		switch string(key) {
		case "values":
			l.values = r.appendTexts(l.values)
		case "dstypes":
			l.types = r.appendTexts(l.types)
		case "dsnames":
			l.names = r.appendTexts(l.names)
		case "plugin":
			l.plugin = r.in.Text()
		case "type":
			l.typeName = r.in.Text()
		case "time":
			l.time = r.in.Raw()
		case "host", "plugin_instance", "type_instance":
			l.labels = series.AppendLabel(l.labels, key, r.in.Text())
		case "annotations", "severity":
			l.notification = true
			r.in.Skip()
		default:
			r.in.Skip()
		}
	}
}

func (r *reader) appendTexts(texts [][]byte) [][]byte {
	for range r.in.Array() {
		if len(texts) == field.MaxValues {
			r.in.Fail(field.ErrFull)
		}
		texts = append(texts, r.in.Raw())
	}
	return texts
}

func (r *reader) send(to series.Sink) {
	l, s := &r.list, &r.sample
	*s = series.Sample{Metric: append(append(append(s.Metric[:0], l.plugin...), '.'), l.typeName...)}
	var err error
	if len(l.time) > 0 {
		s.Time, err = series.Time(l.time)
	}
	switch {
	case l.notification && len(l.values) == 0:
		to.Missing()
	case len(l.values) == 0 || len(l.plugin) == 0 || len(l.typeName) == 0:
		to.Fault(series.MissingField, "a value list of collectd's has values, a plugin and a type, and this lacks one")
	case len(l.types) != len(l.values) || len(l.names) != len(l.values):
		to.Fault(series.Garbled, "%.80q has %d values, %d dstypes and %d dsnames", s.Metric, len(l.values), len(l.types), len(l.names))
	case err != nil:
		to.Fault(series.BadTime, "metric %.80q: %v", s.Metric, err)
	default:
		r.sendValues(to)
	}
}

func (r *reader) sendValues(to series.Sink) {
	l, s := &r.list, &r.sample
	to.Share(l.labels)
	stem := len(s.Metric)
	for i, text := range l.values {
		s.Metric = s.Metric[:stem]
		if string(l.names[i]) != "value" {
			s.Metric = append(append(s.Metric, '.'), l.names[i]...)
		}
		value, ok := math.NaN(), true
		if text != nil {
			value, ok = series.Number(text)
		}
		if !ok {
			to.Fault(series.NotANumber, "metric %.80q is %.40q, not a number", s.Metric, text)
			continue
		}
		s.Kind, s.Value = kindOf(l.types[i], value), value
		to.Add(s)
	}
}

// kindOf takes the type absolute for a gauge: it may be an amount or a rate, and a series must keep to one kind.
func kindOf(dstype []byte, value float64) point.Kind {
	if string(dstype) == "derive" || string(dstype) == "counter" {
		return series.TotalOrRate(value)
	}
	return point.Gauge
}

// Expected implements series.Reader.
func (*reader) Expected([]byte) string { return "collectd's JSON" }
