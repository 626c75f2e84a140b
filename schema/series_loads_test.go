package schema

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"
)

// export is a request as pods with OpenTelemetry's SDK send it through a Collector that adds Kubernetes's attributes.
type export struct {
	pmetric.Metrics
	random *rand.Rand
}

const exportTime = 1767225600e9

func newExport() export { return export{pmetric.NewMetrics(), rand.New(rand.NewPCG(1, 2))} }

func (e export) resource(attributes ...string) pmetric.ResourceMetrics {
	r := e.ResourceMetrics().AppendEmpty()
	putAll(r.Resource().Attributes(), attributes...)
	return r
}

func putAll(to pcommon.Map, pairs ...string) {
	for i := 0; i < len(pairs); i += 2 {
		to.PutStr(pairs[i], pairs[i+1])
	}
}

func (e export) pod() pmetric.ResourceMetrics {
	service := []string{"checkout", "cart", "frontend", "payments"}[e.random.IntN(4)]
	pod := fmt.Sprintf("%s-%09x-%05x", service, e.random.Int64N(1<<36), e.random.IntN(1<<20))
	return e.resource(
		"service.name", service, "service.version", "1.42.0", "service.instance.id", fmt.Sprintf("%016x%016x", e.random.Uint64(), e.random.Uint64()),
		"telemetry.sdk.name", "opentelemetry", "telemetry.sdk.language", "java", "telemetry.sdk.version", "1.51.0",
		"deployment.environment.name", "production", "k8s.namespace.name", "shop", "k8s.pod.name", pod,
		"k8s.deployment.name", service, "k8s.node.name", fmt.Sprintf("ip-10-0-%d-%d", e.random.IntN(9), e.random.IntN(250)), "cloud.region", "eu-west-1",
	)
}

func scopeOf(r pmetric.ResourceMetrics, name string) pmetric.MetricSlice {
	s := r.ScopeMetrics().AppendEmpty()
	s.Scope().SetName("io.opentelemetry." + name)
	s.Scope().SetVersion("2.17.0")
	return s.Metrics()
}

func metricOf(in pmetric.MetricSlice, name, unit string) pmetric.Metric {
	m := in.AppendEmpty()
	m.SetName(name)
	m.SetUnit(unit)
	m.SetDescription("The measure of " + name + ".")
	return m
}

func stamp(p interface {
	SetStartTimestamp(pcommon.Timestamp)
	SetTimestamp(pcommon.Timestamp)
}) {
	p.SetStartTimestamp(exportTime - 3600e9)
	p.SetTimestamp(exportTime)
}

func (e export) gauge(in pmetric.MetricSlice, name string) {
	p := metricOf(in, name, "1").SetEmptyGauge().DataPoints().AppendEmpty()
	stamp(p)
	p.SetDoubleValue(e.random.Float64())
}

func (e export) sum(in pmetric.MetricSlice, name string, monotonic bool, points ...[]string) {
	sum := metricOf(in, name, "By").SetEmptySum()
	sum.SetIsMonotonic(monotonic)
	sum.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
	for _, attributes := range points {
		p := sum.DataPoints().AppendEmpty()
		stamp(p)
		p.SetIntValue(e.random.Int64N(1e9))
		putAll(p.Attributes(), attributes...)
	}
}

func (e export) runtime(r pmetric.ResourceMetrics) {
	in := scopeOf(r, "runtime-telemetry-java8")
	var pools, threads [][]string
	for _, pool := range []string{"G1 Eden Space", "G1 Old Gen", "G1 Survivor Space", "Metaspace", "CodeCache"} {
		pools = append(pools, []string{"jvm.memory.pool.name", pool, "jvm.memory.type", "heap"})
	}
	for _, state := range list("runnable waiting timed_waiting") {
		threads = append(threads, []string{"jvm.thread.state", state})
	}
	e.gauge(in, "jvm.cpu.recent_utilization")
	e.gauge(in, "jvm.system.cpu.load_1m")
	e.sum(in, "jvm.cpu.time", true, nil)
	e.sum(in, "jvm.class.loaded", true, nil)
	e.sum(in, "jvm.memory.used", false, pools...)
	e.sum(in, "jvm.memory.committed", false, pools...)
	e.sum(in, "jvm.thread.count", false, threads...)
}

