package datafile

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

func delimited(number protowire.Number, parts ...string) string {
	return string(protowire.AppendString(protowire.AppendTag(nil, number, protowire.BytesType), strings.Join(parts, "")))
}

func fixed(number protowire.Number, bits uint64) string {
	return string(protowire.AppendFixed64(protowire.AppendTag(nil, number, protowire.Fixed64Type), bits))
}

func whole(number protowire.Number, x uint64) string {
	return string(protowire.AppendVarint(protowire.AppendTag(nil, number, protowire.VarintType), x))
}

func withFourBytes(message string) string {
	return string(binary.BigEndian.AppendUint32(nil, uint32(len(message)))) + message
}

func withVarint(message string) string { return string(protowire.AppendString(nil, message)) }

func indented(text string) string {
	var b bytes.Buffer
	_ = json.Indent(&b, []byte(text), "", "  ")
	return b.String()
}

func answerOf(results ...string) string {
	return `{"status":"success","data":{"resultType":"matrix","result":[` + strings.Join(results, ",") + "]}}"
}

// Each of these gives the gauge load of host a, on a day after the first.
func otlpJSON(day int) string {
	return fmt.Sprintf(`{"resourceMetrics":[{"resource":{"attributes":[{"key":"host","value":{"stringValue":"a"}}]},`+
		`"scopeMetrics":[{"metrics":[{"name":"load","gauge":{"dataPoints":[{"timeUnixNano":"%d000000000","asDouble":%d.5}]}}]}]}]}`, minute0+86400*day, day)
}

func otlpProto(day int) string {
	dataPoint := delimited(1, fixed(3, uint64(minute0+86400*day)*1e9), fixed(4, math.Float64bits(float64(day)+0.5)))
	resource := delimited(1, delimited(1, delimited(1, "host"), delimited(2, delimited(1, "a"))))
	return delimited(1, resource, delimited(2, delimited(2, delimited(1, "load"), delimited(5, dataPoint))))
}

func remoteWrite(days ...int) string {
	series := delimited(1, delimited(1, "__name__"), delimited(2, "load")) + delimited(1, delimited(1, "host"), delimited(2, "a"))
	for _, day := range days {
		series += delimited(2, fixed(1, math.Float64bits(float64(day)+0.5)), whole(2, uint64(minute0+86400*day)*1e3))
	}
	return string(snappy.Encode(nil, []byte(delimited(1, series))))
}

func zstdOf(text string) string {
	w, _ := zstd.NewWriter(nil)
	defer w.Close()
	return string(w.EncodeAll([]byte(text), nil))
}

const (
	twoDays    = "a/load 2026-01-01 0.5; a/load 2026-01-02 1.5"
	loadResult = `{"metric":{"__name__":"load","host":"a"},"values":[[1767225600,"0.5"],[1767268800.5,"NaN"],[1767312000,"1.5"]]}`
	influx     = "# export\nload,host=a value=1.5 1767312000000000000\r\nload,host=a value=0.5,note=\"x, y\" 1767225600000000000\n"
)

