package schema

import (
	"context"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// Record is one record of a topic or file. A Decoder neither changes its bytes nor needs them after
// the call.
type Record struct {
	Key, Value []byte // a nil Value is a tombstone
	// The values of the headers __value_schema_id and __key_schema_id, or nil.
	SchemaHeader, KeySchemaHeader []byte

	Offset int64
	Time   int64 // the record's timestamp in nanoseconds, or 0 where it has none
}

// Skipped counts what a Decoder has passed over without an error. Where a record has an array of
// points, each point counts.
type Skipped struct {
	Tombstones int64 // records with no value
	Nulls      int64 // values that were null, and records that were null or had no points
	Filtered   int64 // records that the filter left out
	Absent     int64 // values that a record lacked while it had another
}

// Decoder turns records into observations. What it makes of a record does not depend on the records
// before it. It is not safe for concurrent use: make one for each partition.
//
// It allocates only for a new schema, a decimal of over 18 digits, a time with a layout or a month's
// name, and an unreadable record.
type Decoder struct {
	*plan
	clock   *timestamp.Parser
	value   view // the plan's fields
	key     view // all of a key's fields
	listing view // all of a value's fields, for errors and Fields
	skipped Skipped
	seen    []bool // by slot: some record has had this field

	samples  *sampleSink
	measured []bool // by measure: some record has had its field or its metric

	// Of the record being decoded.
	keyName []byte // its key as a name
	name    []byte
	pairs   []byte   // of the observation at hand
	text    []byte   // of one of its labels
	parts   [][]byte // the values of input.stream, for a measure
	encoded []byte   // its point
	room    int      // how many more bytes of names and pairs it may add
	faulted bool     // its first fault has been explained
}

// NewDecoder returns a Decoder. The registry may be nil.
func NewDecoder(in Input, registry *Registry) (*Decoder, error) {
	if err := in.Validate(); err != nil {
		return nil, err
	}
	clock, err := in.clock()
	if err != nil {
		return nil, err
	}
	own, err := in.parseSchema()
	if err != nil {
		return nil, err
	}
	p := newPlan(in)
	valueSubject, keySubject := in.subjects()
	values := framing{named: formatNamed(in.Format), own: own, registry: registry, subject: valueSubject, unwrap: p.unwrap}
	d := &Decoder{
		measured: make([]bool, len(p.measures)),
		plan:     p,
		clock:    clock,
		seen:     make([]bool, len(p.paths)),
		value:    newView(values, p.wanted(), len(p.paths)),
		listing:  newView(values, everything(in.Points, p.paths...), 0),
		key:      newView(framing{registry: registry, subject: keySubject, unwrap: true}, everything(""), 0),
	}
	d.samples = newSampleSink(d, in)
	return d, nil
}

// Decode appends a record's observations to out.
//
// A nil error with nothing appended is a record to skip, which Skipped counts. An *Unreadable is the
// record's fault; the values and points that it does not touch are appended all the same. Any other
// error is the registry's: nothing was appended or counted, and the same record should be tried again.
func (d *Decoder) Decode(ctx context.Context, r *Record, out *processor.Batch) error {
	if r.Value == nil {
		d.skipped.Tombstones++
		return nil
	}
	d.room, d.faulted = field.MaxNameBytes, false
	if len(d.samples.readers) > 0 {
		if reader := d.samples.readerOf(r); reader != nil {
			return d.samples.decode(reader, r, out)
		}
	}
	if err := d.value.read(ctx, r.Value, r.SchemaHeader); err != nil {
		return err
	}
	row := &d.value.row
	slots := row.Slots()
	if len(d.stream)+len(d.measures) == 0 || len(d.keyed) > 0 {
		if err := d.useKey(ctx, r, slots); err != nil {
			return err
		}
	}
	if _, listed := row.Points(); d.single && !listed && d.observeSingle(r, slots, out) {
		return nil
	}

	var err error
	before := out.Len()
	switch points, listed := row.Points(); {
	case listed:
		err = d.observePoints(r, points, out)
	case d.points >= 0:
		err = d.withoutPoints(slots)
	default:
		err = d.observe(r, slots, row.Leaves(), out)
	}
	if d.room < 0 {
		out.Truncate(before)
		return pastLimit(field.ErrFull)
	}
	return err
}

func (d *Decoder) observePoints(r *Record, points int, out *processor.Batch) error {
	if points == 0 {
		d.skipped.Nulls++
	}
	var first error
	for i := 0; i < points && d.room >= 0; i++ {
		slots, leaves := d.value.row.Point(i)
		err := d.observe(r, slots, leaves, out)
		if first == nil {
			first = err
		}
	}
	return first
}

// withoutPoints settles a record that lacks the array of points that the Input names.
func (d *Decoder) withoutPoints(slots []field.Value) error {
	switch kind := slots[d.points].Kind; {
	case !d.accepts(slots):
		d.skipped.Filtered++
	case kind == field.Null || (kind == field.Absent && slots[d.whole].Kind == field.Null):
		d.skipped.Nulls++
	case kind == field.Absent:
		return d.lacks(d.paths[d.points])
	default:
		return unreadable(reasonMissingField, "field %q is not an array of points", d.paths[d.points])
	}
	return nil
}

// Skipped returns the counts since the Decoder was made.
func (d *Decoder) Skipped() Skipped { return d.skipped }

// Unseen returns the Values, and the fields and metrics of Measures, that no record has had so far, not even as
// a null. A record that has one may lack the others, so this is how a misspelt one shows.
//
// It is exported for the service's own use.
func (d *Decoder) Unseen() []string {
	var paths []string
	note := func(path string, seen bool) {
		if !seen && path != "" && !slices.Contains(paths, path) {
			paths = append(paths, path)
		}
	}
	for _, slot := range d.values {
		note(d.paths[slot], d.seen[slot] || d.samples.used)
	}
	for i, m := range d.measures {
		note(m.of, d.measured[i])
		for _, c := range m.where {
			note(c.name, d.seen[c.slot])
		}
	}
	return paths
}
