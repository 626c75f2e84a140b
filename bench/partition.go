//go:build linux

package main

import (
	"io"
	"iter"
	"log"
	"math/rand/v2"
	"os"
	"sync"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// lonePartition is one worker of auto, with what saves it.
type lonePartition struct {
	streams, tick int
	point         []byte // of each value, where they are the readings of series
	random        *rand.Rand
	worker        *processor.Worker
	saver         *processor.Saver
	store         *state.Store
	editor        *state.Editor
	token         state.Token
}

var loneKey = state.Key{Monitor: "stall", Role: "worker"}

func newLonePartition(streams int) *lonePartition {
	p := &lonePartition{streams: streams, random: rand.New(rand.NewPCG(1, 2)), worker: newLoneWorker()}
	p.saver = p.worker.NewSaver()
	p.store = must(state.Open(state.Options{URL: os.Getenv("REDIS_URL"), Prefix: "shiftwatch"}))
	p.editor = p.store.Edit(loneKey)
	p.token = must(p.store.Claim(background, loneKey))
	return p
}

func newLoneWorker() *processor.Worker {
	return must(processor.NewWorker(processor.NewMonitor(loneKey.Monitor, tick), processor.WorkerOptions{
		Emit:   func(*processor.Summary) {},
		Reject: func(r processor.Rejection) { log.Fatalf("a record was refused as %s", r.Reason) },
	}))
}

// nextTick sends a tick's values, and returns how many milliseconds the worker took over the batch that closed a tick. That
// batch comes first: it has the streams that make a majority, whose others have been sent ahead.
func (p *lonePartition) nextTick() (took float64) {
	closed := p.worker.Closed()
	early, closing := p.streams*2/5, p.streams*3/5
	took = p.observe(early, closing)
	if p.tick > 5 && p.worker.Closed().Sub(closed) != tick {
		log.Fatalf("the batch that should close a tick did not, in tick %d", p.tick)
	}
	p.observe(closing, p.streams)
	p.tick++
	p.observe(0, early)
	return took
}

func (p *lonePartition) observe(first, end int) (took float64) {
	var b processor.Batch
	var name []byte
	for stream := first; stream < end; stream++ {
		name = appendName(name[:0], stream)
		b.Add(processor.Observation{Stream: name, Time: startOf(p.tick).UnixNano(), Value: p.random.NormFloat64(), Point: p.point})
	}
	began := time.Now()
	p.worker.Observe(&b)
	return milliseconds(began)
}

// save freezes the worker, and goes on beside it.
func (p *lonePartition) save() *sync.WaitGroup {
	var saving sync.WaitGroup
	chunks, changed := p.saver.Freeze()
	saving.Go(func() {
		p.put(changed)
		check(p.editor.Commit(background, p.token, state.Checkpoint{Chunks: chunks}))
	})
	return &saving
}

func (p *lonePartition) put(changed iter.Seq2[int, []byte]) {
	for number, data := range changed {
		check(p.editor.Put(background, p.token, number, data))
	}
}

// verify checks that all those changes add up to the worker's state.
func (p *lonePartition) verify() {
	p.save().Wait()
	want, got := xxh3.New(), xxh3.New()
	check(p.worker.Save(want))
	check(p.store.Load(background, loneKey, func(_ state.Checkpoint, body io.Reader) error {
		_, err := io.Copy(got, body)
		return err
	}))
	if got.Sum64() != want.Sum64() {
		log.Fatal("the checkpoint in Redis is not the worker's state")
	}
}
