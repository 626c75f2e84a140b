package schema

import (
	"encoding/binary"
	"fmt"
	"testing"

	"github.com/linkedin/goavro/v2"
	"github.com/twmb/franz-go/pkg/sr"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/avro"
)

var (
	metric      = record("Metric", "host", `"string"`, "ts", `{"type":"long","logicalType":"timestamp-millis"}`, "value", `"double"`)
	metricInput = Input{Stream: list("host"), Time: "ts"}
)

func metricBody(t testing.TB) []byte {
	t.Helper()
	return encode(t, metric, `{"host":"a","ts":5000,"value":1.5}`)
}

func TestSchemasEvolveWithinATopic(t *testing.T) {
	m := newMockRegistry(t)
	d := newDecoder(t, Input{Stream: list("host"), Values: list("cpu mem")}, m.Registry)
	versions := []struct{ schema, value, want string }{
		{record("M", "host", `"string"`, "cpu", `"int"`), `{"host":"a","cpu":1}`, "a/cpu=1"},
		{record("M", "mem", `["null","float"]`, "cpu", `"double"`, "host", `"string"`), `{"mem":{"float":0.5},"cpu":2,"host":"a"}`, "a/cpu=2 a/mem=0.5"},
		{record("M", "host", `"string"`, "cpu_pct", `"long","aliases":["cpu"]`), `{"host":"a","cpu_pct":3}`, "a/cpu=3"},
		{record("M", "host", `"string"`, "cpu", `"long"`, "old", `"long","aliases":["cpu"]`), `{"host":"a","cpu":4,"old":9}`, "a/cpu=4"},
		{record("M", "host", `"string"`, "cpu_pct", `"long"`, "mem_pct", `"long"`), `{"host":"a","cpu_pct":1,"mem_pct":2}`, "!missing_field"},
	}
	var err error
	for range 2 {
		for i, v := range versions {
			m.add(i+1, v.schema)
			err = expect(t, d, Record{Value: framed(uint32(i+1), encode(t, v.schema, v.value))}, v.want)
		}
	}
	mentions(t, err, "cpu, mem", "schema 5", "it has host, cpu_pct, mem_pct")
	if m.count() != len(versions) {
		t.Errorf("%d requests for %d schemas", m.count(), len(versions))
	}
}

func TestTheSchemaFileRenamesTheFieldsOfOlderVersions(t *testing.T) {
	m := newMockRegistry(t)
	m.add(1, metric)
	in := Input{Stream: list("host"), Values: list("load"), Schema: record("Metric", "host", `"string"`, "load", `"double","aliases":["value"]`)}
	_ = expect(t, newDecoder(t, in, m.Registry), Record{Value: framed(1, metricBody(t))}, "a=1.5")
}

func TestFramings(t *testing.T) {
	m := newMockRegistry(t)
	m.add(1, metric)
	m.answer("GET /schemas/guids/30313233-3435-3637-3839-616263646566", sr.Schema{Schema: metric})
	m.answer("GET /schemas/ids/2", sr.Schema{Schema: "{}", Type: sr.TypeJSON})
	m.answer("GET /schemas/ids/3", sr.Schema{Schema: "message M {", Type: sr.TypeProtobuf})
	m.add(4, `{"type":"record"}`)
	body, text := metricBody(t), []byte(`{"host":"a","ts":5,"value":1.5}`)
	codec, _ := goavro.NewCodec(metric)
	single := append(binary.LittleEndian.AppendUint64([]byte(avro.SingleMarker), codec.Rabin), body...)
	const good = "a=1.5@5"

	d := newDecoder(t, metricInput, m.Registry)
	_ = expect(t, d, Record{Value: framed(1, body)}, good)
	_ = expect(t, d, Record{Value: body, SchemaHeader: []byte("\x010123456789abcdef")}, good)
	_ = expect(t, d, Record{Value: body, SchemaHeader: framed(1, nil)}, good)
	_ = expect(t, d, Record{Value: framed(2, text)}, good)
	_ = expect(t, d, Record{Value: text}, good)
	_ = expect(t, d, Record{Value: framed(1, body[:len(body)-1])}, "!garbled")
	_ = expect(t, d, Record{Value: append(framed(1, body), 0)}, "!garbled")
	_ = expect(t, d, Record{Value: framed(3, body)}, "!bad_schema")
	_ = expect(t, d, Record{Value: framed(4, body)}, "!bad_schema")
	_ = expect(t, d, Record{Value: framed(9, body)}, "!unknown_schema")
	_ = expect(t, d, Record{Value: body, SchemaHeader: []byte("junk")}, "!unknown_schema")
	mentions(t, expect(t, d, Record{Value: body}, "!garbled"), ".avsc")

	in := metricInput
	in.Schema = metric
	d = newDecoder(t, in, nil)
	_ = expect(t, d, Record{Value: body}, good)
	_ = expect(t, d, Record{Value: single}, good)
	_ = expect(t, d, Record{Value: framed(77, body)}, good)
	_ = expect(t, d, Record{Value: body[:4]}, "!garbled")
	single[2]++
	_ = expect(t, d, Record{Value: single}, "!unknown_schema")

	// Bare Avro may begin as the registry's framing does.
	d = newDecoder(t, Input{Schema: `"double"`}, m.Registry)
	_ = expect(t, d, Record{Value: encode(t, `"double"`, "2")}, "value=2")
}

