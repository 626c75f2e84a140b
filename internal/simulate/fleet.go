// Package simulate measures a monitor's error rates and delays on generated streams, and reruns
// the experiments of the papers behind it. Every value goes through the engine that the service
// uses, and every result follows from the seed.
package simulate

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Progress is told when a stage of the work starts, and returns what to call after each of its
// runs, which may be from several goroutines. A nil Progress shows nothing.
type Progress func(stage string, runs int) (done func())

// Effort says how much to simulate.
type Effort struct {
	Runs     int
	Seed     uint64
	Progress Progress
}

// repeat returns the results of e.Runs independent runs, made on all cores. A run's random numbers
// depend on the seed and its number alone, so methods that are compared see the same values.
func repeat[T any](ctx context.Context, e Effort, stage string, run func(context.Context, *rand.Rand) (T, error)) ([]T, error) {
	done := func() {}
	if e.Progress != nil {
		done = e.Progress(stage, e.Runs)
	}
	results := make([]T, e.Runs)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range results {
		group.Go(func() (err error) {
			err = ctx.Err()
			if err == nil {
				results[i], err = run(ctx, rand.New(rand.NewPCG(e.Seed, uint64(i))))
				done()
			}
			return err
		})
	}
	return results, group.Wait()
}

// fleet feeds numbered streams to an engine, one tick at a time.
type fleet struct {
	engine    *processor.Engine
	names     [][]byte
	tick      int   // the last one fed, from 1
	tickNanos int64 // its length
	batch     processor.Batch
	decisions []processor.Decision
	rejected  error
}

func newFleet(m processor.Monitor, streams int, rng *rand.Rand) (*fleet, error) {
	// The name seeds the engine's own randomness, which must differ from run to run. The rest takes
	// out what stands between a record and a tick's value, since the values are generated per tick.
	m.Name = strconv.FormatUint(rng.Uint64(), 36)
	m.Reduce = "mean"
	m.Counter = false
	m.SilenceAfter = 0
	m.MaxStreams = streams

	f := &fleet{tickNanos: int64(m.Tick)}
	for i := range streams {
		f.names = append(f.names, strconv.AppendInt(nil, int64(i), 10))
	}
	var err error
	f.engine, err = processor.NewEngine(m, processor.EngineOptions{
		Emit: func(d processor.Decision) { f.decisions = append(f.decisions, d) },
		Reject: func(_ int, r processor.Rejection) {
			f.rejected = fmt.Errorf("the monitor refused a generated value at tick %d: %v", f.tick, r.Detail)
		},
	})
	return f, err
}

// step gives each stream its value for the next tick. It returns that tick's decisions, which are
// valid until the next step.
func (f *fleet) step(ctx context.Context, value func(stream int) (x, y float64)) ([]processor.Decision, error) {
	f.tick++
	f.batch.Truncate(0)
	for i, name := range f.names {
		x, y := value(i)
		f.batch.Add(processor.Observation{Stream: name, Time: int64(f.tick) * f.tickNanos, Value: x, Paired: y})
	}
	f.decisions = f.decisions[:0]
	f.engine.Observe(0, &f.batch)
	f.engine.Flush()
	if f.rejected != nil {
		return nil, f.rejected
	}
	return f.decisions, ctx.Err()
}

// streamOf returns the number of a decision's stream.
func streamOf(d *processor.Decision) int {
	i, _ := strconv.Atoi(d.Stream) // the fleet wrote the name
	return i
}
