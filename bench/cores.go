//go:build linux

// Cores. The broker would take much of a second core, so a child process runs the service's own tasks on a log in its
// memory: a worker for each partition, from fetched batches to encoded summaries, and the aggregator. It has one
// partition and one core, or two of each, in turns. Every partition has as many streams, and the rate is taken from the
// end of the warm-up until the last tick is decided. The figure is the median of the pairs' ratios.

package main

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"log"
	"log/slog"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

var apart = flag.String("apart", "", "for the part cores, which starts this program again: the `change` section to run without a broker")

func measureCores() {
	one, _, _ := strings.Cut(*cpus, ",")
	for _, c := range []struct{ name, change string }{{"gaussian", gaussian}, {"auto", auto}} {
		var ones, twos, ratios []float64
		for range *repeat {
			alone, both := rateApart(one, c.change), rateApart(*cpus, c.change)
			ones, twos, ratios = append(ones, alone), append(twos, both), append(ratios, both/alone)
		}
		show(c.name, "%.2f million records a second on one core, %.2f on two (%.2f× to %.2f×)",
			quantile(ones, 0.5)/1e6, quantile(twos, 0.5)/1e6, slices.Min(ratios), slices.Max(ratios))
		judge("two cores against one", "%.2f×", quantile(ratios, 0.5), 1.7, 2)
	}
	emptyRedis()
}

func rateApart(cores, change string) (rate float64) {
	var output bytes.Buffer
	launch(cores, &output, inWork("bench"), "-scale", fmt.Sprint(*scale), "-apart", change).wait()
	must(fmt.Fscan(&output, &rate))
	return rate
}

// runApart is the child. It has a partition for each of its cores, and prints their rate.
func runApart(change string) {
	warmUp, ticks := 20, 300
	if change == auto {
		warmUp, ticks = setup{change: auto}.warmUp(), 100
	}
	f := newFleet("avro", scaled(100_000), func(stream, tick int) float64 {
		if stream%500 < 2 && tick >= warmUp+stream/500%ticks {
			return 1e6 // a young auto is wary of less
		}
		return 0
	})
	c := must(config.Parse("cores", fmt.Appendf(nil, `
kafka: {brokers: "${KAFKA_BROKERS}", group: %s}
redis: {url: "${REDIS_URL}"}
registry: {url: "${REGISTRY_URL}"}
monitors: [{name: %[1]s, input: {topic: %s, stream: host, time: ts, values: value}, change: %s, checkpoint_every: 1h}]
`, unique("cores"), f.topic, change), ""))
	servers, m, workers := must(service.Connect(c)), service.Monitors(c)[0], min(runtime.NumCPU(), partitions)
	env, memory := servers.Env(slog.Default()), newMemoryLog(m, workers)
	env.Log = memory

	var early, late [][]fetch
	for p := range workers {
		early = append(early, f.fetches(p, 0, warmUp, 0))
		late = append(late, f.fetches(p, warmUp, warmUp+ticks, endOf(early[p])))
	}
	debug.FreeOSMemory()
	service.PaceCollector()

	ctx, stop := context.WithCancel(background)
	var running sync.WaitGroup
	var tally task.Tally
	aggregator := task.New(env, m, task.Aggregator, 0, &tally)
	running.Go(func() { stepAll(ctx, aggregator) })
	for p := range workers {
		running.Go(func() { stepAll(ctx, task.New(env, m, task.Worker, p, &tally)) })
	}
	feed := func(fetches [][]fetch, through int) (records int64) {
		memory.mu.Lock()
		for p := range fetches {
			memory.append(m.Topic, p, fetches[p]...)
			records += endOf(fetches[p])
		}
		memory.mu.Unlock()
		for deadline := time.Now().Add(5 * time.Minute); tally.Counts().Records < records || aggregator.Status().Health.Decided.Before(startOf(through-1-unclosed)); {
			if time.Now().After(deadline) {
				log.Fatalf("the tasks have read %d of %d records, and come to a stop", tally.Counts().Records, records)
			}
			time.Sleep(2 * time.Millisecond)
		}
		return records
	}
	before := feed(early, warmUp)
	began := time.Now()
	records := feed(late, warmUp+ticks) - before
	took := time.Since(began)
	stop()
	running.Wait()
	servers.Close()
	if memory.published[m.Output.Topic] == 0 || memory.published[m.Output.DeadLetters] > 0 {
		log.Fatalf("the tasks published %v; want decisions, and no dead letters", memory.published)
	}
	fmt.Println(float64(records) / took.Seconds())
}

func stepAll(ctx context.Context, t *task.Task) {
	for ctx.Err() == nil {
		rest, err := t.Step(ctx, ctx)
		if ctx.Err() == nil {
			check(err)
		}
		time.Sleep(rest)
	}
}

// fetches returns a partition's records of some ticks, a megabyte at a time.
func (f *fleet) fetches(partition, fromTick, toTick int, offset int64) (fetches []fetch) {
	const size = 1 << 20
	s := &f.parts[partition]
	var batch []byte
	for t := fromTick; t < toTick; t++ {
		s.random.Shuffle(len(s.streams), func(i, j int) { s.streams[i], s.streams[j] = s.streams[j], s.streams[i] })
		for first := 0; first < len(s.streams); first += batchRecords {
			messages := f.messages(s, t, first)
			batch = kafka.AppendBatch(batch[:0], offset, messages)
			if len(fetches) == 0 || len(fetches[len(fetches)-1].batches)+len(batch) > size {
				fetches = append(fetches, fetch{from: offset, batches: make([]byte, 0, size)})
			}
			offset += int64(len(messages))
			last := &fetches[len(fetches)-1]
			last.to, last.batches = offset, append(last.batches, batch...)
		}
	}
	return fetches
}