func TestFormatsThatDescribeThemselves(t *testing.T) {
	collectd := func(day int) string {
		return fmt.Sprintf(`{"values":[%d.5],"dstypes":["gauge"],"dsnames":["value"],"time":%d,"interval":60,"host":"a","plugin":"load","type":"load"}`, day, minute0+86400*day)
	}
	collected, err := readAll(t, Options{}, write(t, "data", "["+collectd(0)+"]\n["+collectd(1)+"]\n")...)
	if err != nil || len(collected.rows) != 2 || !strings.Contains(collected.chosen, "collectd") {
		t.Fatalf("%+v, %v", collected, err)
	}
	const telegraf = `{"name":"m","tags":{"host":"a"},"fields":{"v":2.5},"timestamp":1767225600}`
	checkFiles(t, []fileCase{
		{name: "OTLP lines", file: otlpJSON(1) + "\n" + otlpJSON(0), want: twoDays, says: "OTLP"},
		{name: "OTLP after a cut line", file: otlpJSON(2)[50:] + "\n" + otlpJSON(0) + "\n" + otlpJSON(1), want: twoDays, skipped: "1: "},
		{name: "OTLP indented", file: "\ufeff" + indented(otlpJSON(0)) + indented(otlpJSON(1)), want: twoDays},
		{name: "OTLP in an array", file: indented("[" + otlpJSON(0) + "," + otlpJSON(1) + "]"), want: twoDays},
		{name: "OTLP message", file: otlpProto(0) + otlpProto(1), want: twoDays, says: "OTLP"},
		{name: "OTLP with lengths", file: gzipped(withFourBytes(otlpProto(1)) + withFourBytes(otlpProto(0))), want: twoDays},
		{name: "OTLP with varints", file: withVarint(otlpProto(1)) + withVarint(otlpProto(0)), want: twoDays},
		{name: "OTLP compressed", file: withFourBytes(zstdOf(otlpProto(0))) + withFourBytes(zstdOf(otlpJSON(1))), want: twoDays},
		{
			name: "OTLP cut off", file: withFourBytes(otlpProto(0)) + withFourBytes(otlpProto(1)) + withFourBytes(otlpProto(2))[:20],
			want: twoDays, skipped: "3: the file ends inside",
		},
		{name: "remote-write", file: remoteWrite(0, 1), want: twoDays, says: "remote-write"},
		{name: "Influx", file: influx, want: strings.ReplaceAll(twoDays, "load", "load.value"), says: "line protocol"},
		{name: "Graphite", file: "load;host=a 0.5 1767225600\nload;host=a 1.5 1767312000\n", want: twoDays, says: "Graphite"},
		{name: "Graphite by name", file: "load 0.5 1767225600\n", o: Options{Format: "graphite"}, want: "load 2026-01-01 0.5", says: "Graphite"},
		{name: "a table of spaces", file: "1767225600 1.5 1767225601\n", o: Options{}, want: "column2 2026-01-01 1.5; column3 2026-01-01 1.767225601e+09"},
		{name: "a table with a header", file: "host v time\na.b 1.5 1767225600\n", want: "a.b 2026-01-01 1.5", says: "spaces"},
		{name: "Graphite by its columns", file: "a.b 1.5 1767225600\n", o: Options{Time: "3", Stream: []string{"1"}}, want: "a.b 2026-01-01 1.5", says: "spaces"},
		{name: "collectd indented", file: indented("[" + collectd(0) + "," + collectd(1) + "]"), want: strings.Join(collected.rows, "; ")},
		{name: "Telegraf by its fields", file: telegraf, o: Options{Stream: []string{"name"}}, want: "m 2026-01-01 2.5", says: "fields.v"},
		{name: "Telegraf by name", file: telegraf, o: Options{InputFormat: "telegraf"}, want: "a/m.v 2026-01-01 2.5", says: "Telegraf"},
		{name: "no labels", file: otlpJSON(0), o: Options{Stream: []string{}}, want: "load 2026-01-01 0.5"},
	})
}

func TestRangeQueries(t *testing.T) {
	const unnamed = `{"metric":{"host":"a"},"values":[[1767225600,"2"]]}`
	pairs := Options{Points: "values", Stream: []string{"metric.host"}, Time: "0", Values: []string{"1"}}
	checkFiles(t, []fileCase{
		{name: "compact", file: answerOf(loadResult), want: twoDays, says: "range query"},
		{name: "indented", file: indented(answerOf(loadResult)), want: twoDays},
		{name: "sorted keys", file: `{"data":{"result":[` + loadResult + `],"resultType":"matrix"},"status":"success","warnings":["partial"]}`, want: twoDays, says: "partial"},
		{name: "values first", file: `{"data":{"result":[{"values":[[1767225600,"2"]],"metric":{}}],"resultType":"matrix"}}`, want: "value 2026-01-01 2"},
		{name: "two answers", file: answerOf(loadResult) + "\n" + answerOf(unnamed), want: "a/load 2026-01-01 0.5; a/value 2026-01-01 2; a/load 2026-01-02 1.5"},
		{name: "series alone", file: "[" + loadResult + "]", want: twoDays},
		{name: "filtered", file: answerOf(loadResult, unnamed), o: Options{Filter: map[string][]string{"metric": {"lo*"}}}, want: twoDays},
		{name: "pairs", file: unnamed + "\n", o: pairs, want: "a 2026-01-01 2"},
		{name: "pairs in an answer", file: answerOf(unnamed), o: pairs, want: "a 2026-01-01 2"},
		{name: "another service's answer", file: `{"data":{"result":[{"time":1767225600,"v":1.5}]}}`, want: "v 2026-01-01 1.5"},
	})
}

func TestAnAnswerMayBeLongerThanALine(t *testing.T) {
	padded := `{"metric":{"host":"a"},` + strings.Repeat(" ", 1<<20) + `"values":[[1767225600,"2"]]}`
	r, err := readAll(t, Options{}, write(t, "data", answerOf(slices.Repeat([]string{padded}, 1+maxRecord>>20)...))...)
	if err != nil || len(r.rows) != 1+maxRecord>>20 {
		t.Errorf("%d rows, %v", len(r.rows), err)
	}
}

