package datafile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/linkedin/goavro/v2"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const fourRows = "a 2024-01-13 1.5; b 2024-01-13 2; a 2024-01-14 3; b 2024-01-14 4"

func TestJSON(t *testing.T) {
	const lines = `{"time":"2024-01-14","who":"a","v":3}
{"time":"2024-01-13","who":"a","v":1.5}
{"v":"2","who":"b","time":"2024-01-13"}
{"time":"2024-01-14","who":"b","v":4,"note":"} \" ["}
`
	array := "[" + strings.ReplaceAll(strings.TrimSpace(lines), "\n", ",") + "]"
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(lines) }
	cases := []fileCase{
		{name: "lines", file: lines, says: "Read as JSON. Time: time. Stream: who. Values: v."},
		{name: "gzip, mark and CRLF", file: gzipped("\ufeff" + swap("\n", "\r\n \r\n"))},
		{name: "array", file: array},
		{name: "indented", file: "// saved today\n" + swap(`{"`, "{\n  \"", "}\n", "\n}\n")},
		{name: "wrapped", file: `{"count":4,"result":{"rows":` + array + `}}`, o: Options{Values: []string{"v"}}, says: "points in result.rows"},
		{name: "wrapped, with details", file: `{"count":4,"made":"2024-02-01T10:00:00Z","rows":` + array + `}`},
		{name: "named points", file: `{"rows":` + array + `}`, o: Options{Points: "rows", Time: "rows.time", Stream: []string{"rows.who"}}},
		{name: "nested", file: swap(`"who":"a"`, `"tags":{"host":"a"}`, `"who":"b"`, `"tags":{"host":"b"}`), says: "Stream: tags.host."},
		{name: "another case", file: lines, o: Options{Time: "TIME", Stream: []string{"Who"}, Values: []string{"V"}}},
		{name: "epochs", file: swap(`"2024-01-13"`, "1705104000", `"2024-01-14"`, "1705190400")},
		{name: "day first", file: swap("2024-01-13", "13/01/2024 00:00", "2024-01-14", "14/01/2024 00:00")},
		{name: "filter", file: lines + `{"time":"2024-01-14","who":"c","bytes":9}`, o: Options{Filter: map[string][]string{"who": {"a", "b"}}}},
		{name: "damage", file: `4,"v":1}` + "\n" + lines + `{"time":"2024-01-15","who":"a","v":null}` + "\n" + `{"time":"2024-01-15","who":"b","v":"x"}` + "\n" + `{"time":`,
			skipped: `1: ; 7: field "v" is "x"; 8: `},
		{name: "array cut off", file: strings.TrimSuffix(array, "]") + ",\n{\"time", skipped: "2: the file ends"},
	}
	for i := range cases {
		cases[i].want = fourRows
	}
	checkFiles(t, append(cases,
		fileCase{name: "wildcard", file: `{"ts":1705104000,"host":"a","f":{"x":1}}`, o: Options{Values: []string{"f.*"}}, want: "a/f.x 2024-01-13 1"},
		fileCase{name: "no stream", file: `{"ts":1705104000,"x":1,"y":2}`, want: "x 2024-01-13 1; y 2024-01-13 2"},
	))
}

func TestANamedFieldMayBeRare(t *testing.T) {
	var b strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&b, `{"ts":%d,"v":1,"pad":"%*s"}`+"\n", 1_700_000_000+i, max(0, sampleBytes/20-i*sampleBytes), "")
	}
	b.WriteString(`{"ts":1705104000,"errors":7}`)
	r, err := readAll(t, Options{Values: []string{"v", "errors"}}, write(t, "data", b.String())...)
	if err != nil || r.rows[len(r.rows)-1] != "errors 2024-01-13 7" {
		t.Errorf("got %d rows, %v", len(r.rows), err)
	}
}

const readingSchema = `{"type":"record","name":"reading","fields":[
	{"name":"at","type":{"type":"long","logicalType":"timestamp-millis"}},
	{"name":"tags","type":{"type":"array","items":"string"}},
	{"name":"who","type":"string"},
	{"name":"v","type":["double","null"]}]}`

// avroFile returns fourRows as goavro writes them, one block a row.
func avroFile(t testing.TB, codec string) string {
	t.Helper()
	var b bytes.Buffer
	w, err := goavro.NewOCFWriter(goavro.OCFConfig{W: &b, Schema: readingSchema, CompressionName: codec})
	for i, v := range []float64{1.5, 2, 3, 4} {
		if err == nil {
			err = w.Append([]any{map[string]any{
				"at": time.Date(2024, 1, 13+i/2, 0, 0, 0, 0, time.UTC), "tags": []any{"x"}, "who": "ab"[i%2:][:1], "v": goavro.Union("double", v),
			}})
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return b.String()
}

// containerOf frames one block by the specification, for what goavro cannot write.
func containerOf(schema, codec string, count int64, block []byte) string {
	const marker = "0123456789abcdef"
	sized := func(b []byte, s string) []byte { return append(binary.AppendVarint(b, int64(len(s))), s...) }
	b := binary.AppendVarint([]byte(avroMagic), 2)
	for _, s := range []string{"avro.schema", schema, "avro.codec", codec, ""} {
		b = sized(b, s)
	}
	return string(sized(binary.AppendVarint(append(b, marker...), count), string(block))) + marker
}

func TestAvro(t *testing.T) {
	record := append(binary.AppendVarint(nil, 1705104000000), "\x00\x02a\x00\x00\x00\x00\x00\x00\x00\xf8\x3f"...)
	nullDefault := strings.Replace(readingSchema, `"null"]`, `"null"],"default":null`, 1)
	checkFiles(t, []fileCase{
		{name: "plain", file: avroFile(t, "null"), want: fourRows, says: "Read as Avro. Time: at. Stream: who. Values: v."},
		{name: "deflate", file: avroFile(t, "deflate"), want: fourRows},
		{name: "snappy", file: avroFile(t, "snappy"), want: fourRows},
		{name: "gzipped", file: gzipped(avroFile(t, "null")), want: fourRows},
		{
			name: "measured", file: avroFile(t, "null"), want: fourRows, says: "Measures: most",
			o: Options{Stream: []string{"who"}, Measures: []processor.Measure{{Name: "most", Of: "v", Reduce: "max"}}},
		},
		{name: "zstandard", file: containerOf(nullDefault, "zstandard", 1, zstd.EncodeTo(nil, record)), o: Options{Stream: []string{"who"}}, want: "a 2024-01-13 1.5"},
	})
	whole := avroFile(t, "snappy")
	for says, file := range map[string]string{
		"record 4: the file is cut off": whole[:len(whole)-20],
		"checksum":                      whole[:len(whole)-17] + string([]byte{^whole[len(whole)-17]}) + whole[len(whole)-16:],
		"header":                        whole[:30],
		"number of records":             containerOf(readingSchema, "null", 2, record),
		`codec is "xz"`:                 containerOf(readingSchema, "xz", 1, record),
		"limit of 64 MiB":               containerOf(readingSchema, "snappy", 1, append(binary.AppendUvarint(nil, 1<<30), "0000"...)),
		"MaxBlockCount":                 containerOf(readingSchema, "null", 1, binary.AppendVarint([]byte{0}, 1<<30)),
		"nests":                         containerOf(`{"type":"record","name":"a","fields":[{"name":"a","type":"a"}]}`, "null", 1, record),
	} {
		if _, err := readAll(t, Options{}, write(t, "data", file)...); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error that says %s", err, says)
		}
	}
}
