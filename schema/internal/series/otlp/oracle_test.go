package otlp

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"
	metricspb "go.opentelemetry.io/proto/otlp/metrics/v1"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/seriestest"
)

// generator makes a request at random, and the lines that it should give.
type generator struct {
	*rand.Rand
	request pmetric.Metrics
	want    []string
	sample  series.Sample
	shared  []series.Label
}

func generate(seed uint64) *generator {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 1)), request: pmetric.NewMetrics()}
	for range 1 + g.IntN(2) {
		resource := g.request.ResourceMetrics().AppendEmpty()
		resource.SetSchemaUrl(pick(g, "", "https://opentelemetry.io/schemas/1.26.0"))
		resource.Resource().SetDroppedAttributesCount(uint32(g.IntN(2)))
		g.shared = g.attributes(resource.Resource().Attributes())
		for range 1 + g.IntN(2) {
			scope := resource.ScopeMetrics().AppendEmpty()
			scope.Scope().SetName(pick(g, "", "http"))
			g.attributes(scope.Scope().Attributes())
			for i := range g.IntN(5) {
				m := scope.Metrics().AppendEmpty()
				m.SetName(fmt.Sprint("m", i))
				m.SetDescription(pick(g, "", "a \"quoted\" é"))
				g.sample = series.Sample{Metric: []byte(m.Name()), Scope: []byte(scope.Scope().Name())}
				pick(g, g.gauge, g.sum, g.explicit, g.exponential, g.summary)(m)
			}
		}
	}
	return g
}

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) attributes(to pcommon.Map) (labels []series.Label) {
	for range g.IntN(5) {
		value := pick[any](g,
			"", "web-01", "naïve \"x\"\n😀", strings.Repeat("v", 100+g.IntN(40)), true, false, -g.Int64(), 200, 0.25, 1e9,
			[]byte{1, 2, 250}, nil, []any{"a", 1, []any{true}}, map[string]any{"k": "v"},
		)
		_ = to.PutEmpty(pick(g, "a", "b", "host.name", strings.Repeat("k", 120+g.IntN(10)))).FromRaw(value)
	}
	for name, value := range to.All() {
		labels = append(labels, series.Label{Name: []byte(name), Value: []byte(value.AsString())})
	}
	return labels
}

type anyPoint interface {
	Attributes() pcommon.Map
	SetTimestamp(pcommon.Timestamp)
	SetStartTimestamp(pcommon.Timestamp)
	SetFlags(pmetric.DataPointFlags)
}

func (g *generator) start(p anyPoint, kind point.Kind) *series.Sample {
	s := &g.sample
	s.Kind, s.Time, s.Start, s.Stale = kind, pick(g, 0, g.Int64()), pick(g, 0, g.Int64()), g.IntN(8) == 0
	s.Labels, s.Buckets, s.Sum = slices.Concat(g.shared, g.attributes(p.Attributes())), nil, math.NaN()
	p.SetTimestamp(pcommon.Timestamp(s.Time))
	p.SetStartTimestamp(pcommon.Timestamp(s.Start))
	p.SetFlags(pmetric.DefaultDataPointFlags.WithNoRecordedValue(s.Stale))
	return s
}

func (g *generator) end() { g.want = append(g.want, seriestest.Line(&g.sample)) }

func (g *generator) numbers(points pmetric.NumberDataPointSlice, kind point.Kind) {
	for range g.IntN(4) {
		p := points.AppendEmpty()
		s := g.start(p, kind)
		s.Value = pick(g, 0, math.NaN(), math.Inf(-1), g.NormFloat64(), float64(g.Int64N(1<<50)-1<<49))
		switch {
		case s.Value == math.Floor(s.Value) && !math.IsInf(s.Value, 0) && g.IntN(2) == 0:
			p.SetIntValue(int64(s.Value))
		case !math.IsNaN(s.Value) || g.IntN(2) == 0:
			p.SetDoubleValue(s.Value)
		}
		if g.IntN(4) == 0 {
			p.Exemplars().AppendEmpty().SetDoubleValue(9)
		}
		g.end()
	}
}