func TestAvroKeys(t *testing.T) {
	m := newMockRegistry(t)
	key := record("K", "dc", `{"type":"enum","name":"DC","symbols":["eu","us"]}`, "id", `"long"`)
	m.add(1, key)
	m.add(2, `"string"`)
	body, one := encode(t, key, `{"dc":"us","id":7}`), []byte("1")

	d := newDecoder(t, Input{}, m.Registry)
	_ = expect(t, d, Record{Key: framed(1, body), Value: one}, "us/7=1")
	_ = expect(t, d, Record{Key: body, KeySchemaHeader: framed(1, nil), Value: one}, "us/7=1")
	_ = expect(t, d, Record{Key: framed(2, []byte("\x02a")), Value: one}, "a=1")
	_ = expect(t, d, Record{Key: binary.BigEndian.AppendUint64(nil, 258), Value: one}, "0x0000000000000102=1")
	_ = expect(t, d, Record{Key: binary.BigEndian.AppendUint64(nil, 1<<40), Value: one}, "0x0000010000000000=1")
	mentions(t, expect(t, d, Record{Key: framed(1, body[:1]), Value: one}, "!garbled"), "in the key")
	_ = expect(t, newDecoder(t, Input{Stream: list("key.id")}, m.Registry), Record{Key: framed(1, body), Value: one}, "7=1")

	m.failWith(503)
	_ = expect(t, d, Record{Key: framed(3, body), Value: one}, "!outage")
	_ = expect(t, newDecoder(t, Input{Stream: list("h")}, m.Registry), Record{Key: framed(3, body), Value: []byte(`{"h":"a","value":1}`)}, "a=1")
}

func TestReferences(t *testing.T) {
	m := newMockRegistry(t)
	tag, host := sr.SchemaReference{Name: "x.Tag", Subject: "tag", Version: 2}, sr.SchemaReference{Name: "x.Host", Subject: "host", Version: 1}
	m.answer("GET /subjects/tag/versions/2", sr.Schema{Schema: `{"type":"enum","name":"Tag","namespace":"x","symbols":["a","b"]}`})
	m.answer("GET /subjects/host/versions/1", sr.Schema{Schema: record("x.Host", "tag", `"Tag"`), References: []sr.SchemaReference{tag}})
	m.add(1, record("y.M", "host", `"x.Host"`, "also", `"x.Tag"`, "value", `"int"`), host, tag)
	m.add(2, `"x.Gone"`, sr.SchemaReference{Subject: "gone", Version: 1})
	loop := sr.SchemaReference{Subject: "loop", Version: 1}
	m.answer("GET /subjects/loop/versions/1", sr.Schema{Schema: `"Loop"`, References: []sr.SchemaReference{loop}})
	m.add(3, `"Loop"`, loop)

	d := newDecoder(t, Input{Stream: list("host.tag also")}, m.Registry)
	_ = expect(t, d, Record{Value: framed(1, []byte{2, 0, 6})}, "b/a=3")
	_ = expect(t, d, Record{Value: framed(2, []byte{0})}, "!unknown_schema")
	_ = expect(t, d, Record{Value: framed(3, []byte{0})}, "!bad_schema")
}

