package schema

import (
	"fmt"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const (
	decimalType = `"type":"bytes","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"2"}`
	rowFields   = `"type":"struct","fields":[
		{"field":"price",` + decimalType + `},
		{"field":"rate","type":"struct","name":"io.debezium.data.VariableScaleDecimal"},
		{"field":"parts","type":"array","items":{` + decimalType + `}},
		{"field":"ms","type":"int64","name":"org.apache.kafka.connect.data.Timestamp"},
		{"field":"us","type":"int64","name":"io.debezium.time.MicroTimestamp"},
		{"field":"ns","type":"int64","name":"io.debezium.time.NanoTimestamp"},
		{"field":"day","type":"int32","name":"io.debezium.time.Date"},
		{"field":"zoned","type":"string","name":"io.debezium.time.ZonedTimestamp"}]`
	wholeRow = `{"price":"/tQ=","rate":{"scale":3,"value":"BOI="},"parts":["AQ==","Ag=="],` +
		`"ms":1500,"us":2500000,"ns":3500000000,"day":2,"zoned":"1970-01-01T01:00:04+01:00"}`
)

func change(after string) Record {
	const envelope = `{"schema":{"type":"struct","fields":[{"field":"after",%s}]},"payload":{"after":%s,"op":"c"}}`
	return Record{Value: fmt.Appendf(nil, envelope, rowFields, after)}
}

func TestConnectTypesInJSON(t *testing.T) {
	price := list("after.price")
	for _, c := range []struct {
		in          Input
		after, want string
	}{
		{Input{Values: list("after.*")}, wholeRow, "after.price=-3 after.rate=1.25"},
		{Input{Values: list("payload.after.price")}, wholeRow, "payload.after.price=-3"},
		{Input{Values: list("after.parts.1")}, wholeRow, "after.parts.1=0.02"},
		{Input{Points: "after.parts"}, wholeRow, "value=0.01 value=0.02"},
		{Input{Values: price, Time: "after.ms"}, wholeRow, "after.price=-3@1.5"},
		{Input{Values: price, Time: "after.us"}, wholeRow, "after.price=-3@2.5"},
		{Input{Values: price, Time: "after.ns"}, wholeRow, "after.price=-3@3.5"},
		{Input{Values: price, Time: "after.zoned"}, wholeRow, "after.price=-3@4"},
		{Input{Values: price, Time: "after.day", TimeZone: "+01:00"}, wholeRow, "after.price=-3@169200"},
		{Input{Values: price}, `{"price":"\/tQ="}`, "after.price=-3"},
		{Input{Values: price}, `{"price":"1234"}`, "after.price=-26588.24"}, // base64, though it looks like a number
		{Input{Values: price}, `{"price":12.5}`, "after.price=12.5"},        // decimal.format=NUMERIC
		{Input{Values: price}, `{"price":"n/a"}`, "!not_a_number"},
		{Input{Values: price}, `{"price":null}`, ""},
		{Input{Values: price}, `null`, ""},
		{Input{Values: list("after.*")}, `null`, ""},
		{Input{Values: list("after.prize")}, wholeRow, "!missing_field"},
		// What was read before the types were known is read the same.
		{Input{Stream: list("after.day after.price"), Values: list("after.ms after.rate.scale")}, wholeRow, "2//tQ=/after.ms=1500 2//tQ=/after.rate.scale=3"},
	} {
		d := newDecoder(t, c.in, nil)
		_ = expect(t, d, change(c.after), c.want)
		_, _ = outcome(t, d, Record{Value: []byte(`{"schema":{"name":"io.debezium.time.Date"},"payload":1}`)})
		_ = expect(t, d, change(c.after), c.want)
	}
}

func TestConnectWithoutItsSchema(t *testing.T) {
	d := newDecoder(t, Input{Values: list("after.price after.rate")}, nil)
	_ = expect(t, d, change(wholeRow), "after.price=-3 after.rate=1.25")
	_ = expect(t, d, Record{Value: []byte(`{"after":` + wholeRow + `}`)}, "after.rate=1.25 !not_a_number")
	_ = expect(t, d, Record{Value: []byte(`{"after":{"rate":{"scale":3,"value":"1234"}}}`)}, "!not_a_number")
	_ = expect(t, d, Record{Value: []byte(`{"after":null,"op":"d"}`)}, "")
	_ = expect(t, d, Record{}, "")
	if got, want := d.Skipped(), (Skipped{Tombstones: 1, Nulls: 1, Absent: 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestConnectTypesAreListed(t *testing.T) {
	r := change(`{"price":"/tQ=","rate":{"scale":3,"value":"BOI="},"us":2500000}`)
	fields, _, err := newDecoder(t, Input{}, nil).Fields(t.Context(), &r)
	const want = "[{after.price number -3} {after.rate number 1.25} {after.us time 1970-01-01T00:00:02.5Z} {op text c}]"
	if got := fmt.Sprint(fields); got != want || err != nil {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestConnectTypesInAvro(t *testing.T) {
	row := record("Value",
		"price", `{"type":"bytes","connect.name":"org.apache.kafka.connect.data.Decimal","connect.parameters":{"scale":"1"}}`,
		"rate", record("io.debezium.data.VariableScaleDecimal", "scale", `"int"`, "value", `"bytes"`),
		"us", `{"type":"long","connect.name":"io.debezium.time.MicroTimestamp"}`,
		"day", `{"type":"int","connect.name":"io.debezium.time.Date"}`)
	text := record("Envelope", "after", `["null",`+row+`]`)
	created := Record{Value: encode(t, text, `{"after":{"Value":{"price":"A","rate":{"scale":2,"value":"B"},"us":2500000,"day":2}}}`)}
	d := newDecoder(t, Input{Schema: text, Time: "after.us", Values: list("after.*")}, nil)
	_ = expect(t, d, created, "after.price=6.5@2.5 after.rate=0.66@2.5")
	_ = expect(t, d, Record{Value: encode(t, text, `{"after":null}`)}, "")
	_ = expect(t, newDecoder(t, Input{Schema: text, Stream: list("after.day"), Values: list("after.rate.scale")}, nil), created, "2=2")
}

func TestNamedFieldsAllocateNothing(t *testing.T) {
	reading := marshal(t, readingProto, "Reading", `host: "a" zone: 9 disks {key: "a" value: 2} at {seconds: 1} best {v: 1} samples {v: 1}`)
	for name, c := range map[string]struct {
		in Input
		r  Record
	}{
		"Connect":  {Input{Time: "after.us", Values: list("after.*")}, change(wholeRow)},
		"Protobuf": {Input{Schema: readingProto, Stream: list("host zone"), Time: "at", Values: list("*")}, indexed(1, "\x02\x02", reading)},
	} {
		var batch processor.Batch
		d := newDecoder(t, c.in, nil)
		decode := func() {
			batch.Truncate(0)
			if err := d.Decode(t.Context(), &c.r, &batch); err != nil || batch.Len() == 0 {
				t.Fatal(name, err)
			}
		}
		if n := testing.AllocsPerRun(20, decode); n > 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}