func (g *generator) gauge(m pmetric.Metric) { g.numbers(m.SetEmptyGauge().DataPoints(), point.Gauge) }

func (g *generator) temporality(set func(pmetric.AggregationTemporality), cumulative, delta point.Kind) point.Kind {
	if g.IntN(2) == 0 {
		set(pmetric.AggregationTemporalityDelta)
		return delta
	}
	set(pmetric.AggregationTemporalityCumulative)
	return cumulative
}

func (g *generator) sum(m pmetric.Metric) {
	sum, kind := m.SetEmptySum(), pick(g, point.Counter, point.Gauge)
	sum.SetIsMonotonic(kind == point.Counter)
	g.numbers(sum.DataPoints(), g.temporality(sum.SetAggregationTemporality, kind, point.Delta))
}

func (g *generator) bucket(low, high float64) uint64 {
	count := pick(g, 0, 1, 200, g.Uint64N(1<<40))
	if count > 0 {
		g.sample.Buckets = append(g.sample.Buckets, point.Bucket{Low: low, High: high, Count: float64(count)})
	}
	return count
}

func (g *generator) totals(setCount func(uint64), setSum func(float64)) {
	g.sample.Value = float64(g.IntN(3) * 1000)
	setCount(uint64(g.sample.Value))
	if g.IntN(4) > 0 {
		g.sample.Sum = pick(g, 0, g.NormFloat64())
		setSum(g.sample.Sum)
	}
}

func (g *generator) explicit(m pmetric.Metric) {
	h := m.SetEmptyHistogram()
	kind := g.temporality(h.SetAggregationTemporality, point.Histogram, point.DeltaHistogram)
	for range g.IntN(4) {
		p := h.DataPoints().AppendEmpty()
		g.start(p, kind)
		g.totals(p.SetCount, p.SetSum)
		p.SetMin(1)
		p.SetMax(2)
		if bounds := pick(g, nil, []float64{0}, []float64{-1, 0.5, 10}, []float64{1, 2, 3}); bounds != nil {
			p.ExplicitBounds().FromRaw(bounds)
			edges := slices.Concat([]float64{math.Inf(-1)}, bounds, []float64{math.Inf(1)})
			for i := range len(edges) - 1 {
				p.BucketCounts().Append(g.bucket(edges[i], edges[i+1]))
			}
		}
		g.end()
	}
}

func (g *generator) exponential(m pmetric.Metric) {
	h := m.SetEmptyExponentialHistogram()
	kind := g.temporality(h.SetAggregationTemporality, point.Histogram, point.DeltaHistogram)
	for range g.IntN(4) {
		p := h.DataPoints().AppendEmpty()
		g.start(p, kind)
		g.totals(p.SetCount, p.SetSum)
		p.SetScale(int32(g.IntN(23) - 2))
		p.Negative().SetOffset(int32(g.IntN(40) - 20))
		p.Positive().SetOffset(int32(g.IntN(40) - 20))
		p.SetZeroThreshold(pick(g, 0, 1e-100))
		bound := func(index int32) float64 { return math.Exp2(math.Ldexp(float64(index), -int(p.Scale()))) }
		negative := make([]uint64, g.IntN(4))
		for i := range slices.Backward(negative) {
			index := p.Negative().Offset() + int32(i)
			negative[i] = g.bucket(-bound(index+1), -bound(index))
		}
		p.Negative().BucketCounts().FromRaw(negative)
		p.SetZeroCount(g.bucket(0-p.ZeroThreshold(), p.ZeroThreshold()))
		for i := range g.Int32N(6) {
			index := p.Positive().Offset() + i
			p.Positive().BucketCounts().Append(g.bucket(bound(index), bound(index+1)))
		}
		g.end()
	}
}

