package protobuf

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
)

var scalarTypes = strings.Fields("double float int32 int64 uint32 uint64 sint32 sint64 fixed32 fixed64 sfixed32 sfixed64 bool string bytes E")

// everyType declares a message that holds each type alone and in a list, with more of its own.
func everyType(head, label, more string) string {
	var fields strings.Builder
	for i, name := range scalarTypes {
		fmt.Fprintf(&fields, "%s %s one%d = %d; repeated %[2]s list%[3]d = %[5]d;\n", label, name, i, i+1, i+60)
	}
	return head + `enum E { A = 0; B = 1; } message M {` + fields.String() + label + ` M next = 20; repeated M others = 21;
		oneof choice { int32 number = 22; M inner = 23; string text = 24; }
		map<string, double> by_name = 25; map<sint64, E> by_number = 26; map<bool, M> by_flag = 27;` + more + "}"
}

var schemas = []string{
	everyType(`syntax = "proto3";`, "", "optional double maybe = 30;"),
	everyType(`syntax = "proto2";`, "optional", "optional int32 seven = 30 [default = 7]; optional group G = 31 { optional int32 x = 1; }"),
	everyType(`edition = "2023";`, "", "int32 zero = 30 [features.field_presence = IMPLICIT]; M grouped = 31 [features.message_encoding = DELIMITED];"),
}

func parse(t testing.TB, text string) *Format {
	t.Helper()
	parsed, err := new(Format).Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	f, _ := parsed.(*Format)
	return f
}

// listing wants every field, and the elements of the outermost message's lists.
func listing(f *Format) format.Reader {
	tree := field.NewTree()
	tree.WantAll()
	for i := range f.message.Fields().Len() {
		if member := f.message.Fields().Get(i); member.IsList() {
			tree.Want(string(member.Name())+".0", -1)
		}
	}
	return f.NewReader(format.Options{Root: tree.Root()})
}

func read(r format.Reader, data []byte) (map[string]string, error) {
	var row field.Row
	row.Reset(0)
	err := r.Read(data, &row)
	found := map[string]string{}
	for _, leaf := range row.Leaves() {
		switch path := string(leaf.Path); leaf.Kind {
		case field.Null:
			found[path] = "null"
		case field.Array:
			found[path] = "array"
		case field.Bytes:
			found[path] = fmt.Sprintf("%d", leaf.Text)
		case field.Float:
			found[path] = fmt.Sprint(leaf.Float)
		default:
			found[path] = string(leaf.AppendText(nil))
		}
	}
	return found, err
}

// flatten is the oracle: what the library made of a message, by path.
func flatten(m protoreflect.Message, prefix string, into map[string]string) {
	for i := range m.Descriptor().Fields().Len() {
		f := m.Descriptor().Fields().Get(i)
		switch path := prefix + string(f.Name()); {
		case f.IsMap():
			m.Get(f).Map().Range(func(key protoreflect.MapKey, v protoreflect.Value) bool {
				flattenValue(f.MapValue(), v, path+"."+key.String(), into)
				return true
			})
		case f.IsList():
			into[path] = "array"
			for j := 0; prefix == "" && j < m.Get(f).List().Len(); j++ {
				flattenValue(f, m.Get(f).List().Get(j), fmt.Sprint(path, ".", j), into)
			}
		case f.HasPresence() && !m.Has(f):
			into[path] = "null"
		default:
			flattenValue(f, m.Get(f), path, into)
		}
	}
}

func flattenValue(f protoreflect.FieldDescriptor, v protoreflect.Value, path string, into map[string]string) {
	switch {
	case f.Message() != nil:
		flatten(v.Message(), path+".", into)
	case f.Enum() != nil && f.Enum().Values().ByNumber(v.Enum()) != nil:
		into[path] = string(f.Enum().Values().ByNumber(v.Enum()).Name())
	case f.Kind() == protoreflect.FloatKind:
		into[path] = fmt.Sprint(v.Float())
	default:
		into[path] = fmt.Sprint(v.Interface())
	}
}