func TestProtobufFiles(t *testing.T) {
	const text = `syntax = "proto3"; message Other {} message M { string host = 1; int64 ts = 2; double cpu = 3; }`
	message := func(day uint64) string {
		return delimited(1, "a") + whole(2, minute0+86400*day) + fixed(3, math.Float64bits(float64(day)+0.5))
	}
	const one, both, frame = "a 2026-01-01 0.5", "a 2026-01-01 0.5; a 2026-01-02 1.5", "\x00\x00\x00\x00\x07\x02\x02"
	o := Options{Schema: text, Message: "M"}
	checkFiles(t, []fileCase{
		{name: "bare", file: message(0), o: o, want: one, says: "Protobuf"},
		{name: "framed", file: frame + message(0), o: Options{Schema: text}, want: one},
		{name: "varints", file: withVarint(message(0)) + withVarint(message(1)), o: o, want: both},
		{name: "four bytes", file: withFourBytes(message(0)) + withFourBytes(frame+message(1)), o: o, want: both},
		{name: "an export of the topic", file: "ts,host,cpu\n1767225600,a,0.5\n", o: o, want: one},
	})
}

func TestRefusalsOfOtherFormats(t *testing.T) {
	long := strings.Repeat("7", maxRecord+1)
	for _, c := range []struct {
		file string
		o    Options
		says string
	}{
		{`{"status":"error","errorType":"bad_data","error":"invalid parameter \"query\""}`, Options{}, "error from Prometheus"},
		{`{"status":"success","data":{"resultType":"vector","result":[{"metric":{},"value":[1,"2"]}]}}`, Options{}, "query_range"},
		{`{"data":{"result":[{"metric":{},"value":[1,"2"]}],"resultType":"vector"}}`, Options{}, "query_range"},
		{answerOf(), Options{}, "no series"},
		{answerOf(loadResult, loadResult)[:200], Options{}, "cut off or damaged after 1 series"},
		{answerOf(`{"metric":{},"histograms":[]}`), Options{}, "histogram_quantile"},
		{influx, Options{Values: []string{"value"}}, "--value or input.values has no use"},
		{influx, Options{Filter: map[string][]string{"host": {"b"}}}, "passes the filter"},
		{influx, Options{Measures: []processor.Measure{{Name: "m", Of: "lode"}}}, "no row has lode"},
		{"load,host=a value=1\n", Options{}, "no time"},
		{"time,v\n2026-01-01,1\n", Options{Format: "remote-write"}, "--input-format"},
		{"\x08\x01", Options{Format: "protobuf"}, "--schema"},
		{"\x08\x01", Options{Schema: "message M { optional string s = 1; }"}, "not written as a string"},
		{withFourBytes(otlpProto(0)) + "\xff\xff\xff\xff and more", Options{}, "message 2: it is larger than the limit"},
		{long, Options{}, "line 1 is longer than the limit"},
		{"time,v\n2026-01-01," + long + "\n2026-01-02,1\n", Options{}, "line 2 is longer than the limit"},
		{`{"time":1767225600,"v":"` + long + `"}`, Options{}, "larger than the limit"},
		{influx + long, Options{}, "line 4 is longer than the limit"},
	} {
		if _, err := readAll(t, c.o, write(t, "data", c.file)...); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%.80q: got %.300v, want %q", c.file, err, c.says)
		}
	}
}

func TestALongRowWithinTheLimit(t *testing.T) {
	file := "time,note,v\n2026-01-01," + strings.Repeat("x", 2*shapeBytes) + ",1\n2026-01-02,,2\n"
	checkFiles(t, []fileCase{{name: "first", file: file, o: Options{Stream: []string{}}, want: "v 2026-01-01 1; v 2026-01-02 2"}})
}

// sameAsDecoded fails unless a file gives what the decoder makes of the records, in the order of time. The sort has
// little memory, so that most points and details go through temporary files.
func sameAsDecoded(t *testing.T, file string, o Options, in schema.Input, records []string) {
	t.Helper()
	decoder, err := schema.NewDecoder(in, nil)
	if err != nil {
		t.Fatal(err)
	}
	var batch processor.Batch
	for _, record := range records {
		if err := decoder.Decode(t.Context(), &schema.Record{Value: []byte(record)}, &batch); err != nil {
			t.Fatal(err)
		}
	}
	d, err := open(t.Context(), write(t, "data", file), o, 8)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	var want []processor.Observation
	for i := range batch.Len() {
		want = append(want, batch.At(i))
	}
	slices.SortStableFunc(want, func(a, b processor.Observation) int { return cmp.Compare(a.Time, b.Time) })
	got := drain(t, d)
	same := func(a, b processor.Observation) bool {
		return a.Time == b.Time && a.Value == b.Value && a.Paired == 0 &&
			bytes.Equal(a.Stream, b.Stream) && bytes.Equal(a.Labels, b.Labels) && bytes.Equal(a.Point, b.Point)
	}
	if len(want) == 0 || !slices.EqualFunc(got, want, same) {
		t.Errorf("got %d observations, which are not the decoder's %d", len(got), len(want))
	}
}

