package avro

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/linkedin/goavro/v2"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
)

// Avro's single-object framing is a marker and the schema's fingerprint, little-endian.
const (
	SingleMarker = "\xc3\x01"
	SingleSize   = 10
)

// IsSingleObject reports whether a record begins with that framing.
func IsSingleObject(data []byte) bool {
	return len(data) >= SingleSize && string(data[:len(SingleMarker)]) == SingleMarker
}

// Format is Avro's binary encoding. The zero Format has no schema, and so can only ask for one.
type Format struct {
	schema *Schema
	text   string
}

// Name implements format.Format.
func (*Format) Name() string { return "avro" }

// Recognizes implements format.Format. Bare Avro can begin with any bytes.
func (*Format) Recognizes(body []byte) bool { return IsSingleObject(body) }

// Parse implements format.WithSchemas.
func (*Format) Parse(text string, references ...format.Reference) (format.Format, error) {
	var texts []string
	for _, ref := range references {
		texts = append(texts, ref.Text)
	}
	s, err := Parse(text, texts...)
	if err != nil {
		return nil, err
	}
	return &Format{schema: s, text: text}, nil
}

// NewReader implements format.Format.
func (f *Format) NewReader(o format.Options) format.Reader {
	if f.schema == nil {
		return schemalessReader{}
	}
	var aliases Renames
	own, hasOwn := o.Own.(*Format)
	if hasOwn {
		aliases = own.schema.Renames()
	}
	r := bareReader{Program: Compile(f.schema, o.Root, aliases), label: o.Label}
	if f == own {
		return &ownReader{r, []uint64{f.schema.Fingerprint(), goavroFingerprint(f.text)}}
	}
	return &r
}

// bareReader reads the records of one schema.
type bareReader struct {
	*Program
	label string
}

func (r *bareReader) Expected([]byte) string { return "Avro of " + r.label }

// ownReader reads with the monitor's own schema, whose records may be bare or single objects. It takes
// one for a single object only by its fingerprint, or where it is not sound as it stands.
type ownReader struct {
	bareReader
	fingerprints []uint64
}

func (r *ownReader) Read(body []byte, row *field.Row) error {
	if !IsSingleObject(body) {
		return r.Program.Read(body, row)
	}
	fingerprint := body[len(SingleMarker):SingleSize]
	if slices.Contains(r.fingerprints, binary.LittleEndian.Uint64(fingerprint)) {
		return r.Program.Read(body[SingleSize:], row)
	}
	if r.Program.Read(body, row) != nil {
		return format.UnknownSchema(fmt.Sprintf("the record's fingerprint %x is not that of %s", fingerprint, r.label))
	}
	return nil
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

type schemalessReader struct{}

func (schemalessReader) Read(body []byte, _ *field.Row) error {
	if IsSingleObject(body) {
		return format.UnknownSchema("the record is single-object Avro; set schema to its .avsc file")
	}
	return format.UnknownSchema("the record names no schema that can be fetched; set schema to its .avsc file")
}

func (schemalessReader) Expected([]byte) string { return "Avro" }
