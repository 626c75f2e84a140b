package schema

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/snappy"
	"github.com/prometheus/prometheus/prompb"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

type seriesExample struct{ format, body, want string }

// seriesExamples returns a record of each format. The size of a label moves the lengths that binary ones start with.
func seriesExamples(t testing.TB, padding ...string) []seriesExample {
	t.Helper()
	must := func(body []byte, err error) string {
		if err != nil {
			t.Fatal(err)
		}
		return string(body)
	}
	host := strings.Join(padding, "") + "a"
	e := newExport()
	p := metricOf(scopeOf(e.resource("host", host), "x"), "load", "").SetEmptyGauge().DataPoints().AppendEmpty()
	p.SetIntValue(2)
	request := must((&prompb.WriteRequest{Timeseries: []prompb.TimeSeries{{
		Labels:  []prompb.Label{{Name: "__name__", Value: "load"}, {Name: "host", Value: host}},
		Samples: []prompb.Sample{{Value: 2}},
	}}}).Marshal())
	load, field := host+"/load=2", host+"/m.load=2"
	return []seriesExample{
		{"otlp", must((&pmetric.ProtoMarshaler{}).MarshalMetrics(e.Metrics)), load},
		{"otlp", must((&pmetric.JSONMarshaler{}).MarshalMetrics(e.Metrics)), load},
		{"remote-write", string(snappy.Encode(nil, []byte(request))), load},
		{"remote-write", request, load},
		{"influx", "m,host=" + host + " load=2i\n", field},
		{"graphite", "load;host=" + host + " 2 -1\r\n", load},
		{"collectd", `[{"values":[2],"dstypes":["gauge"],"dsnames":["value"],"host":"` + host + `","plugin":"m","type":"load"}]`, field},
		{"telegraf", `{"fields":{"load":2},"name":"m","tags":{"host":"` + host + `"}}`, field},
		{"prometheus-json", `{"labels":{"__name__":"load","host":"` + host + `"},"name":"load","value":"2"}`, load},
	}
}

func recognizers(body []byte) (names []string) {
	for _, f := range seriesFormats() {
		if f.Recognizes(body) {
			names = append(names, f.Name())
		}
	}
	return names
}

func TestEachFormatTakesItsOwnRecordsAndNoOthers(t *testing.T) {
	auto := newDecoder(t, Input{}, nil)
	for size := range 300 {
		for _, e := range seriesExamples(t, strings.Repeat("h", size)) {
			if got := recognizers([]byte(e.body)); !slices.Equal(got, []string{e.format}) {
				t.Fatalf("%q is taken by %v", e.body, got)
			}
			_ = expectSeries(t, Input{Format: e.format}, e.body, e.want)
			if _, guessed := Recognize([]byte(e.body)); guessed {
				_ = expect(t, auto, Record{Value: []byte(e.body)}, e.want)
			}
		}
	}
}

func TestANamedFormatRefusesTheOthers(t *testing.T) {
	for _, f := range seriesFormats() {
		d := newDecoder(t, Input{Format: f.Name()}, nil)
		for _, e := range seriesExamples(t) {
			if got, err := outcome(t, d, Record{Value: []byte(e.body)}); e.format != f.Name() && (err == nil || got[0] != '!') {
				t.Errorf("%s reads %q as %q", f.Name(), e.body, got)
			}
		}
		_ = expect(t, d, Record{Value: []byte(" \n")}, "!blank")
	}
}

func TestAMonitorThatNamesFieldsReadsNoSeries(t *testing.T) {
	_ = expectSeries(t, Input{Values: list("v")}, "m v=1", "!garbled")
	_ = expectSeries(t, Input{Stream: list("labels.host")}, `{"labels":{"__name__":"load","host":"a"},"value":"2"}`, "a=2")
}

func refuseGuess(t *testing.T, body []byte) {
	t.Helper()
	if name, guessed := Recognize(body); guessed {
		t.Fatalf("%q is taken for %s", body, name)
	}
}

