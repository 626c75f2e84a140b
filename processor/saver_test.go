package processor_test

import (
	"bytes"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// chunkStore stands in for Redis.
type chunkStore struct {
	chunks  [][]byte
	written int // bytes
}

// take stores a sequence's chunks, and calls meanwhile before each.
func (s *chunkStore) take(changed iter.Seq2[int, []byte], meanwhile func()) {
	meanwhile()
	for number, data := range changed {
		s.chunks = append(s.chunks, make([][]byte, max(0, number+1-len(s.chunks)))...)
		s.chunks[number] = slices.Clone(data)
		s.written += len(data)
		meanwhile()
	}
}

func (s *chunkStore) save(saver *processor.Saver, meanwhile func()) {
	count, changed := saver.Freeze()
	s.written = 0
	s.take(changed, meanwhile)
	s.chunks = s.chunks[:count]
}

func chunksOf(w *processor.Worker) [][]byte {
	var s chunkStore
	s.save(w.NewSaver(), func() {})
	return s.chunks
}

func quietWorker(t *testing.T, m processor.Monitor, routes int) *processor.Worker {
	w, err := processor.NewWorker(m, processor.WorkerOptions{Routes: routes, Emit: func(*processor.Summary) {}, Reject: func(processor.Rejection) {}})
	must(t, err)
	return w
}

// The plain twin is Save, called at the moment of the freeze.
func TestChangedChunksAddUpToTheStateAsItWasFrozen(t *testing.T) {
	monitors := everyMethod()
	for _, name := range []string{"auto", "gaussian", "independence", "learned gaussian", "counter", "incidents of gaussian", "ratios", "router", "ignored"} {
		t.Run(name, func(t *testing.T) {
			m, known := monitors[name]
			routes := map[string]int{"router": 2}[name]
			if !known {
				m = monitors["gaussian"]
			}
			if name == "ignored" {
				m.Ignore = &[]processor.Period{{From: time.Unix(0, at("", 30, 0).Time), To: time.Unix(0, at("", 45, 0).Time)}}
			}
			saveThroughTraffic(t, m, routes)
		})
	}
}

func saveThroughTraffic(t *testing.T, m processor.Monitor, routes int) {
	// Copies of the traffic come and go at their own times, so that bands are born, changed, left alone and reused.
	var observations []processor.Observation
	for _, o := range traffic(m) {
		minute := int(time.Duration(o.Time-at("", 0, 0).Time) / time.Minute)
		for copy := range 24 {
			if minute < 100 && (minute+7*copy)%60 < 25 {
				c := o
				c.Stream = fmt.Append(nil, copy, string(o.Stream))
				observations = append(observations, c)
			}
		}
	}
	random, w := rand.New(rand.NewPCG(5, 6)), quietWorker(t, m, routes)
	observe := func(most int) {
		var b processor.Batch
		for range min(random.IntN(most), len(observations)) {
			b.Add(observations[0])
			observations = observations[1:]
		}
		w.Observe(&b)
	}
	sometimes := func() {
		if random.IntN(20) == 0 {
			observe(40)
		}
	}
	var store chunkStore
	saves, prepared, saver := 0, 0, w.NewSaver()
	for ; len(observations) > 0; saves++ {
		observe(600)
		for ahead := saver.Prepare(0); ahead != nil && saves%3 > 0; ahead = saver.Prepare(0) {
			store.take(ahead, sometimes)
			prepared++
		}
		if saves%3 == 0 { // the sequence that Prepare returned is lost
			store, saver = chunkStore{}, w.NewSaver()
		}
		var want bytes.Buffer
		must(t, w.Save(&want))
		store.save(saver, sometimes)
		if !bytes.Equal(slices.Concat(store.chunks...), want.Bytes()) {
			t.Fatalf("save %d is not the state that was frozen", saves)
		}
		if random.IntN(5) == 0 {
			w = quietWorker(t, m, routes)
			saver = w.NewSaver()
			must(t, saver.Restore(&want))
		}
	}
	if saves < 10 || prepared == 0 {
		t.Errorf("%d saves, and %d sequences ahead of them", saves, prepared)
	}
}

func TestACheckpointWritesWhatHasChanged(t *testing.T) {
	const streams = 640
	m, random := monitorOf("auto"), rand.New(rand.NewPCG(7, 8))
	m.Tick, m.Grace = 10*time.Minute, 0
	w, tick := quietWorker(t, m, 0), 0
	feed := func(heard int) {
		var b processor.Batch
		for i := range heard {
			b.Add(at(fmt.Sprint("s", i), float64(10*tick), 100+30*math.Sin(float64(i)+float64(tick)*math.Pi/72)+random.NormFloat64()))
		}
		w.Observe(&b)
		tick++
	}
	for range 3 * 144 {
		feed(streams)
	}
	var store chunkStore
	store.save(w.NewSaver(), func() {})
	whole := store.written

	w = quietWorker(t, m, 0)
	saver := w.NewSaver()
	must(t, saver.Restore(bytes.NewReader(slices.Concat(store.chunks...))))
	written := func(heard int) int {
		feed(heard)
		store.save(saver, func() {})
		return store.written
	}
	var ticks []int
	for range 6 { // an hour, in which slots turn and peaks are taken
		ticks = append(ticks, written(streams))
	}
	if least, most := slices.Min(ticks), slices.Max(ticks); least > 1000*streams || most > whole/2 {
		t.Errorf("after a restore, ticks wrote %v bytes, of %d", ticks, whole)
	}
	written(streams * 6 / 10)
	if some := written(streams * 6 / 10); some > slices.Max(ticks)*7/10 {
		t.Errorf("a tick of six streams in ten wrote %d bytes, and those of all %v", some, ticks)
	}
}
