package schema

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
)

// reading is an observation of a series, with its point and labels read back.
type reading struct {
	processor.Observation
	point  point.Point
	labels map[string]string
}

func readings(t testing.TB, d *Decoder, body string) (all []reading, err error) {
	t.Helper()
	var batch processor.Batch
	err = d.Decode(t.Context(), &Record{Value: []byte(body), Time: written}, &batch)
	for i := range batch.Len() {
		r := reading{Observation: batch.At(i)}
		r.labels = label.Names{}.Of(string(label.AppendKey(nil, r.Stream, r.Labels)))
		if !r.point.Parse(r.Point) || len(r.Stream) == 0 || len(r.Stream) > maxName || math.IsNaN(r.Value-r.Value) {
			t.Fatalf("got %+v", r)
		}
		for name, value := range r.labels {
			if !utf8.ValidString(name) || !utf8.ValidString(value) || !utf8.Valid(r.Stream) {
				t.Fatalf("%q has the label %q=%q", r.Stream, name, value)
			}
		}
		all = append(all, r)
	}
	return all, err
}

func soundReadings(t *testing.T, in Input, body string, count int) []reading {
	t.Helper()
	all, err := readings(t, newDecoder(t, in, nil), body)
	if err != nil || len(all) != count {
		t.Fatalf("got %d observations and %v, want %d", len(all), err, count)
	}
	return all
}

func expectSeries(t *testing.T, in Input, body, want string) error {
	t.Helper()
	return expect(t, newDecoder(t, in, nil), Record{Value: []byte(body)}, want)
}

func otlpWith(metric string) string {
	return `{"resourceMetrics":[{"scopeMetrics":[{"metrics":[` + metric + `]}]}]}`
}

