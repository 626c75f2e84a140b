package streams

import (
	"bytes"
	"context"
	"encoding/json"
	"hash/crc32"
	"slices"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

var epoch = time.Date(2026, 3, 16, 0, 0, 0, 0, time.UTC)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// monitorOf returns a monitor of streams named host/metric. Its gaussian expects N(0, 1).
func monitorOf(detector string, tick time.Duration) processor.Monitor {
	m := processor.NewMonitor(testservers.Name("fleet"), tick)
	m.Grace = 0
	m.Labels = &[]string{"host", "metric"}
	m.Change = processor.NewChange()
	m.Change.Detector = detector
	if detector == "gaussian" {
		m.Change.Mean, m.Change.SD = new(0.0), new(1.0)
	}
	return m
}

func idOf(host, metric string) ID {
	return ID{host + "/" + metric, map[string]string{"host": host, "metric": metric}}
}

// fleet is a monitor's workers and its aggregator, which save as their tasks would.
type fleet struct {
	*Finder
	t          testing.TB
	redis      *miniredis.Miniredis // nil where it is real
	store      *state.Store
	mark       task.Mark
	workers    []*processor.Worker
	aggregator *processor.Aggregator
	decisions  []processor.Decision
}

func newFleet(t testing.TB, m processor.Monitor, partitions int) *fleet {
	redis := miniredis.RunT(t)
	f := fleetAt(t, "redis://"+redis.Addr(), m, partitions)
	f.redis = redis
	return f
}

func fleetAt(t testing.TB, url string, m processor.Monitor, partitions int) *fleet {
	store, err := state.Open(state.Options{URL: url, Prefix: "test"})
	must(t, err)
	monitor := task.Monitor{Monitor: &config.Monitor{Monitor: m, Topic: "metrics"}}
	f := &fleet{Finder: New(monitor, store), t: t, store: store, mark: task.Mark{Epoch: 1, TopicID: "first"}}
	t.Cleanup(func() {
		keys, _ := store.List(context.Background(), m.Name) // which fails where the test has stopped Redis
		for _, key := range keys {
			must(t, store.Delete(context.Background(), key))
		}
		store.Close()
	})
	f.mark.Shape, err = monitor.StreamShape()
	must(t, err)
	f.aggregator, err = processor.NewAggregator(m, partitions, func(d processor.Decision) { f.decisions = append(f.decisions, d) })
	must(t, err)
	for i := range partitions {
		w, err := processor.NewWorker(m, processor.WorkerOptions{
			Partition: i, Emit: f.aggregator.Add, Reject: func(r processor.Rejection) { t.Errorf("rejected: %s", r.Detail) },
		})
		must(t, err)
		f.workers = append(f.workers, w)
	}
	return f
}

func (f *fleet) timeOf(tick int) time.Time { return epoch.Add(time.Duration(tick) * f.monitor.Tick) }

// observe gives a value to the stream with this key, in the partition that its name leads to.
func (f *fleet) observe(key string, tick int, value float64) {
	f.observeIn(int(crc32.ChecksumIEEE([]byte(key))%uint32(len(f.workers))), key, tick, value)
}

func (f *fleet) observeIn(partition int, key string, tick int, value float64) {
	var b processor.Batch
	name, pairs := label.Split([]byte(key))
	b.Add(processor.Observation{Stream: name, Labels: pairs, Time: f.timeOf(tick).UnixNano(), Value: value})
	f.workers[partition].Observe(&b)
}

// pause closes the open ticks, as a task does whose input has stopped.
func (f *fleet) pause() {
	for _, w := range f.workers {
		w.Idle(epoch.AddDate(20, 0, 0), f.monitor.IdleAfter)
	}
}

func (f *fleet) key(role task.Role, partition int) state.Key {
	return state.Key{Monitor: f.monitor.Name, Role: string(role), Partition: partition}
}

func chunksOf(w *processor.Worker) (chunks [][]byte) {
	_, all := w.NewSaver().Freeze()
	for _, data := range all {
		chunks = append(chunks, slices.Clone(data))
	}
	return chunks
}

func (f *fleet) put(key state.Key, chunks ...[]byte) {
	note, err := json.Marshal(struct {
		Version int `json:"v"`
		task.Mark
	}{1, f.mark})
	must(f.t, err)
	token, err := f.store.Claim(f.t.Context(), key)
	must(f.t, err)
	editor := f.store.Edit(key)
	for number, data := range chunks {
		must(f.t, editor.Put(f.t.Context(), token, number, data))
	}
	must(f.t, editor.Commit(f.t.Context(), token, state.Checkpoint{Note: string(note), Chunks: len(chunks)}))
}

func (f *fleet) saveWorkers() {
	for i, w := range f.workers {
		f.put(f.key(task.Worker, i), chunksOf(w)...)
	}
}

func (f *fleet) save() {
	f.saveWorkers()
	var whole bytes.Buffer
	must(f.t, f.aggregator.Save(&whole))
	f.put(f.key(task.Aggregator, 0), slices.Collect(slices.Chunk(whole.Bytes(), wire.ChunkSize))...)
}

func (f *fleet) read(id ID) *Stream {
	f.t.Helper()
	s, err := f.Read(f.t.Context(), id)
	must(f.t, err)
	return s
}

func (f *fleet) all() Found {
	f.t.Helper()
	found, err := f.Search(f.t.Context(), label.Query{}, 0, 1000)
	must(f.t, err)
	return found
}

// keyOf returns the key of a stream with these labels, as a format that describes itself makes it.
func keyOf(pairs ...string) string {
	var name, written []byte
	for i := 0; i < len(pairs); i += 2 {
		name = append(append(name, pairs[i+1]...), '/')
		written = label.AppendPair(written, pairs[i], pairs[i+1])
	}
	return string(label.AppendKey(nil, name[:len(name)-1], written))
}

func last[T any](list []T) T { return list[len(list)-1] }
