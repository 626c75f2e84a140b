package schema

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const written = 7e9 // the timestamp of test records

func newDecoder(t testing.TB, in Input, registry *Registry) *Decoder {
	t.Helper()
	d, err := NewDecoder(in, registry)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// outcome decodes a record into text such as "a=1 b=2@5 !not_finite". A time is shown in seconds,
// where it is not the record's own.
func outcome(t testing.TB, d *Decoder, r Record) (text string, err error) {
	t.Helper()
	var batch processor.Batch
	r.Offset, r.Time = 42, written
	err = d.Decode(t.Context(), &r, &batch)
	var parts []string
	for i := range batch.Len() {
		o := batch.At(i)
		part := fmt.Sprintf("%s=%v", o.Stream, o.Value)
		if d.paired {
			part += fmt.Sprint(",", o.Paired)
		}
		if o.Time != written {
			part += fmt.Sprint("@", time.Duration(o.Time).Seconds())
		}
		if o.Origin != (processor.Origin{Offset: 42, Written: written}) {
			t.Errorf("origin %+v", o.Origin)
		}
		parts = append(parts, part)
	}
	if wrong, ok := errors.AsType[*Unreadable](err); ok {
		if wrong.Detail == "" || len(wrong.Detail) > maxDetail+8 || !utf8.ValidString(wrong.Detail) {
			t.Errorf("detail %q", wrong.Detail)
		}
		parts = append(parts, "!"+wrong.Reason)
	} else if err != nil {
		parts = append(parts, "!outage")
	}
	return strings.Join(parts, " "), err
}

func expect(t *testing.T, d *Decoder, r Record, want string) error {
	t.Helper()
	got, err := outcome(t, d, r)
	if got != want {
		t.Errorf("key %.40q, value %.200q:\n got %.300s (%v)\nwant %s", r.Key, r.Value, got, err, want)
	}
	return err
}

func mentions(t *testing.T, err error, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("error %q does not say %q", err, text)
		}
	}
}

func list(paths string) []string { return strings.Fields(paths) }

// A sample is a key and a value with " | " between them, or a value alone, and its outcome.
type sample struct{ record, want string }

func (s sample) asRecord() Record {
	if key, value, keyed := strings.Cut(s.record, " | "); keyed {
		return Record{Key: []byte(key), Value: []byte(value)}
	}
	return Record{Value: []byte(s.record)}
}