// requests calls point for each route and status, and gives it the attributes of HTTP's conventions.
func requests(point func() pcommon.Map) {
	for _, route := range list("/api/cart /api/cart/{id} /api/checkout /healthz") {
		for _, status := range []int64{200, 500} {
			attributes := point()
			attributes.PutStr("http.request.method", "GET")
			attributes.PutInt("http.response.status_code", status)
			putAll(attributes, "http.route", route, "network.protocol.version", "1.1", "url.scheme", "http")
		}
	}
}

// counts returns a hump of them, with none at its far ends.
func (e export) counts(buckets int) (counts []uint64, total uint64) {
	for i := range buckets {
		x := 6 * (float64(i)/float64(buckets) - 0.4)
		counts = append(counts, uint64(2000*e.random.Float64()*math.Exp(-x*x)))
		total += counts[i]
	}
	return counts, total
}

func (e export) explicit(r pmetric.ResourceMetrics) {
	h := metricOf(scopeOf(r, "tomcat-10.0"), "http.server.request.duration", "s").SetEmptyHistogram()
	h.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
	requests(func() pcommon.Map {
		p := h.DataPoints().AppendEmpty()
		stamp(p)
		counts, total := e.counts(15)
		p.ExplicitBounds().FromRaw([]float64{0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10})
		p.BucketCounts().FromRaw(counts)
		p.SetCount(total)
		p.SetSum(e.random.Float64() * float64(total))
		p.SetMin(0.001)
		p.SetMax(4.2)
		return p.Attributes()
	})
}

func (e export) exponential(r pmetric.ResourceMetrics) {
	h := metricOf(scopeOf(r, "tomcat-10.0"), "http.server.request.duration", "s").SetEmptyExponentialHistogram()
	h.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
	requests(func() pcommon.Map {
		p := h.DataPoints().AppendEmpty()
		stamp(p)
		counts, total := e.counts(100)
		p.SetScale(3)
		p.Positive().SetOffset(-70)
		p.Positive().BucketCounts().FromRaw(counts)
		p.SetCount(total)
		p.SetSum(e.random.Float64() * float64(total))
		p.SetMin(0.001)
		p.SetMax(4.2)
		return p.Attributes()
	})
}

type otlpLoad struct {
	name   string
	body   []byte
	points int
}

// otlpLoads returns only bytes, so that no messages stay in memory for the garbage collector to mark.
func otlpLoads(t testing.TB, encoding pmetric.Marshaler) (loads []otlpLoad) {
	batch, numbers, exponential, small := newExport(), newExport(), newExport(), newExport()
	for range 50 {
		pod := batch.pod()
		batch.runtime(pod)
		batch.explicit(pod)

		numbers.runtime(numbers.pod())

		pod = exponential.pod()
		exponential.runtime(pod)
		exponential.exponential(pod)
	}
	in := scopeOf(small.resource("service.name", "shop", "host.name", "web-01"), "shop")
	small.sum(in, "shop.requests", true, list("http.route /cart"), list("http.route /pay"))
	small.gauge(in, "system.cpu.utilization")
	for i, e := range []export{batch, numbers, exponential, small} {
		body, err := encoding.MarshalMetrics(e.Metrics)
		if err != nil {
			t.Fatal(err)
		}
		loads = append(loads, otlpLoad{list("batch no-histograms exponential small")[i], body, e.DataPointCount()})
	}
	return loads
}

var otlpEncodings = []struct {
	name string
	pmetric.Marshaler
	pmetric.Unmarshaler
}{
	{"protobuf", &pmetric.ProtoMarshaler{}, &pmetric.ProtoUnmarshaler{}},
	{"json", &pmetric.JSONMarshaler{}, &pmetric.JSONUnmarshaler{}},
}
