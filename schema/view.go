package schema

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"

	"github.com/linkedin/goavro/v2"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/avro"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/jsonscan"
)

const (
	frameSize    = 5          // the registry's framing: a zero and a big-endian id
	singleMarker = "\xc3\x01" // Avro's single-object framing: this, and a little-endian fingerprint
	singleSize   = 10

	byteOrderMark = "\ufeff"
)

// framing is what decides a record's format.
type framing struct {
	format   string
	own      *ownSchema // nil where the Input has none
	registry *Registry
	unwrap   bool
}

// view reads one tree of fields from records of any format.
type view struct {
	framing
	root  *field.Node
	width int
	row   field.Row

	// Of the last record read.
	body   []byte  // without its framing
	writer *writer // nil for JSON

	local      *writer // for the Input's own schema
	recent     *writer // spares a look-up in writers for a run of one schema
	writers    map[schemaID]*writer
	cachedSize int
}

// writer is a schema that records were written with.
type writer struct {
	id      schemaID
	label   string       // its name in errors
	schema  *avro.Schema // nil for a JSON schema
	program *avro.Program
	framed  bool // a record that is framed with its number is read with its program
}

// ownSchema is the Input's schema.
type ownSchema struct {
	schema       *avro.Schema
	renames      avro.Renames
	fingerprints []uint64
}

func newOwnSchema(in Input) (*ownSchema, error) {
	s, err := in.parseSchema()
	if s == nil {
		return nil, err
	}
	return &ownSchema{s, s.Renames(), []uint64{s.Fingerprint(), goavroFingerprint(in.Schema)}}, nil
}

// goavroFingerprint returns the fingerprint that producers using goavro write, or 0. For some
// schemas it is not the specification's.
func goavroFingerprint(text string) uint64 {
	defer func() { _ = recover() }() // goavro panics on a decimal with no scale
	codec, err := goavro.NewCodec(text)
	if err != nil {
		return 0
	}
	return codec.Rabin
}

func frameID(data []byte) (schemaID, bool) {
	if len(data) < frameSize || data[0] != 0 {
		return schemaID{}, false
	}
	return schemaID{number: binary.BigEndian.Uint32(data[1:])}, true
}

func isSingleObject(data []byte) bool {
	return len(data) >= singleSize && string(data[:len(singleMarker)]) == singleMarker
}