var jsonCases = []struct {
	name    string
	in      Input
	samples []sample
}{
	{"defaults", Input{}, []sample{
		{`a | {"value":1.5}`, "a=1.5"},
		{`a | -2e3`, "a=-2000"},
		{`{"value":1}`, "value=1"},
		{`a | {"value":" 2.5 "}`, "a=2.5"},
		{`a | {"value":true}`, "a=1"},
		{`a | {"value":"false"}`, "a=0"},
		{"a | \ufeff {\"value\" : 1}\r\n", "a=1"},
		{"a | \x00\x00\x00\x00\x09{\"value\":3}", "a=3"},
		{`a | [1,null,{"value":3}]`, "a=1 a=3"},
		{`a | {"value":null}`, ""},
		{`a | null`, ""},
		{`a | []`, ""},
		{`a | `, "!blank"},
		{"a |  \n", "!blank"},
		{`a | {"value":1`, "!garbled"},
		{`a | {"value":1}}`, "!garbled"},
		{`a | [1,2,`, "!garbled"},
		{`a | {"value":1,"x":tru}`, "!garbled"},
		{`a | {"value":NaN}`, "!not_finite"},
		{`a | {"value":"-Infinity"}`, "!not_finite"},
		{`a | {"value":1e999}`, "!not_finite"},
		{`a | {"value":"1,5"}`, "!not_a_number"},
		{`a | {"value":"0x10"}`, "!not_a_number"},
		{`a | {"value":""}`, "!not_a_number"},
		{`a | {"value":{"value":1}}`, "!not_a_number"},
		{`a | {"other":{"value":1}}`, "!missing_field"},
		{"a | \x00\x00\x00\x00\x09\x02a", "!unknown_schema"},
		{"a | \xc3\x0112345678\x02a", "!unknown_schema"},
	}},
	{"keys", Input{}, []sample{
		{`"web\u002d1" | 1`, "web-1=1"},
		{`{"dc":"eu","id":7} | 1`, "eu/7=1"},
		{`{"schema":{"type":"string"},"payload":"a"} | 1`, "a=1"},
		{`{"id":1,"of":[2]} | 1`, `{"id":1,"of":[2]}=1`},
		{`{tag}:1 | 1`, "{tag}:1=1"},
		{"\x00\x00\x00\x41 | 1", "0x00000041=1"},
		{"caf\xe9 | 1", "0x636166e9=1"},
		{strings.Repeat("k", maxName+1) + " | 1", "!bad_name"},
	}},
	{"fields of the key", Input{Stream: list("key.dc host"), Values: list("v")}, []sample{
		{`{"id":7,"dc":"eu"} | {"host":"a","v":1}`, "eu/a=1"},
		{`{"dc":"eu"} | {"key":{"dc":"us"},"host":"a","v":1}`, "us/a=1"},
		{`eu | {"host":"a","v":1}`, "!missing_field"},
	}},
	{"the whole key", Input{Stream: list("key metric")}, []sample{{`a | {"metric":"m","value":1}`, "a/m=1"}}},
	{"names", Input{Stream: list("a b c?"), Values: list("v")}, []sample{
		{`{"a":"x\ud83d\ude00","b":12345678901234567890,"c":true,"v":1}`, "x😀/12345678901234567890/true=1"},
		{`{"a":"x","b":null,"v":1}`, "x//=1"},
		{`{"a":"","b":null,"v":1}`, "!bad_name"},
		{`{"a":"x","b":{},"v":1}`, "!bad_name"},
		{"{\"a\":\"\xff\",\"b\":1,\"v\":1}", "!bad_name"},
		{`{"a":"x","v":1}`, "!missing_field"},
	}},
	{"several values", Input{Stream: list("h"), Time: "t", Values: list("a b")}, []sample{
		{`{"b":2,"a":1,"t":5,"h":"x"}`, "x/a=1@5 x/b=2@5"},
		{`{"h":"x","t":"1970-01-01T01:00:05.5+01:00","b":2}`, "x/b=2@5.5"},
		{`{"h":"x","t":5,"a":NaN,"b":2}`, "x/b=2@5 !not_finite"},
		{`{"h":"x","t":5,"a":null}`, ""},
		{`null`, ""},
		{`{"h":"x","t":5}`, "!missing_field"},
		{`{"h":"x","a":1}`, "!missing_field"},
		{`{"h":"x","t":null,"a":1}`, "!bad_time"},
		{`{"h":"x","t":"soon","a":1}`, "!bad_time"},
		{`{"h":"x","t":5,"a":1,"b":`, "!garbled"},
	}},
	{"layout and zone", Input{Time: "t", TimeLayout: "%d/%m/%Y %H:%M", TimeZone: "+01:00"}, []sample{
		{`{"t":"02/01/1970 01:00","value":1}`, "value=1@86400"},
	}},
	{"dots", Input{Values: list("a.b.c list.1")}, []sample{
		{`{"a":{"b":{"c":1}}}`, "a.b.c=1"},
		{`{"a.b":{"c":1}}`, "a.b.c=1"},
		{`{"a":{"b.c":1}}`, "a.b.c=1"},
		{`{"a.b.c":1,"list":[5,6,7]}`, "a.b.c=1 list.1=6"},
	}},
	{"Telegraf", Input{Stream: list("name tags.host"), Time: "timestamp", Values: list("fields.*")}, []sample{
		{`{"fields":{"u":1,"s":"2","ok":true,"n":null},"name":"cpu","tags":{"host":"a","n":3},"timestamp":5}`, "cpu/a/fields.u=1@5"},
		{`{"fields.u":1,"fieldsx":2,"name":"cpu","tags.host":"a","timestamp":5}`, "cpu/a/fields.u=1@5"},
		{`{"fields":{"s":"up"},"name":"cpu","tags":{"host":"a"},"timestamp":5}`, "!missing_field"},
	}},
	{"every number", Input{Stream: list("id"), Values: list("* text"), Filter: map[string][]string{"v": {"2"}}}, []sample{
		{`{"id":1,"v":2,"timestamp":5,"a":3,"b":{"c":4,"ts":5},"d":[6],"text":"7"}`, "1/text=7 1/a=3 1/b.c=4 1/b.ts=5"},
		{`{"id":1,"v":2,"a":Infinity,"b":2}`, "1/b=2 !not_finite"},
	}},
	{"Connect", Input{Stream: list("h")}, []sample{
		{`{"schema":{"type":"struct","fields":[]},"payload":{"h":"a","value":1}}`, "a=1"},
		{` { "payload" : {"h":"a","value":1} , "schema" : null } `, "a=1"},
		{`{"schema":null,"payload":null}`, ""},
		{`{"schema":"public","payload":{},"h":"a","value":1}`, "a=1"},
		{`{"schema":{,"payload":{"h":"a","value":1}}`, "!garbled"},
		{`{"schema":{},"payload":{"h":"a","value":1}} x`, "!garbled"},
	}},
	{"Connect spelled out", Input{Values: list("payload.v")}, []sample{{`a | {"schema":{},"payload":{"v":1}}`, "a=1"}}},
	{"points", Input{Points: "d.ps", Stream: list("name d.ps.name"), Time: "t", Values: list("v")}, []sample{
		{`{"d":{"ps":[{"name":"x","t":1,"v":2},{"name":"y","v":3}]},"name":"dev","t":9}`, "dev/x=2@1 dev/y=3@9"},
		{`{"name":"dev","t":9,"d":{"ps":[{"v":1},{"name":"x","v":NaN},{"name":"y","v":3}]}}`, "dev/y=3@9 !missing_field"},
		{`{"d":{"ps":null}}`, ""},
		{`null`, ""},
		{`{"d":{"ps":3}}`, "!missing_field"},
		{`{"v":1}`, "!missing_field"},
	}},
	{"points as pairs", Input{Points: "ps", Time: "0", Values: list("1")}, []sample{{`a | {"ps":[[1,2],[3,"4"]]}`, "a=2@1 a=4@3"}}},
	{"Telegraf's batches", Input{Points: "metrics", Stream: list("name"), Values: list("*")}, []sample{
		{`{"n":2,"metrics":[{"name":"a","fields":{"x":1},"timestamp":5},{"name":"b","fields":{"y":2}}]}`, "a/fields.x=1 b/fields.y=2"},
	}},
	{"filter", Input{Filter: map[string][]string{"k": {"a", "200", "null"}, "on": {"true"}}}, []sample{
		{`{"k":"a","on":true,"value":1}`, "value=1"},
		{`{"k":200,"on":"true","value":1}`, "value=1"},
		{`{"k":null,"on":true,"value":1}`, "value=1"},
		{`{"k":"a","on":false,"value":"junk"}`, ""},
		{`{"on":true}`, ""},
	}},
	{"paired", Input{Values: list("x y"), Paired: true}, []sample{
		{`a | {"y":2,"x":1}`, "a=1,2"},
		{`{"y":2,"x":1}`, "x/y=1,2"},
		{`a | {"x":1,"y":null}`, ""},
		{`a | {"x":1,"y":NaN}`, "!not_finite"},
		{`a | {"x":1}`, "!missing_field"},
	}},
}

