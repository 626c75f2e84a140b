package schema

import (
	"cmp"
	"context"
	"encoding/binary"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
)

// frameSize is that of the registry's framing: a zero and a big-endian id.
const frameSize = 5

func frameID(data []byte) (schemaID, bool) {
	if len(data) < frameSize || data[0] != 0 {
		return schemaID{}, false
	}
	return schemaID{number: binary.BigEndian.Uint32(data[1:])}, true
}

// framing is what decides a record's format.
type framing struct {
	named    format.Format // nil for auto
	own      format.Format // of the Input's schema, or nil
	registry *Registry
	unwrap   bool
}

// schemaless reports whether the Input names a format that has no use for a schema.
func (f *framing) schemaless() bool { return f.named != nil && !needsSchema(f.named) }

// view reads one tree of fields from records of any format.
type view struct {
	framing
	root  *field.Node
	width int
	row   field.Row

	// Of the last record read.
	body   []byte // without its framing
	writer *writer

	// For a record that names no schema: the first of the guesses that recognizes it, or else the fallback.
	guesses  []*writer
	fallback *writer

	local      *writer // for the Input's own schema, once it is needed
	recent     *writer // spares a look-up in writers for a run of one schema
	writers    map[schemaID]*writer
	cachedSize int
}

// writer is a way that records were written: a format, with its schema where it needs one.
type writer struct {
	format format.Format
	reader format.Reader
	id     schemaID
	label  string // its schema's name in errors; empty where it needs none
	framed bool   // a record that is framed with its number is read with its reader
}

func newView(f framing, root *field.Node, width int) view {
	v := view{framing: f, root: root, width: width}
	v.fallback = v.newWriter(cmp.Or(f.named, fallbackFormat), "")
	if f.named == nil {
		for _, guess := range formats {
			v.guesses = append(v.guesses, v.newWriter(guess, ""))
		}
	}
	return v
}

// read fills v.row from a record, or returns an *Unreadable or the registry's error.
func (v *view) read(ctx context.Context, data, header []byte) error {
	switch {
	case len(data) == 0 || len(data) > maxRecordBytes:
		return checkSize(data)
	case len(header) == 0 && v.continuesRun(data):
		return v.readWith(v.recent, data[frameSize:])
	case len(header) > 0 && v.registry != nil && !v.schemaless():
		id, ok := headerID(header)
		if !ok {
			return unreadable(reasonUnknownSchema, "the schema id header %.20x is neither an id nor a GUID", header)
		}
		return v.readRegistered(ctx, id, data)
	case v.own != nil:
		return v.readOwn(ctx, data)
	}
	if id, ok := frameID(data); ok {
		return v.readRegistered(ctx, id, data[frameSize:])
	}
	if guess := v.guess(data); guess != nil {
		return v.readWith(guess, data)
	}
	return v.readWith(v.fallback, data)
}

// guess returns nil where no format recognizes the body, or the Input names one.
func (v *view) guess(body []byte) *writer {
	for _, w := range v.guesses {
		if len(body) > 0 && w.format.Recognizes(body) {
			return w
		}
	}
	return nil
}

// continuesRun reports whether the record is framed with the schema of the one before, as nearly
// all are. The way through readRegistered would end at the same place.
func (v *view) continuesRun(data []byte) bool {
	return v.recent != nil && v.recent.framed && len(data) >= frameSize && data[0] == 0 &&
		binary.BigEndian.Uint32(data[1:]) == v.recent.id.number
}

// readOwn reads with the Input's schema. A bare record can begin with any bytes, so it is taken for a
// framed one only where it is not sound as it stands.
func (v *view) readOwn(ctx context.Context, data []byte) error {
	if v.local == nil {
		v.local = v.newWriter(v.own, "the schema file")
	}
	err := v.try(v.local, data)
	if err == nil {
		return nil
	}
	id, framed := frameID(data)
	switch {
	case framed && v.registry != nil:
		return v.readRegistered(ctx, id, data[frameSize:])
	case framed && v.try(v.local, data[frameSize:]) == nil:
		return nil
	}
	return explain(err, v.local.reader, data)
}

func (v *view) readRegistered(ctx context.Context, id schemaID, body []byte) error {
	if v.schemaless() {
		return v.readWith(v.fallback, body)
	}
	if v.registry == nil {
		if guess := v.guess(body); guess != nil && v.try(guess, body) == nil {
			return nil
		}
		return unreadable(reasonUnknownSchema, "the record names %v; set registry.url, or schema to its .avsc file", id)
	}
	if v.recent == nil || v.recent.id != id {
		w, err := v.registeredWriter(ctx, id)
		if err != nil {
			return err
		}
		v.recent = w
	}
	return v.readWith(v.recent, body)
}

func (v *view) registeredWriter(ctx context.Context, id schemaID) (*writer, error) {
	if w := v.writers[id]; w != nil {
		return w, nil
	}
	found, err := v.registry.schema(ctx, id)
	if err != nil {
		return nil, err
	}
	if name := found.format.Name(); v.named != nil && name != v.named.Name() {
		return nil, unreadable(reasonBadSchema, "%v is a %s schema, but format is %s", id, strings.ToUpper(name), v.named.Name())
	}
	if v.writers == nil || len(v.writers) >= maxSchemas || v.cachedSize+found.size > maxCachedBytes {
		v.writers = map[schemaID]*writer{}
		v.cachedSize = 0
	}
	w := v.newWriter(found.format, id.String())
	w.id = id
	w.framed = v.own == nil && id == schemaID{number: id.number}
	v.writers[id] = w
	v.cachedSize += found.size
	return w, nil
}

func (v *view) newWriter(f format.Format, label string) *writer {
	if !needsSchema(f) {
		label = ""
	}
	options := format.Options{Root: v.root, Label: label, Own: v.own, Guessed: v.named == nil, Unwrap: v.unwrap}
	return &writer{format: f, reader: f.NewReader(options), label: label}
}

// try returns the reader's own error, which costs nothing where the caller has another way to try.
func (v *view) try(w *writer, body []byte) error {
	v.writer = w
	v.body = body
	v.row.Reset(v.width)
	return w.reader.Read(body, &v.row)
}

// readWith is try with the error explained. It repeats try's lines, since that call would cost every record.
func (v *view) readWith(w *writer, body []byte) error {
	v.writer = w
	v.body = body
	v.row.Reset(v.width)
	if err := w.reader.Read(body, &v.row); err != nil {
		return explain(err, w.reader, body)
	}
	return nil
}

// reread fills v.row from the record that another view has just read.
func (v *view) reread(from *view) error {
	if v.recent == nil || v.recent.format != from.writer.format {
		v.recent = v.newWriter(from.writer.format, from.writer.label)
	}
	return v.readWith(v.recent, from.body)
}