func TestNoFormatTakesWhatFieldsAreReadFrom(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	documents := []string{`{ "value" : 1 }`, `[ { "value" : 1.5 } ]`, `[ 0 , 1 ]`, `"a.b 1 2"`, `{ "m v=1" : 2 }`, `10`, `1.5`, `true`}
	for range 100_000 {
		body := []string{"", "\ufeff"}[random.IntN(2)]
		for token := range strings.SplitSeq(" "+documents[random.IntN(len(documents))]+" ", " ") {
			body += token
			for range random.IntN(4) {
				body += []string{" ", "\n", "\n", "\t", "\r"}[random.IntN(5)]
			}
		}
		refuseGuess(t, []byte(body))
	}
	for _, e := range seriesExamples(t) {
		for id := range uint32(300) {
			refuseGuess(t, framed(id, []byte(e.body)))
			refuseGuess(t, framed(id<<16|id, []byte(e.body)))
		}
	}
	const fingerprintLikeARequest = "\x40\x22\x00\x22\x08__n"
	refuseGuess(t, append([]byte("\xc3\x01"+fingerprintLikeARequest), metricBody(t)...))
}

func FuzzJSONIsNotGuessed(f *testing.F) {
	for _, seed := range []string{"\n{\n\n\n\"value\":1}", "{ \n \n \n\"value\":1}", "[0\n]", "10\n", `"a.b 1"`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		if name, _ := Recognize(body); json.Valid(body) && name != "collectd" && !bytes.Contains(body, []byte("resource")) {
			refuseGuess(t, body)
		}
	})
}

func TestOtherTextIsNotGuessed(t *testing.T) {
	for _, text := range []string{
		"hello world", "error 404", "level=info msg=done took=3", `up{job="a"} 1 1767225600`, "a.b:1|c",
		"2026-01-01 00:00:00,web-01,1.5", "put sys.cpu 1767225600 1 host=a", `10.0.0.1 - - [01/Jan/2026] "GET /?a=1" 200`,
	} {
		refuseGuess(t, []byte(text))
	}
}

func TestDecodingSeriesAllocatesNothing(t *testing.T) {
	examples := seriesExamples(t)
	for _, encoding := range otlpEncodings {
		for _, l := range otlpLoads(t, encoding) {
			examples = append(examples, seriesExample{format: "auto", body: string(l.body)})
		}
	}
	examples = append(examples, seriesExample{format: "auto", body: classicHistogram})
	for _, e := range examples {
		for _, in := range []Input{{Format: e.format}, {Format: e.format, Stream: list("host"), Filter: map[string][]string{"metric": list("*")}}} {
			d, record := newDecoder(t, in, nil), Record{Value: []byte(e.body), Time: written}
			var out processor.Batch
			decode := func() {
				out.Truncate(0)
				if err := d.Decode(t.Context(), &record, &out); err != nil {
					t.Fatal(err)
				}
			}
			decode()
			if n := testing.AllocsPerRun(2, decode); n > 0 {
				t.Errorf("%.40q takes %v allocations", e.body, n)
			}
		}
	}
}

func TestRecordsOfRealProducers(t *testing.T) {
	for file, want := range map[string]string{
		"otlp.pb":               "web-01//cart/shop/http.server.requests=574@",
		"otlp.json":             "web-01/shop/system.cpu.utilization=0.1703@",
		"remote-write.snappy":   "web-01:9100/node/node_forks_total=4200@",
		"telegraf-influx.txt":   "cpu-total/web-01/cpu.usage_user=17.03@",
		"collectd-graphite.txt": "web-01.load.load.shortterm=0.81@",
		"collectd.jsonl":        "web-01/load.load.shortterm=0.91@",
	} {
		body, err := os.ReadFile("../../shared/samples/" + file)
		if err != nil {
			t.Skip("the samples are absent: ", err)
		}
		if got, err := outcome(t, newDecoder(t, Input{}, nil), Record{Value: body}); err != nil || !strings.Contains(got, want) {
			t.Errorf("%s gives %.300s (%v)", file, got, err)
		}
	}
}
