// Package protobuf reads the wanted fields of a Protobuf message and checks the rest, by the text of its schema.
//
// It is stricter than the library in one way. A known field of the wrong wire type is an error, and not an unknown
// field: it is the usual sign of the wrong schema, and would otherwise read as zero.
package protobuf

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
)

// Format is Protobuf's binary encoding. The zero Format has no schema, and so can only ask for one.
type Format struct {
	file    *file
	message protoreflect.MessageDescriptor // of a record with no indexes; nil where the file leaves a choice
	chosen  bool                           // the user has named the message, which overrules the indexes
}

// Name implements format.Format.
func (*Format) Name() string { return "protobuf" }

// Recognizes implements format.Format. A message says too little of itself.
func (*Format) Recognizes([]byte) bool { return false }

var declaration = regexp.MustCompile(`\b(syntax|edition|message)\b`)

// IsSchema reports whether the text is meant as a .proto file, and not as a schema in JSON.
func IsSchema(text string) bool {
	start := strings.TrimLeft(text, "\ufeff \t\r\n")
	return declaration.MatchString(start) && !strings.ContainsAny(start[:1], `{["`)
}

// Parse implements format.WithSchemas.
func (*Format) Parse(text string, references ...format.Reference) (format.Format, error) {
	f, err := compile(text, references)
	if err != nil {
		return nil, err
	}
	return &Format{file: f, message: f.outermost()}, nil
}

// Choose implements format.WithMessages.
func (f *Format) Choose(name string) (format.Format, error) {
	name = strings.TrimPrefix(name, ".")
	found := slices.DeleteFunc(f.file.messages(), func(m protoreflect.MessageDescriptor) bool {
		return !strings.HasSuffix("."+string(m.FullName()), "."+name)
	})
	for _, m := range found {
		if len(found) == 1 || string(m.FullName()) == name || m.FullName() == f.file.Package().Append(protoreflect.Name(name)) {
			return &Format{file: f.file, message: m, chosen: true}, nil
		}
	}
	if len(found) > 1 {
		return nil, fmt.Errorf("%q could be any of %s; name one in full", name, names(found))
	}
	return nil, fmt.Errorf("%q is not in the schema, which has %s", name, names(f.file.messages()))
}

func names(messages []protoreflect.MessageDescriptor) string {
	const most = 20
	var all []string
	for _, m := range messages[:min(len(messages), most)] {
		all = append(all, string(m.FullName()))
	}
	if len(messages) > most {
		all = append(all, "…")
	}
	return strings.Join(all, ", ")
}

// NewReader implements format.Format.
func (f *Format) NewReader(o format.Options) format.Reader {
	if f.file == nil {
		return schemalessReader{}
	}
	return &reader{Format: f, Options: o, walker: walker{programs: map[place]*program{}}}
}

type reader struct {
	*Format
	format.Options
	walker walker
	recent *program // of the last record's message
}

func (r *reader) Read(body []byte, row *field.Row) error {
	message, body, err := r.messageOf(body)
	if err != nil {
		return err
	}
	if r.recent == nil || r.recent.message != message {
		r.recent = r.walker.program(message, r.Root)
	}
	return r.walker.walk(r.recent, body, row)
}

func (r *reader) Expected([]byte) string { return "Protobuf of " + r.Label }

var errIndexes = errors.New("its message indexes are cut off or out of range")

// messageOf returns a record's type, and what follows its indexes.
func (r *reader) messageOf(body []byte) (protoreflect.MessageDescriptor, []byte, error) {
	if !r.Framed && r.message == nil {
		return nil, nil, format.UnknownSchema("the record does not say which message it is; set message to one of " + names(r.file.messages()))
	}
	if !r.Framed {
		return r.message, body, nil
	}
	var room [maxNesting]int64
	indexes, body, sound := readIndexes(room[:0], body)
	switch {
	case !sound:
		return nil, nil, errIndexes
	case r.chosen:
		return r.message, body, nil
	}
	message := r.file.at(indexes)
	if message == nil {
		return nil, nil, fmt.Errorf("no message has the indexes %v", slices.Clone(indexes))
	}
	return message, body, nil
}

// maxNesting is how deep protoc lets messages be declared inside one another.
const maxNesting = 32

// readIndexes reads a count and so many indexes, all zigzag varints. A count of 0 stands for the first message.
func readIndexes(indexes []int64, data []byte) (_ []int64, rest []byte, sound bool) {
	next := func() int64 {
		x, size := protowire.ConsumeVarint(data)
		if size < 0 {
			return -1
		}
		data = data[size:]
		return protowire.DecodeZigZag(x)
	}
	count := next()
	if count < 0 || count > maxNesting {
		return nil, nil, false
	}
	if count == 0 {
		return append(indexes, 0), data, true
	}
	for range count {
		indexes = append(indexes, next())
	}
	return indexes, data, slices.Min(indexes) >= 0
}

type schemalessReader struct{}

func (schemalessReader) Read([]byte, *field.Row) error {
	return format.UnknownSchema("the record names no schema that can be fetched; set schema to its .proto file")
}

func (schemalessReader) Expected([]byte) string { return "Protobuf" }