func TestJSONRecords(t *testing.T) {
	for _, c := range jsonCases {
		t.Run(c.name, func(t *testing.T) {
			// Each sample follows each other one, since none may depend on what came before.
			d := newDecoder(t, c.in, nil)
			for _, before := range c.samples {
				for _, s := range c.samples {
					_, _ = outcome(t, d, before.asRecord())
					_ = expect(t, d, s.asRecord(), s.want)
					if t.Failed() {
						return
					}
				}
			}
		})
	}
}

func TestSkippedAndUnseen(t *testing.T) {
	d := newDecoder(t, Input{Values: list("a b typo"), Filter: map[string][]string{"k": {"1"}}}, nil)
	_ = expect(t, d, Record{}, "")
	_ = expect(t, d, Record{Value: []byte(`[{"k":2},{"k":3},{"k":1,"a":null,"b":1},{"k":1,"b":2}]`)}, "b=1 b=2")
	if got, want := d.Skipped(), (Skipped{Tombstones: 1, Nulls: 1, Filtered: 2, Absent: 3}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if got := d.Unseen(); !slices.Equal(got, list("typo")) {
		t.Errorf("unseen: %v", got)
	}
}

func TestARecordWithNoTimeAtAll(t *testing.T) {
	var batch processor.Batch
	err := newDecoder(t, Input{}, nil).Decode(t.Context(), &Record{Value: []byte("1")}, &batch)
	mentions(t, err, "bad_time", "set time")
}

func TestLimits(t *testing.T) {
	nested := func(depth int) string {
		return `{"value":1,"x":` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}"
	}
	d := newDecoder(t, Input{}, nil)
	_ = expect(t, d, Record{Value: []byte(nested(128))}, "value=1")
	_ = expect(t, d, Record{Value: []byte(nested(129))}, "!too_large")
	_ = expect(t, d, Record{Value: make([]byte, maxRecordBytes+1)}, "!too_large")
	_ = expect(t, d, Record{Value: []byte("[" + strings.Repeat("1,", 1<<20) + "1]")}, "!too_large")
	longest := strings.Repeat("k", maxName)
	_ = expect(t, d, Record{Key: []byte(longest), Value: []byte("1")}, longest+"=1")

	// A record of 200 kB whose names would take 100 MB.
	var batch processor.Batch
	r := Record{Key: []byte(longest), Value: []byte("[" + strings.Repeat("1,", 100_000) + "1]"), Time: written}
	mentions(t, d.Decode(t.Context(), &r, &batch), "too_large")
	if batch.Len() != 0 {
		t.Errorf("a record past a limit left %d observations", batch.Len())
	}
}

