package schema

import (
	"fmt"
	"testing"

	"github.com/bufbuild/protocompile"
	"github.com/twmb/franz-go/pkg/sr"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"
)

const proto3 = `syntax = "proto3"; `

// marshal has the library write a message that is given in Protobuf's text format.
func marshal(t testing.TB, schema string, name protoreflect.FullName, value string) []byte {
	t.Helper()
	source := &protocompile.SourceResolver{Accessor: protocompile.SourceAccessorFromMap(map[string]string{"a.proto": schema})}
	files, err := (&protocompile.Compiler{Resolver: protocompile.WithStandardImports(source)}).Compile(t.Context(), "a.proto")
	if err != nil {
		t.Fatal(err)
	}
	descriptor, _ := files[0].FindDescriptorByName(name).(protoreflect.MessageDescriptor)
	message := dynamicpb.NewMessage(descriptor)
	if err := prototext.Unmarshal([]byte(value), message); err != nil {
		t.Fatal(err)
	}
	data, err := proto.MarshalOptions{Deterministic: true}.MarshalAppend([]byte{}, message)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func (m *mockRegistry) addProto(id int, text string, references ...sr.SchemaReference) {
	m.answer(fmt.Sprint("GET /schemas/ids/", id), sr.Schema{Schema: text, Type: sr.TypeProtobuf, References: references})
}

func indexed(id uint32, indexes string, body []byte) Record {
	return Record{Value: framed(id, append([]byte(indexes), body...))}
}

const readingProto = proto3 + `
	import "google/protobuf/timestamp.proto"; import "google/protobuf/duration.proto"; import "google/protobuf/wrappers.proto";
	enum Zone { NOWHERE = 0; EU = 1; }
	message Sample { int64 t = 1; double v = 2; }
	message Reading {
		string host = 1; Zone zone = 2; double cpu = 3; optional double load = 4; google.protobuf.Int32Value users = 5;
		oneof result { float took = 6; string error = 7; }
		google.protobuf.Timestamp at = 8; google.protobuf.Duration wait = 9;
		map<string, double> disks = 10; map<string, string> tags = 11;
		repeated Sample samples = 12; repeated sint32 steps = 13; Sample best = 14; uint64 id = 1000;
	}`

func TestProtobufFields(t *testing.T) {
	for _, c := range []struct {
		in          Input
		value, want string
	}{
		{Input{Values: list("cpu")}, ``, "cpu=0"},
		{Input{Values: list("load users took")}, `error: "no"`, ""},
		{Input{Values: list("load users took")}, `load: 0 users {} took: 0`, "load=0 users=0 took=0"},
		{Input{Values: list("best.v")}, `cpu: 1`, ""},
		{Input{Values: list("best.v")}, `best {}`, "best.v=0"},
		{Input{Values: list("cpuu")}, `cpu: 1`, "!missing_field"},
		{Input{Values: list("cpu")}, `cpu: nan`, "!not_finite"},
		{Input{Stream: list("host zone id"), Values: list("cpu")}, `host: "a" zone: EU id: 18446744073709551615`, "a/EU/18446744073709551615=0"},
		{Input{Stream: list("zone"), Values: list("cpu")}, `zone: 9`, "9=0"},
		{Input{Time: "at", Values: list("wait")}, `at {seconds: 5 nanos: 500000000} wait {seconds: -1 nanos: -250000000}`, "wait=-1.25@5.5"},
		{Input{Time: "at", Values: list("cpu")}, `at {seconds: 253402300799}`, "!bad_time"},
		{Input{Time: "at", Values: list("cpu")}, ``, "!bad_time"},
		{
			Input{Stream: list("tags.dc"), Values: list("disks.*")},
			`tags {key: "dc" value: "x"} disks {key: "a" value: 2} disks {key: "b"}`, "x/disks.a=2 x/disks.b=0",
		},
		{Input{Points: "samples", Stream: list("host"), Time: "t", Values: list("v")}, `host: "a" samples {t: 1 v: 2} samples {t: 3}`, "a=2@1 a=0@3"},
		{Input{Points: "samples", Values: list("v")}, ``, ""},
		{Input{Points: "steps"}, `steps: [-1, 2]`, "value=-1 value=2"},
		{Input{Values: list("steps.1")}, `steps: [-1, 2]`, "steps.1=2"},
		{Input{Values: list("*")}, `zone: EU at {seconds: 1} steps: 3 took: 2`, "cpu=0 took=2 id=0"},
	} {
		c.in.Schema = readingProto
		d, body := newDecoder(t, c.in, nil), marshal(t, readingProto, "Reading", c.value)
		_ = expect(t, d, Record{Value: body}, c.want)
		_ = expect(t, d, indexed(9, "\x02\x02", body), c.want)
	}
}

func TestProtobufIsListed(t *testing.T) {
	const text = proto3 + `import "google/protobuf/timestamp.proto";
		message M { string s = 1; google.protobuf.Timestamp at = 2; optional int32 o = 3; repeated int32 r = 4; double x = 5; }`
	d, body := newDecoder(t, Input{Schema: text}, nil), marshal(t, text, "M", `s: "a" at {seconds: 60}`)
	for _, r := range []Record{{Value: body}, indexed(1, "\x00", body)} {
		fields, format, err := d.Fields(t.Context(), &r)
		const want = "[{s text a} {at time 1970-01-01T00:01:00Z} {o null } {r array } {x number 0}]"
		if got := fmt.Sprint(fields); got != want || format != "protobuf" || err != nil {
			t.Errorf("got %s, %s, %v", got, format, err)
		}
	}
}

const severalProto = proto3 + `package p;
	message A { int32 a = 1; }
	message B { map<string, int32> m = 2; int32 b = 1; message C { int32 c = 1; } }`

var oneInField1 = []byte{8, 1}

func TestProtobufInARegistry(t *testing.T) {
	m := newMockRegistry(t)
	m.addProto(1, severalProto)
	m.answer("GET /schemas/guids/00000000-0000-0000-0000-000000000001", sr.Schema{Schema: severalProto, Type: sr.TypeProtobuf})
	m.addProto(2, "message {")
	d := newDecoder(t, Input{Values: list("*")}, m.Registry)
	for indexes, want := range map[string]string{
		"\x00": "a=1", "\x02\x00": "a=1", "\x02\x02": "b=1", "\x04\x02\x00": "c=1",
		"\x02\x04": "!garbled", "\x01": "!garbled", "\x02\x01": "!garbled", "\x7e": "!garbled",
	} {
		_ = expect(t, d, indexed(1, indexes, oneInField1), want)
		_ = expect(t, d, Record{Value: oneInField1, SchemaHeader: framed(1, []byte(indexes))}, want)
	}
	guid := append(append([]byte{1}, make([]byte, 15)...), 1, 2, 2)
	_ = expect(t, d, Record{Value: oneInField1, SchemaHeader: guid}, "b=1")
	_ = expect(t, d, Record{Value: []byte{}, SchemaHeader: framed(1, nil)}, "a=0")
	_ = expect(t, d, indexed(1, "\x00", nil), "a=0")
	_ = expect(t, d, indexed(1, "", nil), "!garbled")
	_ = expect(t, d, indexed(1, "\x00", []byte{8, 1, 0x98, 0x06, 7}), "a=1") // field 99 is unknown
	_ = expect(t, d, indexed(2, "\x00", oneInField1), "!bad_schema")
	mentions(t, expect(t, d, indexed(1, "\x00", []byte{0x0a, 0}), "!garbled"), "Protobuf of schema 1", "field 1 of A")

	keyed := indexed(1, "\x00", oneInField1)
	keyed.Key = indexed(1, "\x02\x02", []byte{8, 7}).Value
	_ = expect(t, d, keyed, "7/a=1")
	_ = expect(t, newDecoder(t, Input{Format: "avro"}, m.Registry), keyed, "!bad_schema")
	mentions(t, expect(t, newDecoder(t, Input{Format: "protobuf"}, nil), Record{Value: oneInField1}, "!unknown_schema"), ".proto")
}

func TestProtobufImports(t *testing.T) {
	m := newMockRegistry(t)
	refer := func(name, text string, references ...sr.SchemaReference) sr.SchemaReference {
		m.answer("GET /subjects/"+name+"/versions/1", sr.SubjectSchema{Schema: sr.Schema{Schema: text, Type: sr.TypeProtobuf, References: references}})
		return sr.SchemaReference{Name: "lib/" + name + ".proto", Subject: name, Version: 1}
	}
	unit := refer("unit", proto3+`package lib; enum Unit { KG = 0; }`)
	size := refer("size", proto3+`package lib; import "lib/unit.proto"; message Size { Unit unit = 1; int32 n = 2; }`, unit)
	m.addProto(1, proto3+`
		import "lib/size.proto"; import "confluent/meta.proto"; import "confluent/type/decimal.proto";
		import "google/type/date.proto"; import "validate/validate.proto";
		message Order {
			lib.Size size = 1 [(validate.rules).message.required = true];
			confluent.type.Decimal total = 2 [(confluent.field_meta) = {params: [{key: "scale", value: "2"}]}];
			google.type.Date day = 3;
			repeated ExtraEntry extra = 4;
			message ExtraEntry { option map_entry = true; string key = 1; int32 value = 2; }
			message Line { int32 extra = 1; }
		}`, size)
	body := "\x0a\x02\x10\x03" + "\x12\x06\x0a\x02\x0c\x34\x18\x02" + "\x1a\x07\x08\xb2\x0f\x10\x01\x18\x02" + "\x22\x05\x0a\x01k\x10\x04"
	d := newDecoder(t, Input{Stream: list("size.unit"), Time: "day", Values: list("size.n total extra.k")}, m.Registry)
	_ = expect(t, d, indexed(1, "\x00", []byte(body)), "KG/size.n=3@86400 KG/total=31.24@86400 KG/extra.k=4@86400")
	_ = expect(t, newDecoder(t, Input{Values: list("extra")}, m.Registry), indexed(1, "\x04\x00\x02", oneInField1), "extra=1")

	err := Input{Schema: proto3 + `import "lib/size.proto"; message M { lib.Size size = 1; }`}.Validate()
	mentions(t, err, "not a Protobuf schema", "lib.Size", "lib/size.proto")
}

func TestChoosingAMessage(t *testing.T) {
	in := Input{Schema: severalProto, Values: list("*")}
	mentions(t, expect(t, newDecoder(t, in, nil), Record{Value: oneInField1}, "!unknown_schema"), "set message", "p.A, p.B, p.B.C")
	_ = expect(t, newDecoder(t, in, nil), Record{Value: oneInField1, SchemaHeader: framed(1, []byte{2, 2})}, "b=1")
	for name, want := range map[string]string{"B": "b=1", "p.A": "a=1", ".p.B.C": "c=1", "C": "c=1"} {
		in.Message = name
		_ = expect(t, newDecoder(t, in, nil), Record{Value: oneInField1}, want)
		_ = expect(t, newDecoder(t, in, nil), indexed(1, "\x00", oneInField1), want)
	}
	mentions(t, Input{Schema: severalProto, Message: "D"}.Validate(), "message", "p.A, p.B")
	mentions(t, Input{Message: "A"}.Validate(), "message", ".proto")
	mentions(t, Input{Schema: `"double"`, Message: "A"}.Validate(), "message", ".proto")
}
