package remotewrite

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/snappy"
	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/prompb"
	writev2 "github.com/prometheus/prometheus/prompb/io/prometheus/write/v2"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/seriestest"
)

// generator makes the same request in both versions, and the lines that each should give.
type generator struct {
	*rand.Rand
	v1           prompb.WriteRequest
	v2           writev2.Request
	symbols      writev2.SymbolsTable
	want1, want2 []string
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func generate(seed uint64) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 1)), symbols: writev2.NewSymbolTable()}
	for i := range 1 + g.IntN(5) {
		g.series(fmt.Sprint("metric_", i))
	}
	g.v2.Symbols = g.symbols.Symbols()
	return g
}

func (g *generator) series(name string) {
	var one prompb.TimeSeries
	var two writev2.TimeSeries
	s := series.Sample{Metric: []byte(name)}
	for _, l := range [][2]string{{"A", "é"}, {"__name__", name}, {"job", strings.Repeat("j", g.IntN(300))}}[g.IntN(2):] {
		one.Labels = append(one.Labels, prompb.Label{Name: l[0], Value: l[1]})
		two.LabelsRefs = append(two.LabelsRefs, g.symbols.Symbolize(l[0]), g.symbols.Symbolize(l[1]))
		if l[0] != "__name__" {
			s.Labels = append(s.Labels, series.Label{Name: []byte(l[0]), Value: []byte(l[1])})
		}
	}
	two.Metadata.Type = writev2.Metadata_MetricType(g.IntN(8))
	untyped := series.Untyped
	kind := []point.Kind{untyped, point.Counter, point.Gauge, untyped, point.Gauge, untyped, point.Gauge, point.Gauge}[two.Metadata.Type]
	note := func(kind1, kind2 point.Kind, time, start int64) {
		s.Kind, s.Time, s.Start = kind1, time*1e6, 0
		g.want1 = append(g.want1, seriestest.Line(&s))
		s.Kind, s.Start = kind2, start*1e6
		g.want2 = append(g.want2, seriestest.Line(&s))
	}
	for range g.IntN(3) {
		time, start := g.Int64N(1e12), pick(g, 0, g.Int64N(1e12))
		s.Value = pick(g, 0, g.NormFloat64(), math.NaN(), math.Float64frombits(value.StaleNaN))
		s.Stale = value.IsStaleNaN(s.Value)
		one.Samples = append(one.Samples, prompb.Sample{Value: s.Value, Timestamp: time})
		two.Samples = append(two.Samples, writev2.Sample{Value: s.Value, Timestamp: time, StartTimestamp: start})
		note(untyped, kind, time, start)
	}
	for range g.IntN(3) {
		time, h := g.Int64N(1e12), g.histogram()
		float := h.ToFloat(nil)
		if g.IntN(2) == 0 {
			one.Histograms = append(one.Histograms, prompb.FromIntHistogram(time, h))
			two.Histograms = append(two.Histograms, writev2.FromIntHistogram(time, h))
		} else {
			one.Histograms = append(one.Histograms, prompb.FromFloatHistogram(time, float))
			two.Histograms = append(two.Histograms, writev2.FromFloatHistogram(time, float))
		}
		one.Histograms[len(one.Histograms)-1].CustomValues = h.CustomValues
		two.Histograms[len(two.Histograms)-1].StartTimestamp = 5
		s.Value, s.Sum, s.Stale, s.Buckets = float.Count, h.Sum, value.IsStaleNaN(h.Sum), nil
		for all := float.AllBucketIterator(); all.Next(); {
			if b := all.At(); b.Count > 0 {
				s.Buckets = append(s.Buckets, point.Bucket{Low: b.Lower, High: b.Upper, Count: b.Count})
			}
		}
		kind := point.Histogram
		if h.CounterResetHint == histogram.GaugeType {
			kind = point.DeltaHistogram
		}
		note(kind, kind, time, 5)
	}
	g.v1.Timeseries, g.v2.Timeseries = append(g.v1.Timeseries, one), append(g.v2.Timeseries, two)
}

func (g *generator) histogram() *histogram.Histogram {
	h := &histogram.Histogram{
		Count: g.Uint64N(1e6), Sum: pick(g, 0, g.Float64(), math.Float64frombits(value.StaleNaN)),
		CounterResetHint: histogram.CounterResetHint(g.IntN(4)),
	}
	if g.IntN(3) == 0 {
		h.Schema, h.CustomValues = histogram.CustomBucketsSchema, []float64{-1, 0.5, 2, 10}
		h.PositiveSpans, h.PositiveBuckets = []histogram.Span{{Length: 2}, {Offset: 2, Length: 1}}, []int64{3, -3, 7}
		return h
	}
	side := func() ([]histogram.Span, []int64) {
		return []histogram.Span{{Offset: g.Int32N(20) - 10, Length: 2}, {Offset: g.Int32N(3), Length: 1}}, []int64{500, -g.Int64N(501), 2}
	}
	h.Schema, h.ZeroThreshold, h.ZeroCount = g.Int32N(13)-4, 1e-200, g.Uint64N(2)
	h.PositiveSpans, h.PositiveBuckets = side()
	h.NegativeSpans, h.NegativeBuckets = side()
	return h
}

func marshal(t testing.TB, request interface{ Marshal() ([]byte, error) }) []byte {
	t.Helper()
	message, err := request.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return message
}

