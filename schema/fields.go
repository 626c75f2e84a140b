package schema

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// Field describes one field of a sample record.
//
// It is exported for the service's own use.
type Field struct {
	Path string // as an Input names it
	// Kind is number, text, time, bool, null or array. A time is one by its schema, or text
	// that reads as one. An epoch is a number, and a number in a string is text.
	Kind   string
	Sample string // the value as text, cut short if it is long
}

// Fields lists the fields of a record, each once and in the record's order, and gives its format:
// avro, json or protobuf. Its errors are those of Decode, and a tombstone has no fields.
//
// The fields of a structured key come last, as key.x. A record that is a scalar has the one field
// "value". An array is a single Field, unless it holds the points: then the points' fields are listed.
//
// It is exported for the service's own use.
func (d *Decoder) Fields(ctx context.Context, r *Record) (fields []Field, format string, err error) {
	if r.Value == nil {
		return nil, "", nil
	}
	if err := d.value.read(ctx, r.Value, r.SchemaHeader); err != nil {
		return nil, "", err
	}
	if err := d.listing.reread(&d.value); err != nil {
		return nil, "", err
	}
	inKey, err := d.readKey(ctx, r)
	if err != nil && !isUnreadable(err) {
		return nil, "", err
	}
	seen := map[string]bool{}
	note := func(path string, v *field.Value) {
		if !seen[path] {
			seen[path] = true
			fields = append(fields, Field{path, d.kindOf(v), sampleOf(*v)})
		}
	}
	for _, leaf := range d.listing.row.Leaves() {
		note(pathOf(leaf), &leaf.Value)
	}
	for _, leaf := range inKey {
		if len(leaf.Path) > 0 {
			note("key."+string(leaf.Path), &leaf.Value)
		}
	}
	return fields, d.value.writer.format.Name(), nil
}

// sampleOf shows what a value means, where a name would hold it as it was written.
func sampleOf(v field.Value) string {
	v.Counted = false
	if v.Kind == field.Encoded {
		v.Kind = field.Float
	}
	return clip(string(v.AppendText(nil)), maxName)
}

func pathOf(leaf field.Leaf) string {
	if len(leaf.Path) == 0 {
		return "value"
	}
	return string(leaf.Path)
}

func (d *Decoder) kindOf(v *field.Value) string {
	switch v.Kind {
	case field.Int, field.Float, field.Digits, field.Encoded:
		return "number"
	case field.Instant, field.Wall:
		return "time"
	case field.Bool:
		return "bool"
	case field.Null:
		return "null"
	case field.Array:
		return "array"
	case field.String:
		if _, numeric := v.Number(); !numeric {
			if _, err := d.clock.Text(v.Text); err == nil {
				return "time"
			}
		}
	default:
	}
	return "text"
}

// errLater stands for each fault of a record after its first. Only the first is reported, and to
// explain one for each of a million points could take as long as a million records.
var errLater = errors.New("a later fault of the same record")

func (d *Decoder) fault(reason, format string, args ...any) error {
	if d.faulted {
		return errLater
	}
	d.faulted = true
	return unreadable(reason, format, args...)
}

// lacks reports that the record has none of the paths, and lists those that it has.
func (d *Decoder) lacks(paths ...string) error {
	if d.faulted {
		return errLater
	}
	where := cmp.Or(d.value.writer.label, "the record")
	problem := fmt.Sprintf("field %q is not in %s", paths[0], where)
	if len(paths) > 1 || isWildcard(paths[0]) {
		problem = fmt.Sprintf("no value for %s is in %s", clip(strings.Join(paths, ", "), maxDetail/4), where)
	}
	return d.fault(reasonMissingField, "%s; it has %s", problem, d.present())
}

// present lists the first fields of the record being decoded.
func (d *Decoder) present() string {
	const most = 40
	_ = d.listing.reread(&d.value) // the record is sound, and if it has too many fields the first will do
	var paths []string
	seen := map[string]bool{}
	for _, leaf := range d.listing.row.Leaves() {
		if len(paths) == most {
			paths = append(paths, "…")
			break
		}
		if len(leaf.Path) > 0 && !seen[string(leaf.Path)] {
			seen[string(leaf.Path)] = true
			paths = append(paths, clip(string(leaf.Path), 100))
		}
	}
	if len(paths) == 0 {
		return "no fields"
	}
	return strings.Join(paths, ", ")
}

// describe says what a value is, for an error.
func describe(v *field.Value) string {
	switch v.Kind {
	case field.Null:
		return "null"
	case field.Object:
		return "an object"
	case field.Array:
		return "an array"
	default:
		short := *v
		short.Text = v.Text[:min(len(v.Text), 64)]
		return strconv.Quote(string(short.AppendText(nil)))
	}
}
