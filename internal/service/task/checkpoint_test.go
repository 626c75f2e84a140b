package task

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

func TestDecisionsGoOnWhileASaveHangs(t *testing.T) {
	c := started(t, 1, "checkpoint_every: 1s, "+plain)
	c.write(0, 5, 0, 0)
	i := slices.IndexFunc(c.actors, func(a *actor) bool { return a.task.role == Worker })
	a := c.actors[i]
	for a.saveStep() != "sending changes" {
		c.turn()
	}
	hanging, frozen := a.job, a.task.save.frozen.Offset
	a.job = nil
	c.write(5, 20, 0, 0)
	c.runUntilDecided(17)

	a.job = hanging
	for a.job == hanging {
		a.stepJob()
	}
	if saved := c.redis.checkpoints[a.task.key]; saved.Offset != frozen || frozen >= a.task.position.Offset {
		t.Errorf("it froze at offset %d, and saved %d", frozen, saved.Offset)
	}
}

func TestADamagedCheckpointIsReplacedWhileItsTaskRuns(t *testing.T) {
	c := started(t, 1, "checkpoint_every: 1s, "+plain)
	key := state.Key{Monitor: "m", Role: string(Worker)}
	c.write(0, 5, 0, 0)
	c.runUntil("it is saved", func() bool { return c.redis.checkpoints[key].Offset > 0 })
	c.damage(key)
	tick := 5
	c.runUntil("it is replaced", func() bool {
		c.write(tick, tick+1, 0, 0)
		tick++
		return !c.redis.checkpoints[key].damaged
	})
	if !strings.Contains(c.log.String(), damagedLog) {
		t.Error("the log does not say so")
	}
}

// The simulation takes turns, so this is where the race detector sees a job beside its worker.
func TestAJobSavesWhatWasFrozenWhileTicksClose(t *testing.T) {
	store, err := state.Open(state.Options{URL: "redis://" + miniredis.RunT(t).Addr(), Prefix: "test"})
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	m := processor.NewMonitor("m", time.Minute)
	m.Change = processor.NewChange()
	m.Change.Detector, m.Change.Mean, m.Change.SD = "gaussian", new(0.0), new(1.0)
	w, err := processor.NewWorker(m, processor.WorkerOptions{Emit: func(*processor.Summary) {}, Reject: func(processor.Rejection) {}})
	if err != nil {
		t.Fatal(err)
	}
	random, tick := rand.New(rand.NewPCG(1, 2)), 0
	nextTick := func() {
		var b processor.Batch
		for stream := range 1500 + 10*min(tick, 50) {
			b.AddValue(fmt.Append(nil, "s", stream), minute(tick).UnixNano(), random.NormFloat64(), processor.Origin{})
		}
		w.Observe(&b)
		tick++
	}
	task := &Task{env: Env{Store: Redis(store)}, key: state.Key{Monitor: "m", Role: "worker"}, machine: &worker{Worker: w}}
	task.forgetChunks()
	for range 4 {
		nextTick()
		var want bytes.Buffer
		err := w.Save(&want)
		count, changed := task.chunks.saver.Freeze()
		j := task.beside(t.Context(), func(ctx context.Context) error {
			return task.chunks.commit(ctx, changed, state.Checkpoint{Chunks: count})
		})
		for !j.done.Load() {
			nextTick()
		}
		var got []byte
		err = errors.Join(err, j.err, store.Load(t.Context(), task.key, func(_ state.Checkpoint, body io.Reader) (err error) {
			got, err = io.ReadAll(body)
			return err
		}))
		if err != nil || !bytes.Equal(got, want.Bytes()) {
			t.Fatalf("Redis has %d bytes that are not the %d frozen; error: %v", len(got), want.Len(), err)
		}
	}
}
