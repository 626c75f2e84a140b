package schema

import (
	"encoding/binary"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// shared is what the observations of one record or point have in common, beside Decoder.name.
type shared struct {
	time   int64
	paired float64
	origin processor.Origin
	slots  []field.Value
}

// observe appends the observations of one record or point, and returns its first fault.
func (d *Decoder) observe(r *Record, slots []field.Value, leaves []field.Leaf, out *processor.Batch) error {
	if len(d.filters) > 0 && !d.accepts(slots) {
		d.skipped.Filtered++
		return nil
	}
	if len(d.measures) > 0 {
		return d.measureEvent(r, slots, out)
	}
	if present, err := d.census(slots, leaves); !present {
		return err
	}
	o := shared{origin: processor.Origin{Offset: r.Offset, Written: r.Time}, slots: slots}
	var err error
	o.time, err = d.timeOf(r, slots)
	if err != nil {
		return err
	}
	err = d.nameOf(slots)
	if err != nil {
		return err
	}
	values := d.values
	if d.paired {
		o.paired, err = d.number(&slots[values[1]], d.paths[values[1]])
		if err != nil {
			return err
		}
		values = values[:1]
	}

	var first error
	for _, slot := range values {
		if v := &slots[slot]; v.Kind > field.Null {
			err := add(d, &o, v, d.paths[slot], out)
			if first == nil {
				first = err
			}
		}
	}
	for i := range leaves {
		if leaf := &leaves[i]; leaf.Kind > field.Null {
			err := add(d, &o, &leaf.Value, leaf.Path, out)
			if first == nil {
				first = err
			}
		}
	}
	return first
}

// observeSingle is observe for the commonest record: one finite number, with a good name and time.
// For any other it does nothing and returns false, so that observe alone counts and explains.
func (d *Decoder) observeSingle(r *Record, slots []field.Value, out *processor.Batch) bool {
	slot := d.values[0]
	x, ok := slots[slot].Float, true
	if slots[slot].Kind != field.Float {
		x, ok = slots[slot].Number()
	}
	if !ok || math.IsNaN(x-x) {
		return false
	}
	var name, pairs []byte
	if len(d.stream) == 1 && slots[d.stream[0].slot].Kind == field.String {
		name = slots[d.stream[0].slot].Text
	} else if d.nameOf(slots) == nil {
		name = d.name
		pairs = d.pairsOf(name, slots)
	}
	nanos, err := d.timeOf(r, slots)
	if err != nil || len(name) == 0 || len(name) > maxName || !shortASCII(name) && !utf8.Valid(name) {
		d.faulted = false
		return false
	}
	d.seen[slot] = true
	origin := processor.Origin{Offset: r.Offset, Written: r.Time}
	if pairs == nil {
		out.AddValue(name, nanos, x, origin)
	} else {
		out.Add(processor.Observation{Stream: name, Time: nanos, Value: x, Origin: origin, Labels: pairs})
	}
	return true
}

// shortASCII reports whether the name is 8 to 16 bytes of ASCII, which two loads settle.
func shortASCII(name []byte) bool {
	n := len(name)
	return n >= 8 && n <= 16 && (binary.LittleEndian.Uint64(name)|binary.LittleEndian.Uint64(name[n-8:]))&0x8080808080808080 == 0
}

func (d *Decoder) accepts(slots []field.Value) bool {
	for _, f := range d.filters {
		v := &slots[f.slot]
		d.name = v.AppendText(d.name[:0])
		if v.Kind == field.Null {
			d.name = append(d.name, "null"...)
		}
		if v.Kind == field.Absent || !f.accept[string(d.name)] {
			return false
		}
	}
	return true
}

// census counts the values that are null or absent, and reports whether there is anything to observe.
// To lack some of the values is normal, as in an older version of a schema. To lack all is a fault.
func (d *Decoder) census(slots []field.Value, leaves []field.Leaf) (bool, error) {
	var nulls, absent, lacking int
	for _, slot := range d.values {
		kind := slots[slot].Kind
		if kind == field.Absent {
			absent, lacking = absent+1, slot
			continue
		}
		d.seen[slot] = true
		if kind == field.Null {
			nulls++
		}
	}
	for i := range leaves {
		if leaves[i].Kind == field.Null {
			nulls++
		}
	}
	all := len(d.values) + len(leaves)
	switch {
	case absent == all && (slots[d.whole].Kind == field.Null || anyNull(slots, d.parents)):
		d.skipped.Nulls++
		return false, nil
	case absent > 0 && d.paired:
		return false, d.lacks(d.paths[lacking])
	case absent == all:
		return false, d.lacksValues()
	}
	d.skipped.Nulls += int64(nulls)
	d.skipped.Absent += int64(absent)
	return nulls+absent < all && (nulls == 0 || !d.paired), nil
}

func anyNull(slots []field.Value, of []int) bool {
	return slices.ContainsFunc(of, func(slot int) bool { return slots[slot].Kind == field.Null })
}

func (d *Decoder) timeOf(r *Record, slots []field.Value) (nanos int64, err error) {
	if d.time < 0 {
		if r.Time == 0 {
			return 0, d.fault(reasonBadTime, "the record has no timestamp; set time to the field that holds it")
		}
		return r.Time, nil
	}
	switch v := &slots[d.time]; v.Kind {
	case field.Int:
		nanos, err = d.clock.Int(v.Int)
	case field.Digits, field.String:
		nanos, err = d.clock.Text(v.Text)
	case field.Float:
		nanos, err = d.clock.Float(v.Float)
	case field.Instant, field.Wall:
		var fits bool
		nanos, fits = timestamp.Scale(v.Int, v.Unit)
		if !fits {
			return 0, d.fault(reasonBadTime, "field %q is outside the years 1678 to 2261", d.paths[d.time])
		}
		if v.Kind == field.Wall {
			nanos, err = d.clock.Local(nanos)
		}
	case field.Absent:
		return 0, d.lacks(d.paths[d.time])
	default:
		return 0, d.fault(reasonBadTime, "field %q is %s, not a time", d.paths[d.time], describe(v))
	}
	if err != nil {
		return 0, d.fault(reasonBadTime, "field %q: %v", d.paths[d.time], err)
	}
	return nanos, nil
}

// nameOf leaves in d.name the part of the name that a record's values share. It is empty only where
// there are no stream fields and no key.
func (d *Decoder) nameOf(slots []field.Value) error {
	if len(d.stream) == 0 {
		d.name = append(d.name[:0], d.keyName...)
		return nil
	}
	name := d.name[:0]
	for i, part := range d.stream {
		if i > 0 {
			name = append(name, '/')
		}
		switch v := &slots[part.slot]; {
		case v.Kind == field.String && len(v.Text) <= maxName:
			name = append(name, v.Text...)
		case v.Kind == field.Absent && !part.optional:
			return d.lacks(d.paths[part.slot])
		case v.Kind == field.Object || v.Kind == field.Array:
			return d.fault(reasonBadName, "field %q is %s; name a field inside it", d.paths[part.slot], describe(v))
		case (v.Kind == field.String || v.Kind == field.Bytes || v.Kind == field.Digits) && len(v.Text) > maxName:
			return d.fault(reasonBadName, "field %q is longer than a name's %d bytes", d.paths[part.slot], maxName)
		default:
			name = v.AppendText(name)
		}
	}
	d.name = name
	if len(name) < len(d.stream) {
		return d.fault(reasonBadName, "field %q is null or empty, so the stream has no name", d.paths[d.stream[0].slot])
	}
	return nil
}

// add appends one observation, whose name begins with d.name.
func add[Path string | []byte](d *Decoder, o *shared, v *field.Value, path Path, out *processor.Batch) error {
	x, ok := v.Float, true
	if v.Kind != field.Float {
		x, ok = v.Number()
	}
	if !ok || math.IsNaN(x-x) {
		_, err := d.number(v, string(path))
		return err
	}
	name := d.name
	if len(name) == 0 {
		name = append(name, path...)
		if d.paired {
			name = append(append(name, '/'), d.paths[d.values[1]]...)
		}
		d.name = name[:0]
	} else if d.suffixed {
		name = append(append(name, '/'), path...)
		d.name = name[:len(d.name)] // keeps the room that append made
	}
	if len(name) == 0 || len(name) > maxName || !utf8.Valid(name) {
		return d.fault(reasonBadName, "the name %.80q is not 1 to %d bytes of UTF-8", name, maxName)
	}
	pairs := d.pairsOf(name, o.slots)
	d.room -= len(name) + len(pairs)
	if d.room < 0 {
		return field.ErrFull // Decode takes the whole record back
	}
	out.Add(processor.Observation{Stream: name, Time: o.time, Value: x, Paired: o.paired, Origin: o.origin, Labels: pairs})
	return nil
}

// number returns a value that is a finite number, or says why it is not.
func (d *Decoder) number(v *field.Value, path string) (float64, error) {
	x, ok := v.Number()
	switch {
	case !ok:
		return 0, d.fault(reasonNotANumber, "field %q is %s, not a number", path, describe(v))
	case math.IsNaN(x) || math.IsInf(x, 0):
		return 0, d.fault(reasonNotFinite, "field %q is %v", path, x)
	}
	return x, nil
}

func (d *Decoder) lacksValues() error {
	paths := slices.Clone(d.wild)
	for _, slot := range d.values {
		paths = append(paths, d.paths[slot])
	}
	return d.lacks(paths...)
}