func TestHistogramsSurviveTheSort(t *testing.T) {
	const histogram = `{"resourceMetrics":[{"scopeMetrics":[{"metrics":[{"name":"took","histogram":{"aggregationTemporality":1,"dataPoints":[` +
		`{"timeUnixNano":"%d000000000","count":"%d","sum":9,"bucketCounts":["1","%d"],"explicitBounds":[5]}]}}]}]}]}`
	var records []string
	for i := range 1500 {
		records = append(records, fmt.Sprintf(histogram, minute0+i*7919%1500, i+1, i), otlpJSON(i%3))
	}
	sameAsDecoded(t, strings.Join(records, "\n"), Options{}, schema.Input{}, records)
}

func TestRowsAndRecordsAreEvents(t *testing.T) {
	measures := []processor.Measure{
		{Name: "requests", Reduce: "count"},
		{Name: "errors", Reduce: "count", Where: processor.Where{"status": "5*"}, Over: "requests"},
		{Name: "p99", Of: "took", Reduce: "p99"},
	}
	table, records := "Time;Service;Status;Took\n", []string(nil)
	for i := range 50 {
		time, service, status := minute0+i*37%50, []string{"cart", `a/"b`}[i%2], 200+300*(i%5/4)
		table += fmt.Sprintf("%d;%s;%d;%d,5 ms\n", time, service, status, i)
		records = append(records, fmt.Sprintf(`{"time":%d,"service":%q,"status":%d,"took":"%d.5 ms"}`, time, service, status, i))
	}
	for _, stream := range [][]string{nil, {"service"}} {
		o, in := Options{Stream: stream, Measures: measures}, schema.Input{Time: "time", Stream: stream, Measures: measures}
		sameAsDecoded(t, table, o, in, records)
		sameAsDecoded(t, strings.Join(records, "\n"), o, in, records)
	}
}

func TestSeriesThatTakeTurnsKeepTheirTick(t *testing.T) {
	var file string
	for i := range 60 {
		file += fmt.Sprintf("load;pod=%d 1 %d\n", i%3, minute0+20*i)
	}
	if r, err := readAll(t, Options{Stream: []string{}}, write(t, "data", file)...); err != nil || r.tick != time.Minute || r.streams != 1 {
		t.Errorf("%d streams every %v, %v", r.streams, r.tick, err)
	}
}

func TestDebeziumsChanges(t *testing.T) {
	const change = `{"schema":{"type":"struct","fields":[{"field":"after","type":"struct","fields":[` +
		`{"field":"total","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"2"}}]}]},` +
		`"payload":{"after":%s,"source":{"ts_ms":1767225600000,"table":"orders","lsn":81},"op":%q}}` + "\n"
	file := fmt.Sprintf(change, `{"total":"ASw="}`, "c") + fmt.Sprintf(change, "null", "d") + "null\n"
	checkFiles(t, []fileCase{
		{name: "rows", file: file, want: "orders/c 2026-01-01 1; orders/d 2026-01-01 1", says: "Measures: rows"},
		{name: "a decimal", file: file, o: Options{Values: []string{"after.total"}}, want: "orders 2026-01-01 3"},
	})
}

func TestEventsWithAnErrorTypeAreNoAnswerOfPrometheus(t *testing.T) {
	const log = `{"status":"error","errorType":"timeout","time":1767225600,"took":0.5}
{"status":"ok","errorType":null,"time":1767312000,"took":1.5}`
	checkFiles(t, []fileCase{{name: "a log", file: log, o: Options{Stream: []string{}}, want: "took 2026-01-01 0.5; took 2026-01-02 1.5"}})
}

func TestAMessageMayBeLongerThanTheHead(t *testing.T) {
	o := Options{Schema: `syntax = "proto3"; message M { int64 time = 1; double load = 2; }`, Time: "time", Values: []string{"load"}}
	message := whole(1, minute0) + fixed(2, math.Float64bits(0.5)) + delimited(3, strings.Repeat("x", shapeBytes))
	checkFiles(t, []fileCase{
		{name: "alone", file: message, o: o, want: "load 2026-01-01 0.5"},
		{name: "with its length", file: withFourBytes(message), o: o, want: "load 2026-01-01 0.5"},
	})
}

func TestMeasuresReadATablesDurationsAsSeconds(t *testing.T) {
	o := Options{Measures: []processor.Measure{{Name: "latency", Of: "took"}}}
	const table = "time,took\n2026-01-01,500ms\n2026-01-02,250ms\n2026-01-03,1.5s\n"
	checkFiles(t, []fileCase{{name: "mixed", file: table, o: o, want: "latency 2026-01-01 0.5; latency 2026-01-02 0.25; latency 2026-01-03 1.5"}})
}
