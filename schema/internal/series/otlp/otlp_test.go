package otlp

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/seriestest"
)

func withMetrics(metrics ...string) string {
	return `{"resourceMetrics":[{"scopeMetrics":[{"metrics":[` + strings.Join(metrics, ",") + `]}]}]}`
}

const goodGauge = `{"name":"g","gauge":{"dataPoints":[{"asDouble":1}]}}`

func TestJSONTakesNumbersInEverySpelling(t *testing.T) {
	seriestest.Expect(t, Format{}, "\ufeff "+withMetrics(`{"sum":{"data_points":[
		{"asInt":-7,"timeUnixNano":1767225600000000001}, {"asInt":5.0,"timeUnixNano":1.7e18,"flags":null},
		{"asDouble":"NaN"}, {"asDouble":"-Infinity"}, {"asDouble":"2.5"}, {"flags":"1"}
		],"aggregationTemporality":"AGGREGATION_TEMPORALITY_DELTA"},"name":"s"}`)+"\n"+withMetrics(goodGauge),
		"s{} delta -7 @1767225600000000001", "s{} delta 5 @1700000000000000000",
		"s{} delta NaN", "s{} delta -Inf", "s{} delta 2.5", "s{} delta stale", "g{} gauge 1")
}

func TestABadPointLosesNoOther(t *testing.T) {
	for point, want := range map[string]string{
		`"histogram":{"dataPoints":[{"bucketCounts":[1,2],"explicitBounds":[1,2]}]}`:                      "!garbled",
		`"histogram":{"dataPoints":[{"bucketCounts":[1,2,3],"explicitBounds":[2,1]}]}`:                    "!garbled",
		`"histogram":{"dataPoints":[{"bucketCounts":[1,2],"explicitBounds":["NaN"]}]}`:                    "!garbled",
		`"histogram":{"dataPoints":[{"bucketCounts":[` + strings.Repeat("1,", 1<<17) + `1]}]}`:            "!too_large",
		`"exponentialHistogram":{"dataPoints":[{"scale":21}]}`:                                            "!garbled",
		`"exponentialHistogram":{"dataPoints":[{"zeroThreshold":-1}]}`:                                    "!garbled",
		`"exponentialHistogram":{"dataPoints":[{"positive":{"offset":2147483647,"bucketCounts":[1,1]}}]}`: "!garbled",
		`"gauge":{"dataPoints":[{"asInt":1,"timeUnixNano":"18446744073709551615"}]}`:                      "!bad_time",
	} {
		seriestest.Expect(t, Format{}, withMetrics(goodGauge, `{"name":"bad",`+point+`}`, goodGauge), "g{} gauge 1", want, "g{} gauge 1")
	}
}

func TestAValueOfTheWrongFormInJSONCostsOnlyItsPoint(t *testing.T) {
	for bad, want := range map[string]string{
		`"asDouble":"n/a"`:                      "!not_a_number",
		`"asInt":"1.5"`:                         "!not_a_number",
		`"asDouble":{"value":[1]}`:              "!not_a_number",
		`"asInt":1,"timeUnixNano":"yesterday"`:  "!bad_time",
		`"asInt":1,"startTimeUnixNano":[false]`: "!bad_time",
	} {
		metric := `{"gauge":{"dataPoints":[{"asInt":2},{` + bad + `},{"asInt":3}]},"name":"m"}`
		seriestest.Expect(t, Format{}, withMetrics(metric, goodGauge), want, "m{} gauge 2", "m{} gauge 3", "g{} gauge 1")
	}
	const histogram = `{"name":"h","histogram":{"dataPoints":[{"count":3,"bucketCounts":[1,2],"explicitBounds":["low"]}]}}`
	seriestest.Expect(t, Format{}, withMetrics(histogram, histogram, goodGauge), "!not_a_number", "!not_a_number", "g{} gauge 1")
}

func TestTheZeroBucketOverlapsNoOther(t *testing.T) {
	seriestest.Expect(t, Format{}, withMetrics(`{"name":"h","exponentialHistogram":{"dataPoints":[{"count":15,
		"zeroThreshold":3,"zeroCount":1,"positive":{"bucketCounts":[2,4]},"negative":{"offset":1,"bucketCounts":[8]}}]}}`),
		"h{} histogram 15 sum NaN [{-4 -3 8} {-3 3 3} {3 4 4}]")
}

