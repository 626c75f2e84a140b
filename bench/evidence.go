//go:build linux

package main

import (
	"fmt"
	"log"
	"math/rand/v2"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// measureEvidence runs the engine in this process, where a thousand partitions are cheap. The
// summaries pass through their encoding, as they do on the evidence topic.
func measureEvidence() {
	for _, c := range []struct {
		detector            string
		streams, partitions int
	}{
		{"gaussian", 10_000, 4}, {"gaussian", 100_000, 4}, {"gaussian", 1_000_000, 4}, {"gaussian", 1_000_000, 1000},
		{"auto", 10_000, 4}, {"auto", 100_000, 4}, {"auto", 100_000, 1},
	} {
		e := newEngine(c.detector, scaled(c.streams), c.partitions)
		e.run(must(e.monitor.Outline()).WarmUp+30, 0)
		show(fmt.Sprintf("%s, %s on %s", c.detector, count(e.streams), count(c.partitions)), "%v", e.run(10, 0))
		if c.partitions == 1000 {
			e.run(2, 40) // the ticks that close lag two behind
			show("  as every stream alerts", "%v", e.run(1, 40))
			show("  while they all stay raised", "%v", e.run(2, 40))
		}
	}
}

type engine struct {
	monitor       processor.Monitor
	workers       []*processor.Worker
	aggregator    *processor.Aggregator
	streams, tick int
	summaries     [][]byte
	random        *rand.Rand
}

func newEngine(detector string, streams, partitions int) *engine {
	m := processor.NewMonitor("bench", tick)
	m.Change = processor.NewChange()
	m.Change.Detector = detector
	if detector == "gaussian" {
		m.Change.Mean, m.Change.SD = new(0.0), new(1.0)
	}
	e := &engine{monitor: m, streams: streams, random: rand.New(rand.NewPCG(1, 1))}
	e.aggregator = must(processor.NewAggregator(m, partitions, func(processor.Decision) {}))
	for partition := range partitions {
		e.workers = append(e.workers, must(processor.NewWorker(m, processor.WorkerOptions{
			Partition: partition,
			Emit:      func(s *processor.Summary) { e.summaries = append(e.summaries, must(s.AppendBinary(nil))) },
			Reject:    func(r processor.Rejection) { log.Fatal(r.Detail) },
		})))
	}
	return e
}

// traffic is the mean over some ticks.
type traffic struct {
	bytes      int
	aggregator time.Duration // CPU, without the collector's own threads
}

func (t traffic) String() string {
	return fmt.Sprintf("%11s bytes a tick, %8.2f ms in the aggregator", count(t.bytes), t.aggregator.Seconds()*1000)
}

func (e *engine) run(ticks int, shift float64) (total traffic) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var batch processor.Batch
	var name []byte
	for range ticks {
		now := startOf(e.tick).UnixNano()
		for partition, w := range e.workers {
			batch.Truncate(0)
			for stream := partition; stream < e.streams; stream += len(e.workers) {
				name = appendName(name[:0], stream)
				batch.Add(processor.Observation{Stream: name, Time: now, Value: e.random.NormFloat64() + shift})
			}
			w.Observe(&batch)
		}
		began := threadCPU()
		for _, data := range e.summaries {
			s := new(processor.Summary)
			check(s.UnmarshalBinary(data))
			e.aggregator.Add(s)
			total.bytes += len(data)
		}
		total.aggregator += threadCPU() - began
		e.summaries, e.tick = nil, e.tick+1
	}
	return traffic{total.bytes / ticks, total.aggregator / time.Duration(ticks)}
}

// threadCPU returns the CPU time of the calling thread.
func threadCPU() time.Duration {
	var now unix.Timespec
	check(unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now))
	return time.Duration(now.Nano())
}

func count(n int) string { return message.NewPrinter(language.English).Sprint(n) }
