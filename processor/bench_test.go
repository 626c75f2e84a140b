package processor_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// load is a worker, and the ticks of a fleet in which each stream reports once, in no order.
type load struct {
	worker *processor.Worker
	names  []byte // ten bytes each, shuffled
	noise  []float64
	batch  processor.Batch
	tick   int
}

func newLoad(t testing.TB, m processor.Monitor, streams, warmUp int) *load {
	random, l := rand.New(rand.NewPCG(1, 1)), &load{}
	for _, i := range random.Perm(streams) {
		l.names = fmt.Appendf(l.names, "s-%08d", i)
	}
	for range 1 << 16 {
		l.noise = append(l.noise, suited(processor.Observation{Value: random.NormFloat64()}, m).Value)
	}
	var err error
	l.worker, err = processor.NewWorker(m, processor.WorkerOptions{
		Emit: func(*processor.Summary) {}, Reject: func(r processor.Rejection) { t.Fatal(r.Detail) },
	})
	must(t, err)
	for range warmUp {
		l.step()
	}
	return l
}

// step feeds one tick.
func (l *load) step() {
	l.tick++
	streams, now := len(l.names)/10, epoch.Add(time.Duration(l.tick)*time.Minute).UnixNano()
	const block = 500
	for start := 0; start < streams; start += block {
		l.batch.Truncate(0)
		for i := start; i < min(start+block, streams); i++ {
			name := l.names[10*i:][:10]
			l.batch.Add(processor.Observation{Stream: name, Time: now, Value: l.noise[(i*(2*l.tick+1)+l.tick*7919)&(1<<16-1)]})
		}
		l.worker.Observe(&l.batch)
	}
	if l.tick == 1 { // slots follow the first tick's order, which later ticks must not share
		rand.New(rand.NewPCG(2, 2)).Shuffle(streams, func(i, j int) {
			a, b := (*[10]byte)(l.names[10*i:]), (*[10]byte)(l.names[10*j:])
			*a, *b = *b, *a
		})
	}
}

func TestAKnownStreamsValueAllocatesNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	for name, m := range everyMethod() {
		if m.Change == nil || m.Incidents != nil {
			continue // their summaries hold an entry for every stream, or for one in a thousand
		}
		m.Change.Patience, m.Change.Alpha = 0, 1e-30 // so that no stream is a candidate
		l := newLoad(t, m, 1000, 100)
		if allocations := testing.AllocsPerRun(5, l.step); allocations > 10 {
			t.Errorf("%s: %v allocations for a tick of 1,000 streams", name, allocations)
		}
	}
}

func BenchmarkWorker(b *testing.B) {
	for _, c := range []struct {
		detector        string
		streams, warmUp int
	}{{"gaussian", 100_000, 5}, {"gaussian", 1_000_000, 5}, {"auto", 100_000, 100}} {
		b.Run(fmt.Sprint(c.detector, "/", c.streams), func(b *testing.B) {
			l := newLoad(b, monitorOf(c.detector), c.streams, c.warmUp)
			b.ReportAllocs()
			for b.Loop() {
				l.step()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*c.streams), "ns/value")
		})
	}
}

func BenchmarkSave(b *testing.B) {
	l := newLoad(b, monitorOf("auto"), 100_000, 3)
	for b.Loop() {
		must(b, l.worker.Save(io.Discard))
	}
}

// BenchmarkGathering compares a tick of counters that come as series with one of plain values.
func BenchmarkGathering(b *testing.B) {
	const streams = 100_000
	for name, encoded := range map[string][]byte{"values": nil, "series": (&point.Point{Kind: point.Counter}).Append(nil)} {
		b.Run(name, func(b *testing.B) {
			m := monitorOf("gaussian")
			m.Counter = encoded == nil
			w, err := processor.NewWorker(m, processor.WorkerOptions{Emit: func(*processor.Summary) {}, Reject: func(r processor.Rejection) { b.Fatal(r) }})
			must(b, err)
			var batch processor.Batch
			var stream []byte
			tick := 0
			for b.Loop() {
				batch.Truncate(0)
				for i := range streams {
					stream = strconv.AppendInt(append(stream[:0], "host-"...), int64(i), 10)
					batch.Add(processor.Observation{Stream: stream, Time: epoch.Add(time.Duration(tick) * time.Minute).UnixNano(), Point: encoded})
				}
				w.Observe(&batch)
				tick++
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(tick*streams), "ns/value")
		})
	}
}