func framed(t testing.TB, message []byte) []byte {
	var out bytes.Buffer
	w := snappy.NewBufferedWriter(&out)
	if _, err := w.Write(message); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func expectInEveryWrapping(t *testing.T, message []byte, want ...string) {
	t.Helper()
	for _, body := range [][]byte{snappy.Encode(nil, message), message, framed(t, message)} {
		if !(Format{}).Recognizes(body) {
			t.Fatalf("%q is not recognized", body)
		}
		seriestest.Expect(t, Format{}, body, want...)
	}
}

func TestBothVersionsGiveWhatPrometheusWrote(t *testing.T) {
	for seed := range uint64(300) {
		g := generate(seed)
		expectInEveryWrapping(t, marshal(t, &g.v1), g.want1...)
		expectInEveryWrapping(t, marshal(t, &g.v2), g.want2...)
		symbolsLast := slices.Concat(marshal(t, &writev2.Request{Timeseries: g.v2.Timeseries}), marshal(t, &writev2.Request{Symbols: g.v2.Symbols}))
		expectInEveryWrapping(t, symbolsLast, g.want2...)
	}
}

func upWith(job string) prompb.TimeSeries {
	return prompb.TimeSeries{
		Labels:  []prompb.Label{{Name: "__name__", Value: "up"}, {Name: "job", Value: job}},
		Samples: []prompb.Sample{{Value: 1, Timestamp: 1}},
	}
}

func TestABlockMayStartWithAnyByte(t *testing.T) {
	for size := 1; size < 400; size++ {
		job := strings.Repeat("j", size)
		expectInEveryWrapping(t, marshal(t, &prompb.WriteRequest{Timeseries: []prompb.TimeSeries{upWith(job)}}), "up{job="+job+"} untyped 1 @1000000")
	}
}

func TestMetadataAloneIsNoFault(t *testing.T) {
	for _, kind := range []prompb.MetricMetadata_MetricType{prompb.MetricMetadata_UNKNOWN, prompb.MetricMetadata_GAUGE} {
		expectInEveryWrapping(t, marshal(t, &prompb.WriteRequest{Metadata: []prompb.MetricMetadata{{Type: kind, MetricFamilyName: "up", Help: "Whether it is."}}}))
	}
	seriestest.Expect(t, Format{}, snappy.Encode(nil, nil))
}

func TestAnEarlySenderGivesTheStartWithTheSeries(t *testing.T) {
	one := append(marshal(t, &writev2.TimeSeries{LabelsRefs: []uint32{1, 2}, Samples: []writev2.Sample{{Value: 3}}}), 6<<3, 9)
	message := append(marshal(t, &writev2.Request{Symbols: []string{"", "__name__", "n"}}), seriesV2, byte(len(one)))
	expectInEveryWrapping(t, append(message, one...), "n{} untyped 3 since 9000000")
}

func TestABadSeriesLosesNoOther(t *testing.T) {
	good := writev2.TimeSeries{LabelsRefs: []uint32{1, 2}, Samples: []writev2.Sample{{Value: 3}}}
	native := func(h writev2.Histogram) writev2.TimeSeries {
		return writev2.TimeSeries{LabelsRefs: good.LabelsRefs, Histograms: []writev2.Histogram{h}}
	}
	one := []writev2.BucketSpan{{Offset: 5, Length: 1}}
	for _, c := range []struct {
		bad  writev2.TimeSeries
		want string
	}{
		{writev2.TimeSeries{LabelsRefs: []uint32{1, 3}}, "!garbled"},
		{writev2.TimeSeries{LabelsRefs: []uint32{1}}, "!garbled"},
		{writev2.TimeSeries{LabelsRefs: make([]uint32, 1<<17)}, "!too_large"},
		{writev2.TimeSeries{LabelsRefs: good.LabelsRefs, Samples: []writev2.Sample{{Timestamp: 1e18}}}, "!bad_time"},
		{native(writev2.Histogram{Schema: 50}), "!garbled"},
		{native(writev2.Histogram{PositiveSpans: one}), "!garbled"},
		{native(writev2.Histogram{PositiveSpans: one, PositiveDeltas: []int64{-1}}), "!garbled"},
		{native(writev2.Histogram{PositiveSpans: one, PositiveDeltas: []int64{1}, Schema: customSchema, CustomValues: []float64{1}}), "!garbled"},
	} {
		request := writev2.Request{Symbols: []string{"", "__name__", "n"}, Timeseries: []writev2.TimeSeries{good, c.bad, good}}
		expectInEveryWrapping(t, marshal(t, &request), "n{} untyped 3", c.want, "n{} untyped 3")
	}
}

func TestDecompressionIsBounded(t *testing.T) {
	huge := make([]byte, maxBytes+1)
	seriestest.Expect(t, Format{}, snappy.Encode(nil, huge), "too large")
	seriestest.Expect(t, Format{}, framed(t, huge), "too large")

	var r reader
	if _, err := r.decompress([]byte("\x80\x80\x80\x10\x00x")); err == nil || cap(r.plain) > 0 {
		t.Errorf("a few bytes that claim 32 MiB took %d (%v)", cap(r.plain), err)
	}
}

func TestACutRecordIsStillRecognized(t *testing.T) {
	body := snappy.Encode(nil, marshal(t, &generate(3).v1))
	for size := 20; size < len(body); size++ {
		if !(Format{}).Recognizes(body[:size]) {
			t.Fatalf("%q is not recognized", body[:size])
		}
		seriestest.Expect(t, Format{}, body[:size], "garbled: "+errSnappy.Error())
	}
}

func FuzzRead(f *testing.F) {
	var seeds [][]byte
	for seed := range uint64(8) {
		g := generate(seed)
		seeds = append(seeds, marshal(f, &g.v1), marshal(f, &g.v2), snappy.Encode(nil, marshal(f, &g.v2)))
	}
	seriestest.Fuzz(f, Format{}, seeds...)
}
