//go:build unix

package schema

import (
	"runtime"
	"syscall"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// BenchmarkOTLP compares all of Decode, which also names each stream, with the Collector's unmarshalling alone.
// They take turns, so that a busy machine slows both alike. The time is the process's CPU, with the garbage
// collector's, and "ratio" is Decode's share of pdata's.
func BenchmarkOTLP(b *testing.B) {
	const pointsATurn = 50_000
	for _, encoding := range otlpEncodings {
		for _, l := range otlpLoads(b, encoding) {
			b.Run(encoding.name+"/"+l.name, func(b *testing.B) {
				d, record, records := newDecoder(b, Input{}, nil), Record{Value: l.body}, pointsATurn/l.points
				var out processor.Batch
				var ours, theirs float64
				for b.Loop() {
					runtime.GC() // or else pdata's garbage would be collected in Decode's turn
					ours += cpuOf(b, records, func() error {
						out.Truncate(0)
						return d.Decode(b.Context(), &record, &out)
					})
					theirs += cpuOf(b, records, func() error {
						_, err := encoding.UnmarshalMetrics(l.body)
						return err
					})
				}
				if out.Len() != l.points {
					b.Fatalf("%d of %d points were decoded", out.Len(), l.points)
				}
				points := float64(b.N * records * l.points)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(ours/points, "ns/point")
				b.ReportMetric(theirs/points, "pdata-ns/point")
				b.ReportMetric(ours/theirs, "ratio")
			})
		}
	}
}

// cpuOf returns the nanoseconds of CPU that the process takes for so many calls.
func cpuOf(b *testing.B, calls int, call func() error) float64 {
	now := func() int64 {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			b.Fatal(err)
		}
		return usage.Utime.Nano() + usage.Stime.Nano()
	}
	start := now()
	for range calls {
		if err := call(); err != nil {
			b.Fatal(err)
		}
	}
	return float64(now() - start)
}
