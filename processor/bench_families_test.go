package processor_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// familyLoad is a fleet of hosts with 20 streams each. It is keyed by stream, so a family lies on most partitions.
type familyLoad struct {
	record
	workers    []*processor.Worker
	aggregator *processor.Aggregator
	names      [][]byte
	random     *rand.Rand
	tick       int
	sent       [][]byte // by the workers, and not yet taken by the aggregator
}

func newFamilyLoad(t testing.TB, families int, global bool) *familyLoad {
	const partitions = 8
	m := withIncidents("gaussian")
	m.Change.Patience, m.Change.Global, m.Grace = 0, global, 0
	l := &familyLoad{random: rand.New(rand.NewPCG(1, 1))}
	for i := range 20 * families {
		l.names = append(l.names, fmt.Appendf(nil, "host-%05d/metric-%02d", i/20, i%20))
	}
	var err error
	l.aggregator, err = processor.NewAggregator(m, partitions, l.emit)
	must(t, err)
	for partition := range partitions {
		w, err := processor.NewWorker(m, processor.WorkerOptions{Partition: partition, Emit: func(s *processor.Summary) {
			data, _ := s.AppendBinary(nil)
			l.sent = append(l.sent, data)
		}})
		must(t, err)
		l.workers = append(l.workers, w)
	}
	return l
}

// work gives the workers a tick of values around the level, which closes the tick before.
func (l *familyLoad) work(level float64) {
	l.tick++
	var b processor.Batch
	for partition, w := range l.workers {
		b.Truncate(0)
		for i := partition; i < len(l.names); i += len(l.workers) {
			b.AddValue(l.names[i], epoch.Add(time.Duration(l.tick)*time.Minute).UnixNano(), level+l.random.NormFloat64(), processor.Origin{})
		}
		w.Observe(&b)
	}
}

// aggregate has the aggregator read and take what the workers have sent, and returns its size.
func (l *familyLoad) aggregate(t testing.TB) (bytes int) {
	for _, data := range l.sent {
		var s processor.Summary
		must(t, s.UnmarshalBinary(data))
		l.aggregator.Add(&s)
		bytes += len(data)
	}
	l.sent = nil
	return bytes
}

func (l *familyLoad) run(t testing.TB, ticks int, level float64) {
	for range ticks {
		l.work(level)
		l.aggregate(t)
	}
}

// pagesOfAnOutage takes every stream to zero, and returns how many incidents become pages.
func (l *familyLoad) pagesOfAnOutage(t testing.TB) int {
	paged := map[string]bool{}
	note := func() (fresh int) {
		for _, d := range l.decisions {
			if d.Severity == processor.Page && !paged[d.Incident] {
				paged[d.Incident] = true
				fresh++
			}
		}
		return fresh
	}
	note()
	l.run(t, 4, 0)
	if open := l.aggregator.Health().Open; open < len(l.names) {
		t.Fatalf("only %d of %d streams alert", open, len(l.names))
	}
	return note()
}

func TestWhenEveryStreamAlertsAtOnceThereIsOnePage(t *testing.T) {
	l := newFamilyLoad(t, 1000, true)
	l.run(t, 100, 100)
	if pages := l.pagesOfAnOutage(t); pages != 1 {
		t.Errorf("%d pages", pages)
	}
}

// BenchmarkFamilies times the aggregator alone, on the healthy ticks of a million streams in 50,000 families.
// It then takes them all to zero. Run it with -benchtime 256x, which includes a census.
func BenchmarkFamilies(b *testing.B) {
	for _, global := range []bool{false, true} {
		b.Run(fmt.Sprint("global=", global), func(b *testing.B) {
			l := newFamilyLoad(b, 50_000, global)
			l.run(b, 60, 100)
			var bytes int
			var slowest time.Duration
			for b.Loop() {
				b.StopTimer()
				l.work(100)
				b.StartTimer()
				began := time.Now()
				bytes += l.aggregate(b)
				slowest = max(slowest, time.Since(began))
			}
			b.ReportMetric(float64(slowest.Milliseconds()), "slowest-ms")
			b.ReportMetric(float64(bytes/b.N), "evidence-B/op")
			b.ReportMetric(float64(l.pagesOfAnOutage(b)), "pages/outage")
		})
	}
}