func TestValidate(t *testing.T) {
	for key, inputs := range map[string][]Input{
		"format":      {{Format: "xml"}},
		"schema":      {{Schema: "{"}, {Schema: `"Missing"`}, {Schema: `"double"`, Format: "json"}},
		"stream":      {{Stream: []string{""}}, {Stream: list("tags.*")}},
		"values":      {{Values: list("a a")}, {Values: list("*.a")}, {Values: list("a"), Paired: true}, {Values: list("a *"), Paired: true}},
		"time":        {{Time: "*"}},
		"time_layout": {{Time: "t", TimeLayout: "yyyy-MM-dd"}, {TimeLayout: "ms"}},
		"time_zone":   {{TimeZone: "Mars/Olympus"}},
		"points":      {{Points: "."}},
		"filter":      {{Filter: map[string][]string{"a": nil}}},
	} {
		for _, in := range inputs {
			if wrong, ok := errors.AsType[*setting.Error](in.Validate()); !ok || wrong.Key != key {
				t.Errorf("%+v: got %v, want an error for %s", in, wrong, key)
			}
		}
	}
}

func TestFields(t *testing.T) {
	r := Record{
		Key:   []byte(`{"dc":"eu"}`),
		Value: []byte(`{"schema":null,"payload":{"at":"2026-01-02 03:04","a":{"n":1.50,"s":"17"},"up":true,"x":null,"ps":[{"v":1},{"v":2}]}}`),
	}
	const common = "{at time 2026-01-02 03:04} {a.n number 1.50} {a.s text 17} {up bool true} {x null } {ps array }"
	for points, want := range map[string]string{
		"":   "[" + common + " {key.dc text eu}]",
		"ps": "[" + common + " {v number 1} {key.dc text eu}]",
	} {
		fields, format, err := newDecoder(t, Input{Points: points}, nil).Fields(t.Context(), &r)
		if got := fmt.Sprint(fields); got != want || format != "json" || err != nil {
			t.Errorf("got %s, %s, %v\nwant %s", got, format, err, want)
		}
	}
}
