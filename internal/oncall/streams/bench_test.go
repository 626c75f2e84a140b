package streams

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// seriesKey returns one of 50 series of one of many pods, with the attributes that a collector in Kubernetes adds.
func seriesKey(i int) string {
	pod, series := i/50, i%50
	random := rand.New(rand.NewPCG(uint64(pod), 0))
	service := fmt.Sprint([]string{"checkout", "cart", "search", "payments", "shipping"}[pod%5], "-", pod/5%80)
	return keyOf(
		"cloud.region", []string{"eu-west-1", "us-east-2", "ap-south-1"}[pod%3],
		"http.route", fmt.Sprint("/api/v1/items/", series%5),
		"k8s.namespace.name", fmt.Sprint("team-", pod%40),
		"k8s.node.name", fmt.Sprintf("ip-10-0-%d-%d.ec2.internal", pod/30/250, pod/30%250),
		"k8s.pod.name", fmt.Sprintf("%s-%010x", service, random.Uint64()>>24),
		"service.instance.id", fmt.Sprintf("%016x%016x", random.Uint64(), random.Uint64()),
		"service.name", service,
		"metric", fmt.Sprint("http.server.request.duration.", series/5),
	)
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkSearch searches a million streams in eight partitions. A cold search is an instance's first. A search reads
// no row, so the rows are those of the smallest detector.
func BenchmarkSearch(b *testing.B) {
	const streams = 1_000_000
	f := fleetAt(b, testservers.Shared(b).RedisURL, monitorOf("gaussian", time.Minute), 8)
	for i := range streams {
		f.observe(seriesKey(i), 0, 0)
	}
	f.pause()
	f.save()
	f.workers, f.aggregator = nil, nil
	before := heapInUse()
	f.all()
	held := (heapInUse() - before) / streams

	for _, c := range []struct {
		name          string
		q             label.Query
		offset, total int
	}{
		{"word", label.Query{Words: []string{"checkout"}}, 0, streams / 5},
		{"label", label.Query{Where: map[string]string{"k8s.namespace.name": "team-7"}}, 0, streams / 40},
		{"part-of-a-name", label.Query{Words: []string{"-1//api/v1/items/3"}}, 0, 133_330},
		{"no-match", label.Query{Words: []string{"nowhere"}}, 0, 0},
		{"empty", label.Query{}, 0, streams},
		{"empty-deep", label.Query{}, streams / 2, streams},
	} {
		for _, start := range []string{"cold", "warm"} {
			b.Run(c.name+"/"+start, func(b *testing.B) {
				for b.Loop() {
					if start == "cold" {
						f.forget.Stop()
						f.Finder = New(f.monitor, f.store)
					}
					found, err := f.Search(b.Context(), c.q, c.offset, 50)
					if err != nil || found.Total != c.total || len(found.Streams) != min(c.total, 50) {
						b.Fatalf("%d of %d, want %d; %v", len(found.Streams), found.Total, c.total, err)
					}
				}
				b.ReportMetric(held, "B-held/stream")
			})
		}
	}
}