// read fills v.row from a record, or returns an *Unreadable or the registry's error.
func (v *view) read(ctx context.Context, data, header []byte) error {
	switch {
	case len(data) == 0:
		return unreadable(reasonBlank, "the record is empty")
	case len(data) > maxRecordBytes:
		return unreadable(reasonTooLarge, "the record has %d bytes; the limit is %d MiB", len(data), maxRecordBytes>>20)
	case len(header) == 0 && v.continuesRun(data):
		v.writer, v.body = v.recent, data[frameSize:]
		v.row.Reset(v.width)
		if err := v.recent.program.Read(v.body, &v.row); err != nil {
			return v.explain(err)
		}
		return nil
	case len(header) > 0 && v.registry != nil && v.format != "json":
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
	switch {
	case isSingleObject(data) && v.format != "json":
		return unreadable(reasonUnknownSchema, "the record is single-object Avro; set schema to its .avsc file")
	case v.format == "avro":
		return unreadable(reasonUnknownSchema, "the record names no schema that can be fetched; set schema to its .avsc file")
	}
	return v.readJSON(data)
}

// continuesRun reports whether the record is framed with the Avro schema of the one before, as nearly
// all are. The way through readRegistered would end at the same place.
func (v *view) continuesRun(data []byte) bool {
	return v.recent != nil && v.recent.framed && len(data) >= frameSize && data[0] == 0 &&
		binary.BigEndian.Uint32(data[1:]) == v.recent.id.number
}

// readOwn reads with the Input's schema. Bare Avro can begin with any bytes, so a record is taken
// for a framed one only by its fingerprint, or where it is not sound as it stands.
func (v *view) readOwn(ctx context.Context, data []byte) error {
	if v.local == nil {
		v.local = v.compile(schemaID{}, "the schema file", v.own.schema)
	}
	single := isSingleObject(data)
	if single && slices.Contains(v.own.fingerprints, binary.LittleEndian.Uint64(data[len(singleMarker):])) {
		return v.explain(v.readAvro(v.local, data[singleSize:]))
	}
	err := v.readAvro(v.local, data)
	if err == nil {
		return nil
	}
	switch id, framed := frameID(data); {
	case single:
		return unreadable(reasonUnknownSchema, "the record's fingerprint %x is not that of the schema file", data[len(singleMarker):singleSize])
	case framed && v.registry != nil:
		return v.readRegistered(ctx, id, data[frameSize:])
	case framed && v.readAvro(v.local, data[frameSize:]) == nil:
		return nil
	}
	return v.explain(err)
}

func (v *view) readRegistered(ctx context.Context, id schemaID, body []byte) error {
	if v.format == "json" {
		return v.readJSON(body)
	}
	if v.registry == nil {
		if v.format != "avro" && len(body) > 0 && (body[0] == '{' || body[0] == '[') && v.readJSON(body) == nil {
			return nil
		}
		return unreadable(reasonUnknownSchema, "the record names %v; set registry.url, or schema to its .avsc file", id)
	}
	if v.recent == nil || v.recent.id != id {
		w, err := v.writerOf(ctx, id)
		if err != nil {
			return err
		}
		v.recent = w
	}
	switch {
	case v.recent.schema != nil:
		return v.explain(v.readAvro(v.recent, body))
	case v.format == "avro":
		return unreadable(reasonBadSchema, "%v is a JSON schema, but format is avro", id)
	}
	return v.readJSON(body)
}

func (v *view) writerOf(ctx context.Context, id schemaID) (*writer, error) {
	if w := v.writers[id]; w != nil {
		return w, nil
	}
	found, err := v.registry.schema(ctx, id)
	if err != nil {
		return nil, err
	}
	if v.writers == nil || len(v.writers) >= maxSchemas || v.cachedSize+found.size > maxCachedBytes {
		v.writers, v.cachedSize = map[schemaID]*writer{}, 0
	}
	w := v.compile(id, id.String(), found.schema)
	w.framed = w.program != nil && v.own == nil && id == schemaID{number: id.number}
	v.writers[id], v.cachedSize = w, v.cachedSize+found.size
	return w, nil
}

func (v *view) compile(id schemaID, label string, s *avro.Schema) *writer {
	w := &writer{id: id, label: label, schema: s}
	if s != nil {
		var renames avro.Renames
		if v.own != nil {
			renames = v.own.renames
		}
		w.program = avro.Compile(s, v.root, renames)
	}
	return w
}

// readAvro returns the reader's own error, which costs nothing where the caller has another way to try.
func (v *view) readAvro(w *writer, body []byte) error {
	v.writer, v.body = w, body
	v.row.Reset(v.width)
	return w.program.Read(body, &v.row)
}

// explain turns readAvro's error into an *Unreadable.
func (v *view) explain(err error) error {
	if err == nil {
		return nil
	}
	return malformed(err, "Avro of "+v.writer.label)
}

func (v *view) readJSON(body []byte) error {
	v.writer, v.body = nil, body
	if len(body) >= len(byteOrderMark) && string(body[:len(byteOrderMark)]) == byteOrderMark {
		body = body[len(byteOrderMark):]
	}
	if v.unwrap {
		body = jsonscan.Unwrap(body)
	}
	v.row.Reset(v.width)
	err := jsonscan.Read(body, v.root, &v.row)
	switch {
	case err == nil:
		return nil
	case len(bytes.TrimSpace(body)) == 0:
		return unreadable(reasonBlank, "the record is blank")
	case v.format != "json" && bytes.ContainsFunc(body[:min(len(body), 64)], func(r rune) bool { return r < '\t' }):
		return malformed(err, "JSON (if it is Avro, set schema to its .avsc file)")
	}
	return malformed(err, "JSON")
}

// reread fills v.row from the record that another view has just read.
func (v *view) reread(from *view) error {
	if from.writer == nil {
		return v.readJSON(from.body)
	}
	if v.recent == nil || v.recent.schema != from.writer.schema {
		v.recent = v.compile(from.writer.id, from.writer.label, from.writer.schema)
	}
	return v.explain(v.readAvro(v.recent, from.body))
}
