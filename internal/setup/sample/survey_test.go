package sample

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

func TestStreamsOfOneNameAreCountedByTheirLabels(t *testing.T) {
	record := func(value string) Record { return Record{Record: schema.Record{Value: []byte(value), Time: 1e18}} }
	s := Of("t",
		[]Record{record(`{"host":"a/b","disk":"c","value":1}`), record(`{"host":"a","disk":"d","value":1}`)},
		[]Record{record(`{"host":"a","disk":"b/c","value":1}`)},
	)
	v, err := s.Survey(t.Context(), schema.Input{Stream: []string{"host", "disk"}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if families, largest := v.Families([]string{"host"}); v.Streams != 3 || v.Split != 0 || families != 2 || largest != 2 {
		t.Errorf("%d streams, %d of them split, in %d families of up to %d", v.Streams, v.Split, families, largest)
	}
}

func TestStreamsAreCountedAsTheEngineMakesThem(t *testing.T) {
	partitions := make([][]Record, 2)
	for tick := range 20 {
		for pod := range 4 {
			var lines strings.Builder
			for i, metric := range []string{"took_bucket;le=1", "took_bucket;le=+Inf", "took_count", "took_sum", "gc_count", "gc_sum", "threads_count", "load"} {
				fmt.Fprintf(&lines, "%s;app=a;pod=p%d %d %d\n", metric, pod, tick*min(i+1, 2), 1767225600+15*tick+3*pod)
			}
			partitions[pod%2] = append(partitions[pod%2], Record{Record: schema.Record{Value: []byte(lines.String())}})
		}
	}
	const streams = 5 + 2 + 1 + 1 // of a histogram, a summary, a lone count and a gauge
	for _, c := range []struct {
		stream         []string
		streams, split int
	}{{nil, 4 * streams, 0}, {[]string{"app"}, streams, streams}} {
		v, err := Of("t", partitions...).Survey(t.Context(), schema.Input{Stream: c.stream}, nil)
		if err != nil {
			t.Fatal(err)
		}
		outcome, err := v.Run(processor.NewMonitor("m", 15*time.Second), true)
		if err != nil {
			t.Fatal(err)
		}
		if v.Streams != c.streams || outcome.Health.Streams != c.streams || v.Split != c.split || v.Gap != 15*time.Second || v.Typical != 20 || v.Clashes != 0 {
			t.Errorf("by %v: the engine has %d streams, and the survey %+v", c.stream, outcome.Health.Streams, v)
		}
	}
}