func TestASeriesIsNamedByItsLabelsAndItsMetric(t *testing.T) {
	r := soundReadings(t, Input{}, "used;path=/var;host=a;metric=m;none= 7 5", 1)[0]
	got := fmt.Sprint(string(r.Stream), " ", r.labels, r.Value, r.Time)
	if want := "m/a//var/used map[exported_metric:m host:a metric:used path:/var] 7 5000000000"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestARecordSharesNoLabelsWithTheNext(t *testing.T) {
	d := newDecoder(t, Input{}, nil)
	_ = expect(t, d, Record{Value: []byte("m,host=a v=1")}, "a/m.v=1")
	_ = expect(t, d, Record{Value: []byte("m.v 2")}, "m.v=2")
}

func TestStreamKeepsSomeLabelsAndTheSeriesStayApart(t *testing.T) {
	const lines = "m,app=shop,pod=1 v=1\nm,app=shop,pod=2 v=2\nm,pod=1,app=shop v=3\nm,pod=3 v=4"
	in := Input{Stream: list("app? metric")}
	_ = expectSeries(t, in, lines, "shop/m.v=1 shop/m.v=2 shop/m.v=3 /m.v=4")
	all := soundReadings(t, in, lines, 4)
	if all[0].point.Series == all[1].point.Series || all[0].point.Series != all[2].point.Series || len(all[0].labels) != 2 {
		t.Errorf("got %+v", all)
	}
}

func TestScopesPartSeriesButNotStreams(t *testing.T) {
	const metrics = `"metrics":[{"name":"g","gauge":{"dataPoints":[{"asInt":1}]}}]}`
	all := soundReadings(t, Input{}, `{"resourceMetrics":[{"scopeMetrics":[{"scope":{"name":"a"},`+metrics+`,{`+metrics+`]}]}`, 2)
	if !bytes.Equal(all[0].Stream, all[1].Stream) || all[0].point.Series == all[1].point.Series {
		t.Errorf("got %+v", all)
	}
}

func TestFilterLeavesOutWhatANegatedPatternFits(t *testing.T) {
	d := newDecoder(t, Input{Filter: map[string][]string{"metric": list("!*.idle cpu.*"), "host": list("!db")}}, nil)
	_ = expect(t, d, Record{Value: []byte("cpu,host=a user=1,idle=2\ncpu,host=db user=3\nmem,host=a used=4\ncpu user=5")}, "a/cpu.user=1 cpu.user=5")
}

func TestFilterTakesPatternsOfLabels(t *testing.T) {
	d := newDecoder(t, Input{Filter: map[string][]string{"metric": list("cpu.* mem.used"), "host": list("web-*")}}, nil)
	_ = expect(t, d, Record{Value: []byte("cpu,host=web-1 user=1\ncpu,host=db user=2\nmem,host=web-1 used=3,free=4\ncpu user=5")},
		"web-1/cpu.user=1 web-1/mem.used=3")
	if got := d.Skipped(); got != (Skipped{Filtered: 3}) {
		t.Errorf("skipped %+v", got)
	}
}

const classicHistogram = "wait_bucket;job=a;le=0.5 3\nwait_bucket;job=a;le=+Inf 4\nwait_sum;job=a 9\nwait_count;job=a 4"

func TestAClassicHistogramsPartsAreOneSeries(t *testing.T) {
	asTags := "h,job=a,le=0.5 wait_bucket=3\nh,job=a,le=+Inf wait_bucket=4\nh,job=a wait_sum=9,wait_count=4"
	for body, stream := range map[string]string{classicHistogram: "a/wait", asTags: "a/h.wait"} {
		for _, in := range []Input{{}, {Stream: list("job")}, {Filter: map[string][]string{"metric": list("*wait")}}} {
			all := soundReadings(t, in, body, 4)
			for i, kind := range []point.Kind{point.PartBucket, point.PartBucket, point.PartSum, point.PartCount} {
				if r := all[i]; r.point.Kind != kind || string(r.Stream) != stream || r.point.Series != all[0].point.Series || len(r.labels) != 2 {
					t.Errorf("part %d is %+v", i, r)
				}
			}
			if all[0].point.Buckets[0].High != 0.5 || !math.IsInf(all[1].point.Buckets[0].High, 1) {
				t.Errorf("got %+v", all[:2])
			}
		}
	}
	_ = expectSeries(t, Input{}, "s3.token_bucket 1\ns3.token_bucket;le=x 2", "s3.token_bucket=1 x/s3.token_bucket=2")
}

func TestAMeasureThatNamesPartsTakesEachAsACounter(t *testing.T) {
	in := Input{Measures: []processor.Measure{{Name: "m", Of: "wait_*u*"}}}
	all := soundReadings(t, in, "wait_sum 9 1\nwait_count 4 1", 2)
	if all[0].point.Kind != point.Presumed || all[0].point.Series == all[1].point.Series {
		t.Errorf("got %+v", all)
	}
}

func TestTheInputOverrulesAType(t *testing.T) {
	ruled := Input{Counters: list("a.*"), Gauges: list("a.level b_*")}
	for _, c := range []struct {
		in   Input
		body string
		want point.Kind
	}{
		{Input{}, "a.hits 1", point.Gauge},
		{Input{}, "b_total 1 1", point.Presumed},
		{Input{}, "procstat read_count=1i", point.Presumed},
		{ruled, "a.hits 1", point.Counter},
		{ruled, "a.level 1", point.Gauge},
		{ruled, "b_total 1 1", point.Gauge},
		{ruled, "b_count 1 1", point.Gauge},
		{ruled, otlpWith(`{"name":"a.g","gauge":{"dataPoints":[{"asInt":1}]}}`), point.Counter},
		{ruled, otlpWith(`{"name":"a.h","histogram":{"dataPoints":[{"count":1}]}}`), point.Histogram},
		{Input{}, otlpWith(`{"name":"c_total","gauge":{"dataPoints":[{"asInt":1}]}}`), point.Gauge},
	} {
		if got := soundReadings(t, c.in, c.body, 1)[0].point.Kind; got != c.want {
			t.Errorf("%s is of kind %d, want %d", c.body, got, c.want)
		}
	}
}

func TestMissingValuesAreNoFaults(t *testing.T) {
	d := newDecoder(t, Input{}, nil)
	_ = expect(t, d, Record{Value: []byte("a.b nan\na.c 1")}, "a.c=1")
	_ = expect(t, d, Record{Value: []byte(`m text="x"`)}, "")
	all, err := readings(t, d, otlpWith(`{"name":"g","gauge":{"dataPoints":[{"flags":1}]}}`))
	if err != nil || len(all) != 1 || !all[0].point.Empty || d.Skipped() != (Skipped{Nulls: 3}) {
		t.Errorf("got %+v and %v, and skipped %+v", all, err, d.Skipped())
	}
}

func TestALongNameIsCutAndItsLabelsAreNot(t *testing.T) {
	long := strings.Repeat("é", maxName)
	for _, metric := range []string{"m", "mm", strings.Repeat("m", maxName-2)} {
		all := soundReadings(t, Input{}, fmt.Sprintf("%s;q=%sa 1\n%[1]s;q=%[2]sb 2", metric, long), 2)
		if !bytes.HasSuffix(all[0].Stream, []byte(metric)) || all[0].labels["q"] != long+"a" || all[1].labels["q"] != long+"b" {
			t.Errorf("got %.80q", all[0].Stream)
		}
	}
}

func TestABadSampleLosesNoOther(t *testing.T) {
	var tags strings.Builder
	for i := range series.MaxLabels + 1 {
		fmt.Fprintf(&tags, ";t%d=1", i)
	}
	for line, want := range map[string]string{
		"a.b inf":       "not_finite",
		";host=a 1":     "bad_name",
		"a\xff 1":       "bad_name",
		"a;host=\xff 1": "bad_name",
		"a;\xff=x 1":    "bad_name",
		"a;a=" + strings.Repeat("x", 2*maxName) + "\xff 1": "bad_name",
		"a;a=" + strings.Repeat("x", maxKey) + " 1":        "bad_name",
		strings.Repeat("x", maxName+1) + " 1":              "bad_name",
		"a" + tags.String() + " 1":                         "too_large",
	} {
		_ = expectSeries(t, Input{}, "x.y 1\n"+line+"\nx.y 2\nx.y n/a", "x.y=1 x.y=2 !"+want)
	}
	_ = expectSeries(t, Input{Format: "graphite", Stream: list("host")}, "a;host=h;note=\xff"+strings.Repeat("x", maxKey)+" 1", "h/a=1")

	counts := strings.Repeat("1,", point.MaxBuckets) + "1"
	_ = expectSeries(t, Input{}, otlpWith(`{"name":"h","exponentialHistogram":{"dataPoints":[{"scale":8,"positive":{"bucketCounts":[`+counts+`]}},{}]}}`),
		"h=0 !too_large")

	var batch processor.Batch
	mentions(t, newDecoder(t, Input{}, nil).Decode(t.Context(), &Record{Value: []byte("a.b 1")}, &batch), "bad_time", "no timestamp")
}

func TestARecordPastALimitGivesNothing(t *testing.T) {
	manySamples := "m " + strings.Repeat("v=1,", field.MaxValues) + "v=1"
	manyNames := "m,t=" + strings.Repeat("x", 30<<10) + " " + strings.Repeat("v=1,", 3000) + "v=1"
	for _, body := range []string{manySamples, manyNames} {
		d := newDecoder(t, Input{}, nil)
		_ = expect(t, d, Record{Value: []byte("m v=nan\n" + body)}, "!too_large")
		_ = expect(t, d, Record{Value: []byte("m v=1")}, "m.v=1")
		if d.Skipped() != (Skipped{}) {
			t.Errorf("skipped %+v", d.Skipped())
		}
	}
}

func FuzzDecodeSeries(f *testing.F) {
	inputs := []Input{
		{},
		{Stream: list("host job"), Filter: map[string][]string{"metric": list("*a* *e*")}, Gauges: list("*_sum")},
		{Stream: list("host"), Measures: []processor.Measure{{Name: "m", Of: "*", Where: map[string]string{"host": "*a"}}}},
	}
	var used []*Decoder
	for i, in := range inputs {
		used = append(used, newDecoder(f, in, nil))
		f.Add(uint8(i), classicHistogram)
		for _, e := range seriesExamples(f) {
			f.Add(uint8(i), e.body)
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, body string) {
		i := int(which) % len(inputs)
		if _, guessed := Recognize([]byte(body)); !guessed {
			return
		}
		got, gotErr := readings(t, used[i], body)
		want, wantErr := readings(t, newDecoder(t, inputs[i], nil), body)
		if _, ok := errors.AsType[*Unreadable](gotErr); gotErr != nil && !ok || fmt.Sprint(got, gotErr) != fmt.Sprint(want, wantErr) {
			t.Fatalf("a used decoder gives %v (%v), a new one %v (%v)", got, gotErr, want, wantErr)
		}
	})
}