func TestLogicalTypes(t *testing.T) {
	long := func(n int64) string { return string(binary.AppendVarint(nil, n)) }
	as := func(base, logical string) string { return fmt.Sprintf(`{"type":%q,"logicalType":%q}`, base, logical) }
	for _, c := range []struct{ use, schema, data, want string }{
		{"time", as("long", "timestamp-millis"), long(1500), "value=1@1.5"},
		{"time", as("long", "timestamp-micros"), long(1500), "value=1@0.0015"},
		{"time", as("long", "timestamp-nanos"), long(-5e8), "value=1@-0.5"},
		{"time", as("long", "local-timestamp-millis"), long(3601e3), "value=1@1"},
		{"time", as("long", "local-timestamp-micros"), long(3601e6), "value=1@1"},
		{"time", as("long", "local-timestamp-nanos"), long(3601e9), "value=1@1"},
		{"time", as("int", "date"), long(1), "value=1@82800"},
		{"time", as("long", "timestamp-millis"), long(1 << 60), "!bad_time"},
		{"time", as("long", "unheard-of"), long(5), "value=1@5"},
		{"time", `"string"`, "\x141970-01-02", "value=1@82800"},
		{"value", `{"type":"bytes","logicalType":"decimal","precision":5,"scale":2}`, "\x04\xcf\xc7", "f=-123.45"},
		{"value", `{"type":"bytes","logicalType":"decimal","precision":5}`, "\x04\x00\xff", "f=255"},
		{"value", `{"type":"fixed","name":"D","size":10,"logicalType":"decimal","precision":20,"scale":1}`, "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xf1", "f=-1.5"},
		{"value", `{"type":"bytes","logicalType":"decimal","precision":30,"scale":1}`, "\x12\xf6\x00\x00\x00\x00\x00\x00\x00\x00", "f=-1.8446744073709552e+19"},
		{"value", as("bytes", "big-decimal"), "\x06\x02\x0f\x02", "f=1.5"},
		{"value", `["double","null"],"default":null`, "\x02", ""},
		{"value", `"double"`, "\x00\x00\x00\x00\x00\x00\xf0\x7f", "!not_finite"},
		{"value", `"boolean"`, "\x01", "f=1"},
		{"value", as("long", "timestamp-millis"), long(5), "!not_a_number"},
		{"stream", `{"type":"fixed","name":"U","size":16,"logicalType":"uuid"}`, "0123456789abcdef", "30313233-3435-3637-3839-616263646566=1"},
		{"stream", `{"type":"bytes","logicalType":"decimal","precision":19,"scale":0}`, "\x10\x7f\xff\xff\xff\xff\xff\xff\xff", "9223372036854775807=1"},
	} {
		in := map[string]Input{"time": {Time: "f", TimeZone: "+01:00"}, "value": {Values: list("f")}, "stream": {Stream: list("f")}}[c.use]
		in.Schema = record("R", "f", c.schema, "value", `"int"`)
		_ = expect(t, newDecoder(t, in, nil), Record{Value: []byte(c.data + long(1))}, c.want)
	}
}

var (
	pointSchema = record("Point", "ts", `{"type":"long","logicalType":"timestamp-millis"}`, "id", `"int"`, "fields", `{"type":"map","values":["null","double","string"]}`)
	batchSchema = record("Batch", "points", `["null",{"type":"array","items":`+pointSchema+`}]`, "tags", `{"type":"map","values":"string"}`)
	batchInput  = Input{Schema: batchSchema, Points: "points", Stream: list("tags.host.name id"), Time: "ts", Values: list("*")}
)

const batchValue = `{"tags":{"host.name":"a"},"points":{"array":[
	{"ts":1000,"id":1,"fields":{"x":{"double":2}}}, {"ts":2000,"id":2,"fields":{"y":{"double":3},"s":{"string":"4"},"n":null}}]}}`

func TestAvroPointsAndMaps(t *testing.T) {
	d, r := newDecoder(t, batchInput, nil), Record{Value: encode(t, batchSchema, batchValue)}
	_ = expect(t, d, r, "a/1/fields.x=2@1 a/2/fields.y=3@2")
	fields, format, err := d.Fields(t.Context(), &r)
	if err != nil || format != "avro" || len(fields) != 8 || fields[1] != (Field{"ts", "time", "1970-01-01T00:00:01Z"}) {
		t.Errorf("got %v, %s, %v", fields, format, err)
	}
}