func (g *generator) summary(m pmetric.Metric) {
	p := m.SetEmptySummary().DataPoints().AppendEmpty()
	s := g.start(p, point.Histogram)
	s.Sum = 0
	g.totals(p.SetCount, p.SetSum)
	g.end()
	for _, quantile := range []float64{0, 0.5, 0.99}[g.IntN(4):] {
		s.Kind, s.Value = point.Gauge, pick(g, 0, g.Float64())
		s.Labels = append(s.Labels, series.Label{Name: []byte("quantile"), Value: fmt.Append(nil, quantile)})
		q := p.QuantileValues().AppendEmpty()
		q.SetQuantile(quantile)
		q.SetValue(s.Value)
		g.end()
	}
}

// scramble writes a message's fields in any order, with its numbers unpacked, and an unknown field among them.
func (g *generator) scramble(message []byte, of protoreflect.MessageDescriptor) (out []byte) {
	queues := make([][][]byte, 16)
	queues[0] = [][]byte{protowire.AppendFixed32(protowire.AppendTag(nil, 99, protowire.Fixed32Type), 7)}
	for len(message) > 0 {
		number, _, size := protowire.ConsumeField(message)
		f, whole := of.Fields().ByNumber(number), message[:size]
		inner, _ := protowire.ConsumeBytes(whole[1:])
		switch {
		case f.Message() != nil:
			queues[number] = append(queues[number], protowire.AppendBytes([]byte{whole[0]}, g.scramble(inner, f.Message())))
		case f.IsPacked():
			wireType := protowire.Fixed64Type
			if f.Kind() == protoreflect.Uint64Kind {
				wireType = protowire.VarintType
			}
			for len(inner) > 0 {
				n := protowire.ConsumeFieldValue(number, wireType, inner)
				queues[number], inner = append(queues[number], append(protowire.AppendTag(nil, number, wireType), inner[:n]...)), inner[n:]
			}
		default:
			queues[number] = append(queues[number], whole)
		}
		message = message[size:]
	}
	for slices.ContainsFunc(queues, func(q [][]byte) bool { return len(q) > 0 }) {
		if q := &queues[g.IntN(len(queues))]; len(*q) > 0 {
			out, *q = append(out, (*q)[0]...), (*q)[1:]
		}
	}
	return out
}

// encodings returns the request as the Collector and Protobuf's own library write it, each in both forms.
func (g *generator) encodings(t testing.TB) [][]byte {
	must := func(body []byte, err error) []byte {
		if err != nil {
			t.Fatal(err)
		}
		return body
	}
	collector := must((&pmetric.ProtoMarshaler{}).MarshalMetrics(g.request))
	var data metricspb.MetricsData
	must(nil, proto.Unmarshal(collector, &data))
	return [][]byte{
		collector,
		must((&pmetric.JSONMarshaler{}).MarshalMetrics(g.request)),
		must(proto.Marshal(&data)),
		must(protojson.MarshalOptions{UseProtoNames: true, Multiline: true, EmitUnpopulated: true}.Marshal(&data)),
	}
}

func TestEveryEncodingGivesWhatWasWritten(t *testing.T) {
	for seed := range uint64(300) {
		g := generate(seed)
		bodies := g.encodings(t)
		for _, body := range bodies {
			if !(Format{}).Recognizes(body) {
				t.Fatalf("%q is not recognized", body)
			}
			seriestest.Expect(t, Format{}, body, g.want...)
		}
		seriestest.Expect(t, Format{}, g.scramble(bodies[2], (&metricspb.MetricsData{}).ProtoReflect().Descriptor()), g.want...)
	}
}

func FuzzRead(f *testing.F) {
	var seeds [][]byte
	for seed := range uint64(12) {
		seeds = append(seeds, generate(seed).encodings(f)[:3]...)
	}
	seriestest.Fuzz(f, Format{}, seeds...)
}
