package schema

import (
	"cmp"
	"context"
	"encoding/binary"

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
	subject  subject // under which the registry is asked, so within a view an id is one schema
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

	joined []byte // a header's message indexes, and then its record

	local       *writer // for the Input's own schema, once it is needed
	localFramed *writer
	recent      *writer // spares a look-up in writers for a run of one schema
	writers     map[schemaID]*writer
	cachedSize  int
}

// writer is a way that records were written: a format, with its schema where it needs one.
type writer struct {
	format format.Format
	reader format.Reader
	id     schemaID
	label  string // its schema's name in errors; empty where it needs none
	framed bool   // its records have the registry's framing
	direct bool   // a record that is framed with its number needs no other try
}

func newView(f framing, root *field.Node, width int) view {
	v := view{framing: f, root: root, width: width}
	v.fallback = v.newWriter(cmp.Or(f.named, fallbackFormat), "", false)
	if f.named == nil {
		for _, guess := range formats {
			v.guesses = append(v.guesses, v.newWriter(guess, "", false))
		}
	}
	return v
}

// read fills v.row from a record, or returns an *Unreadable or the registry's error.
func (v *view) read(ctx context.Context, data, header []byte) error {
	switch {
	case len(data) > maxRecordBytes:
		return checkSize(data)
	case len(header) == 0 && v.continuesRun(data):
		return v.readWith(v.recent, data[frameSize:])
	case len(header) > 0 && v.registry != nil && !v.schemaless():
		return v.readHeaded(ctx, data, header)
	case len(data) == 0 && !hasMessages(v.own):
		return checkSize(data)
	case v.own != nil:
		return v.readOwn(ctx, data, header)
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
	return v.recent != nil && v.recent.direct && len(data) >= frameSize && data[0] == 0 &&
		binary.BigEndian.Uint32(data[1:]) == v.recent.id.number
}

func (v *view) newWriter(f format.Format, label string, framed bool) *writer {
	if !needsSchema(f) {
		label = ""
	}
	options := format.Options{Root: v.root, Label: label, Own: v.own, Framed: framed, Guessed: v.named == nil, Unwrap: v.unwrap}
	return &writer{format: f, reader: f.NewReader(options), label: label, framed: framed}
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
	if v.recent == nil || v.recent.format != from.writer.format || v.recent.framed != from.writer.framed {
		v.recent = v.newWriter(from.writer.format, from.writer.label, from.writer.framed)
	}
	return v.readWith(v.recent, from.body)
}
