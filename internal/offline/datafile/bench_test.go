package datafile

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// BenchmarkRead opens a file of 50,000 times and 40 streams and reads its observations back.
func BenchmarkRead(b *testing.B) {
	const times, streams = 50_000, 40
	random := rand.New(rand.NewPCG(1, 1))
	at := func(i int) string { return time.Unix(int64(1_700_000_000+60*i), 0).UTC().Format(time.RFC3339) }
	wide := func(w *strings.Builder) {
		w.WriteString("time")
		for s := range streams {
			fmt.Fprintf(w, ",m%d", s)
		}
		for i := range times {
			w.WriteString("\n" + at(i))
			for range streams {
				fmt.Fprintf(w, ",%.4f", random.Float64())
			}
		}
	}
	long := func(header, row string, order func(i int) int) func(*strings.Builder) {
		return func(w *strings.Builder) {
			w.WriteString(header)
			for i := range times * streams {
				fmt.Fprintf(w, row, at(order(i)/streams), order(i)%streams, random.Float64())
			}
		}
	}
	inOrder, shuffled := func(i int) int { return i }, random.Perm(times*streams)
	for _, c := range []struct {
		name  string
		write func(*strings.Builder)
	}{
		{"wide", wide},
		{"long", long("time,host,cpu\n", "%s,h%d,%.4f\n", inOrder)},
		{"shuffled", long("time,host,cpu\n", "%s,h%d,%.4f\n", func(i int) int { return shuffled[i] })},
		{"jsonl", long("", `{"time":"%s","host":"h%d","cpu":%.4f}`+"\n", inOrder)},
	} {
		b.Run(c.name, func(b *testing.B) {
			var text strings.Builder
			c.write(&text)
			paths := write(b, "data", text.String())
			var batch processor.Batch
			for b.Loop() {
				d, err := Open(b.Context(), paths, Options{})
				for more := true; more && err == nil; {
					more, err = d.Next(&batch)
				}
				if err != nil || d.Len() != times*streams || d.Close() != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*times*streams), "ns/value")
		})
	}
}
