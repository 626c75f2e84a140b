package schema

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// maxKey bounds a stream's name and labels together. The engine needs the rest for a histogram's suffixes.
const maxKey = 32 << 10

// measure is a processor.Measure, or one side of one that is a ratio. Both sides go to the ratio's own stream, so
// that it needs no other.
type measure struct {
	name     string
	of       string // a field or a metric's pattern; empty for a count of everything
	slot     int    // of that field, or -1
	where    []condition
	reduce   point.Reduce
	quantile float64
	side     point.Side
}

type condition struct {
	name, pattern string
	slot          int
}

func (p *plan) planMeasures(measures []processor.Measure) {
	for _, m := range measures {
		if m.Over == "" {
			p.addMeasure(m.Name, m, point.Whole)
			continue
		}
		p.addMeasure(m.Name, m, point.Above)
		if i := slices.IndexFunc(measures, func(other processor.Measure) bool { return other.Name == m.Over }); i >= 0 {
			p.addMeasure(m.Name, measures[i], point.Below)
		}
	}
}

func (p *plan) addMeasure(name string, from processor.Measure, side point.Side) {
	m := measure{name: name, of: from.Of, slot: -1, side: side}
	m.reduce, m.quantile, _ = point.ParseReduce(from.Reduce) // Natural where there is none
	if from.Of == "" {
		m.reduce = point.Count
	} else {
		m.slot = p.slot(from.Of)
	}
	for _, field := range slices.Sorted(maps.Keys(from.Where)) {
		m.where = append(m.where, condition{field, from.Where[field], p.slot(field)})
	}
	p.measures = append(p.measures, m)
}

// passOver turns a point that the measure leaves out into one that only shows that its stream exists, and reports
// whether that is needed: a count is zero from its source's first sign of life, not from the first error.
func (m *measure) passOver(p *point.Point, o *processor.Observation) bool {
	*p = point.Point{Kind: point.Event, Empty: true}
	o.Value = 0
	return m.reduce == point.Count && m.side == point.Whole
}

// measureEvent is observe for a monitor with measures.
func (d *Decoder) measureEvent(r *Record, slots []field.Value, out *processor.Batch) error {
	if slots[d.whole].Kind == field.Null {
		d.skipped.Nulls++
		return nil
	}
	at, err := d.timeOf(r, slots)
	if err == nil {
		err = d.streamValues(slots)
	}
	if err != nil {
		return err
	}
	var first error
	for i := range d.measures {
		m := &d.measures[i]
		o := processor.Observation{Time: at, Origin: processor.Origin{Offset: r.Offset, Written: r.Time}}
		p := point.Point{Kind: point.Event}
		taken, err := d.eventValue(m, slots, &o.Value)
		d.measured[i] = d.measured[i] || m.slot < 0 || slots[m.slot].Kind != field.Absent
		if err == nil && (taken || m.passOver(&p, &o)) {
			err = d.addMeasured(m, d.parts, &o, &p, out)
		}
		if first == nil {
			first = err
		}
	}
	return first
}

// streamValues leaves the values of the stream's fields in d.parts.
func (d *Decoder) streamValues(slots []field.Value) error {
	d.parts, d.text = d.parts[:0], d.text[:0]
	if len(d.stream) == 0 {
		return nil
	}
	if err := d.nameOf(slots); err != nil {
		return err
	}
	for _, part := range d.stream {
		start := len(d.text)
		d.text = slots[part.slot].AppendText(d.text)
		d.parts = append(d.parts, d.text[start:])
	}
	return nil
}

// eventValue reports whether the measure takes the event, and with what value.
func (d *Decoder) eventValue(m *measure, slots []field.Value, x *float64) (taken bool, err error) {
	taken = true
	for _, c := range m.where {
		d.seen[c.slot] = d.seen[c.slot] || slots[c.slot].Kind != field.Absent
		d.name = slots[c.slot].AppendText(d.name[:0])
		taken = taken && label.Fits(d.name, c.pattern)
	}
	switch {
	case !taken:
		return false, nil
	case m.slot >= 0 && slots[m.slot].Kind == field.Absent:
		d.skipped.Absent++
		return false, nil
	case m.slot >= 0 && isUnset(&slots[m.slot]):
		d.skipped.Nulls++
		return false, nil
	case m.reduce == point.Count:
		*x = 1
		return true, nil
	}
	if seconds, ok := parseSeconds(&slots[m.slot]); ok {
		*x = seconds
		return true, nil
	}
	*x, err = d.number(&slots[m.slot], m.of)
	return err == nil, err
}

// isUnset reports whether a value is null, or what an access log writes in its place.
func isUnset(v *field.Value) bool {
	return v.Kind == field.Null || v.Kind == field.String && (len(v.Text) == 0 || string(v.Text) == "-")
}

// parseSeconds reads a duration with its unit. The unit must end in s, since 250m may be metres or thousandths of a core.
func parseSeconds(v *field.Value) (float64, bool) {
	if v.Kind != field.String || !bytes.HasSuffix(v.Text, []byte("s")) {
		return 0, false
	}
	number := bytes.TrimRight(v.Text, "nuµμms")
	duration, err := time.ParseDuration(strings.TrimSpace(string(number)) + string(v.Text[len(number):]))
	return duration.Seconds(), err == nil
}

// addMeasured adds a point to the measure's stream that has these values for the labels of input.stream.
func (d *Decoder) addMeasured(m *measure, values [][]byte, o *processor.Observation, p *point.Point, out *processor.Batch) error {
	p.Reduce, p.Quantile, p.Side = m.reduce, m.quantile, m.side
	name := d.name[:0]
	for _, value := range values {
		name = append(append(name, value...), '/')
	}
	if d.suffixed {
		name = append(name, m.name...)
	} else {
		name = name[:len(name)-1]
	}
	d.name, d.pairs = name, d.pairs[:0]
	if d.labels.Ambiguous(name) {
		for i, value := range values {
			d.appendPair(d.labels[i], value)
		}
		if d.suffixed {
			d.pairs = label.AppendPair(d.pairs, d.labels[len(values)], m.name)
		}
	}
	if len(name) == 0 {
		return d.fault(reasonBadName, "label %q is missing or empty, so the stream has no name", d.labels[0])
	}
	o.Stream, o.Labels = name, d.pairs
	return d.addPoint(o, p, out)
}

// addPoint appends an observation that the engine is to gather.
func (d *Decoder) addPoint(o *processor.Observation, p *point.Point, out *processor.Batch) error {
	switch {
	case len(o.Stream) > maxName || !utf8.Valid(o.Stream):
		return d.fault(reasonBadName, "the name %.80q is not 1 to %d bytes of UTF-8", o.Stream, maxName)
	case len(o.Stream)+len(o.Labels) > maxKey:
		return d.fault(reasonBadName, "the labels of %.80q take more than %d KiB", o.Stream, maxKey>>10)
	}
	d.encoded = p.Append(d.encoded[:0])
	d.room -= len(o.Stream) + len(o.Labels) + len(d.encoded)
	if d.room < 0 {
		return field.ErrFull // Decode takes the whole record back
	}
	o.Point = d.encoded
	out.Add(*o)
	return nil
}
