package task

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// backlog is a worker's task with no servers, and a fleet that reports once a tick in a new order.
type backlog struct {
	task    *Task
	format  string
	streams []int
	random  *rand.Rand
	tick    int64
}

func newBacklog(t testing.TB, format, change string, streams, warmUp int) *backlog {
	t.Helper()
	registry := srfake.New()
	t.Cleanup(registry.Close)
	registry.SeedSchema("readings-value", 1, 1, sr.Schema{Schema: `{"type": "record", "name": "Reading", "fields": [
		{"name": "host", "type": "string"}, {"name": "ts", "type": "long"}, {"name": "value", "type": "double"}]}`})
	c, err := config.Parse("speed.yaml", fmt.Appendf(nil, `
registry: {url: %q}
monitors: [{name: speed, input: {topic: readings, stream: host, time: ts}, change: %s}]`, registry.URL(), change), "")
	if err != nil {
		t.Fatal(err)
	}
	env := Env{Now: time.Now, Logger: slog.New(slog.DiscardHandler)}
	env.Registry, err = schema.NewRegistry(c.Registry)
	if err != nil {
		t.Fatal(err)
	}
	b := &backlog{format: format, random: rand.New(rand.NewPCG(1, 1)), tick: 29_000_000}
	b.streams, b.task = b.random.Perm(streams), New(env, Monitor{&c.Monitors[0], "group"}, Worker, 0, &Tally{})
	b.task.machine, err = newWorker(t.Context(), b.task)
	if err != nil {
		t.Fatal(err)
	}
	for range warmUp {
		b.apply(t, b.fetch())
	}
	return b
}

// fetch returns the next tick's records as a broker would send them.
func (b *backlog) fetch() (batches []byte) {
	b.tick++
	b.random.Shuffle(len(b.streams), func(i, j int) { b.streams[i], b.streams[j] = b.streams[j], b.streams[i] })
	offset, millis := b.tick*int64(len(b.streams)), b.tick*60_000
	for streams := range slices.Chunk(b.streams, 1000) {
		var messages []kafka.Message
		for _, stream := range streams {
			name, x := fmt.Appendf(nil, "host-%07d", stream), b.random.NormFloat64()
			value := append([]byte{0, 0, 0, 0, 1, byte(2 * len(name))}, name...)
			value = binary.LittleEndian.AppendUint64(binary.AppendVarint(value, millis), math.Float64bits(x))
			if b.format == "json" {
				value = fmt.Appendf(nil, `{"host":"%s","ts":%d,"value":%v}`, name, millis, x)
			}
			messages = append(messages, kafka.Message{Key: name, Value: value})
		}
		batches, offset = kafka.AppendBatch(batches, offset, messages), offset+int64(len(messages))
	}
	return batches
}

func (b *backlog) apply(t testing.TB, batches []byte) {
	b.task.page = kafka.NewRawPage(batches, 0)
	for b.task.page != nil {
		b.task.outbox = outbox{}
		if err := b.task.applyPage(t.Context(), anyRecords); err != nil {
			t.Fatal(err)
		}
	}
}

func TestFromFetchedBytesToSummaryNothingIsAllocatedForARecord(t *testing.T) {
	const streams, runs = 5000, 3
	for _, format := range []string{"avro", "json"} {
		b := newBacklog(t, format, "{detector: gaussian, mean: 0, sd: 1, alpha: 1e-30}", streams, 5)
		var ticks [][]byte
		for range runs + 1 {
			ticks = append(ticks, b.fetch())
		}
		allocations := testing.AllocsPerRun(runs, func() {
			b.apply(t, ticks[0])
			ticks = ticks[1:]
		})
		if sent := b.task.outbox.messages; len(sent) != 1 || len(b.task.position.DeadLetters) > 0 {
			t.Errorf("%s: a tick sent %d messages and dead letters %v; want one summary", format, len(sent), b.task.position.DeadLetters)
		}
		if allocations > 20 {
			t.Errorf("%s: %v allocations for a tick of %d records", format, allocations, streams)
		}
	}
}

// BenchmarkPage is the worker's whole path, from fetched bytes to an encoded summary. Its fastest
// tick says the most on a busy machine.
func BenchmarkPage(b *testing.B) {
	const streams, gaussian = 25_000, "{detector: gaussian, mean: 0, sd: 1}"
	for _, c := range []struct {
		name, format, change string
		warmUp               int
	}{{"avro", "avro", gaussian, 10}, {"json", "json", gaussian, 10}, {"auto", "avro", "{detector: auto}", 60}} {
		b.Run(c.name, func(b *testing.B) {
			l, fastest := newBacklog(b, c.format, c.change, streams, c.warmUp), time.Hour
			for b.Loop() {
				b.StopTimer()
				batches := l.fetch()
				b.StartTimer()
				began := time.Now()
				l.apply(b, batches)
				fastest = min(fastest, time.Since(began))
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*streams), "ns/record")
			b.ReportMetric(float64(fastest)/streams, "fastest-ns/record")
		})
	}
}