// generate writes fields in any order and any number of times, packed or not, and some that the schema lacks.
func generate(r *rand.Rand, m protoreflect.MessageDescriptor, depth int) (data []byte) {
	for range r.IntN(40>>(2*depth) + 1) {
		f := m.Fields().Get(r.IntN(m.Fields().Len()))
		switch wire := wireType(f.Kind()); {
		case r.IntN(20) == 0:
			data = protowire.AppendBytes(protowire.AppendTag(data, 999, protowire.BytesType), []byte{0xff})
		case f.IsList() && wire != protowire.BytesType && r.IntN(2) == 0:
			packed := appendValue(r, appendValue(r, nil, f, depth), f, depth)
			data = protowire.AppendBytes(protowire.AppendTag(data, f.Number(), protowire.BytesType), packed)
		default:
			data = appendValue(r, protowire.AppendTag(data, f.Number(), wire), f, depth)
		}
	}
	return data
}

func appendValue(r *rand.Rand, data []byte, f protoreflect.FieldDescriptor, depth int) []byte {
	switch wire := wireType(f.Kind()); {
	case wire == protowire.StartGroupType:
		return protowire.AppendGroup(data, f.Number(), generate(r, f.Message(), depth+1))
	case f.Message() != nil:
		return protowire.AppendBytes(data, generate(r, f.Message(), depth+1))
	case wire == protowire.BytesType:
		return protowire.AppendString(data, "abc"[:r.IntN(4)])
	case wire == protowire.Fixed32Type:
		return protowire.AppendFixed32(data, r.Uint32())
	case wire == protowire.Fixed64Type:
		return protowire.AppendFixed64(data, r.Uint64())
	}
	return protowire.AppendVarint(data, r.Uint64()>>(r.IntN(5)*16))
}

// agree fails unless the reader finds each field as the library does. It may find more: a map's key that comes
// twice is put twice, as in JSON.
func agree(t *testing.T, f *Format, got map[string]string, data []byte) {
	t.Helper()
	message, want := dynamicpb.NewMessage(f.message), map[string]string{}
	if err := proto.Unmarshal(data, message); err != nil {
		if strings.Contains(err.Error(), "UTF-8") { // which matters only in a name
			return
		}
		t.Fatalf("%x was read, but the library says %v", data, err)
	}
	flatten(message, "", want)
	maps.DeleteFunc(got, func(path, _ string) bool {
		_, wanted := want[path]
		return !wanted && strings.Contains(path, "by_flag.")
	})
	if !maps.Equal(got, want) {
		t.Fatalf("%x:\n got %v\nwant %v", data, got, want)
	}
}

func TestAgainstTheLibrary(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, text := range schemas {
		f := parse(t, text)
		reader := listing(f)
		for range 500 {
			data := generate(r, f.message, 0)
			got, err := read(reader, data)
			if err != nil {
				t.Fatalf("%x: %v", data, err)
			}
			agree(t, f, got, data)
		}
	}
}

func FuzzRead(f *testing.F) {
	var formats []*Format
	r := rand.New(rand.NewPCG(3, 4))
	for i, text := range schemas {
		formats = append(formats, parse(f, text))
		f.Add(uint8(i), generate(r, formats[i].message, 0))
	}
	f.Fuzz(func(t *testing.T, which uint8, data []byte) {
		schema := formats[int(which)%len(formats)]
		if got, err := read(listing(schema), data); err == nil {
			agree(t, schema, got, data)
		}
	})
}

func FuzzSchema(f *testing.F) {
	f.Add(schemas[0], []byte{8, 1})
	f.Add(`message M { repeated XEntry x = 1; message XEntry { option map_entry = true; optional M value = 2; } }`, []byte{10, 0})
	f.Add(`package google.protobuf; message Timestamp { optional string seconds = 1; }`, []byte{10, 0})
	f.Fuzz(func(t *testing.T, text string, data []byte) {
		parsed, err := new(Format).Parse(text)
		if schema, _ := parsed.(*Format); err == nil && schema.message != nil {
			_, _ = read(listing(schema), data)
		} else if err != nil && strings.Contains(err.Error(), "panic") {
			t.Error(err)
		}
	})
}

func TestLimits(t *testing.T) {
	f := parse(t, schemas[0])
	nested := func(depth int) (data []byte) {
		for range depth - 1 {
			data = protowire.AppendBytes(protowire.AppendTag(nil, 20, protowire.BytesType), data)
		}
		return data
	}
	if _, err := read(listing(f), nested(field.MaxDepth)); err != nil {
		t.Error(err)
	}
	many := protowire.AppendBytes(protowire.AppendTag(nil, 62, protowire.BytesType), make([]byte, field.MaxValues+1))
	for _, data := range [][]byte{nested(field.MaxDepth + 1), many} {
		if _, err := read(listing(f), data); !errors.Is(err, field.ErrLimit) {
			t.Errorf("got %v", err)
		}
	}
}