func TestWhatIsNoRequest(t *testing.T) {
	deep := strings.Repeat(`{"arrayValue":{"values":[`, 50)
	for body, want := range map[string]string{
		`{"host":"a","value":1}`:    "garbled: it has no resourceMetrics",
		"\x10\x01":                  "garbled: it has no resourceMetrics",
		"\x08\x01":                  "garbled: field 1 has wire type 0",
		withMetrics(goodGauge)[:60]: "garbled: it is cut off",
		withMetrics(`{"sum":{"isMonotonic":"often"}}`):                              `garbled: isMonotonic cannot be "often"`,
		`{"resourceMetrics":[{"resource":{"attributes":[{"key":"k","value":` + deep: "too large",
	} {
		seriestest.Expect(t, Format{}, body, want)
	}
	seriestest.Expect(t, Format{}, " \n", "blank")
	seriestest.Expect(t, Format{}, `{}`)
}

func wrap(message []byte, numbers ...protowire.Number) []byte {
	for _, number := range numbers {
		message = protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), message)
	}
	return message
}

func TestAnAttributeMayNotNestWithoutEnd(t *testing.T) {
	var value []byte
	for range 200 {
		value = wrap(value, 1, 5)
	}
	seriestest.Expect(t, Format{}, wrap(value, 2, 1, 1, 1), "too large")
}

func TestMetricsFromBeforeThereWereScopesAreRead(t *testing.T) {
	metric := append(wrap([]byte("g"), 1), wrap([]byte("\x31\x07\x00\x00\x00\x00\x00\x00\x00"), 1, 5)...)
	seriestest.Expect(t, Format{}, wrap(metric, 2, 1000, 1), "g{} gauge 7")
	seriestest.Expect(t, Format{}, wrap(append(wrap(metric, 2, 1000), wrap(metric, 2, 2)...), 1), "g{} gauge 7")
}

func TestLogsAndTracesAreNamed(t *testing.T) {
	logs, traces := plog.NewLogs(), ptrace.NewTraces()
	record := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	record.SetObservedTimestamp(1)
	record.Body().SetStr("hello")
	record.SetTraceID([16]byte{1})
	span := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans().AppendEmpty()
	span.SetName("GET")
	span.SetTraceID([16]byte{1})
	span.SetStartTimestamp(1)
	span.SetEndTimestamp(2)
	span.Attributes().PutStr("a", "b")
	check := func(want error) func([]byte, error) {
		return func(body []byte, err error) {
			if err != nil || !(Format{}).Recognizes(body) {
				t.Fatalf("%q is not recognized (%v)", body, err)
			}
			seriestest.Expect(t, Format{}, body, "garbled: "+want.Error())
		}
	}
	check(errLogs)((&plog.ProtoMarshaler{}).MarshalLogs(logs))
	check(errLogs)((&plog.JSONMarshaler{}).MarshalLogs(logs))
	check(errTraces)((&ptrace.ProtoMarshaler{}).MarshalTraces(traces))
	check(errTraces)((&ptrace.JSONMarshaler{}).MarshalTraces(traces))
}

func TestACutRecordIsStillRecognizedAndGivesNothing(t *testing.T) {
	for seed := range uint64(10) {
		g := generate(seed)
		resources := 0
		g.request.ResourceMetrics().RemoveIf(func(pmetric.ResourceMetrics) bool {
			resources++
			return resources > 1 // between two, a cut leaves a sound request
		})
		for _, body := range g.encodings(t) {
			for size := 256; size < len(body); size += 1 + len(body)/50 {
				got := seriestest.Read(t, Format{}.NewReader(), body[:size])
				if !(Format{}).Recognizes(body[:size]) || len(got) != 1 || !strings.HasPrefix(got[0], "garbled") {
					t.Fatalf("%q gives %q", body[:size], got)
				}
			}
		}
	}
}

// Space between its tokens keeps JSON off the short cuts.
func FuzzTheShortCutsForJSONChangeNothing(f *testing.F) {
	const point = `{"attributes":[{"key":"a","value":{"stringValue":"b"}}],"bucketCounts":["1","20"],"explicitBounds":[5]}`
	f.Add(withMetrics(`{"name":"h","histogram":{"dataPoints":[` + point + "," + point + `]}}`))
	f.Fuzz(func(t *testing.T, body string) {
		var spaced bytes.Buffer
		if strings.HasPrefix(body, "{") && json.Indent(&spaced, []byte(body), "", " ") == nil {
			want := seriestest.Read(t, Format{}.NewReader(), spaced.Bytes())
			if len(want) != 1 || !strings.Contains(want[0], "belongs") { // which names a place
				seriestest.Expect(t, Format{}, body, want...)
			}
		}
	})
}
