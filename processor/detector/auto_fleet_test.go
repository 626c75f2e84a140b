package detector_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var fullAuto = flag.Bool("auto.full", false, "run auto's measurements at the size that docs/accuracy.md reports")

// series gives a stream's value at each step, in order.
type series func(step int) float64

// fleet is generated streams under the default monitor.
type fleet struct {
	tick     time.Duration
	patience time.Duration // 0: the default
	steps    int
	streams  []series                 // NaN is no value
	set      func(*processor.Monitor) // nil: the defaults
}

// event is a decision, timed in steps.
type event struct {
	step   int
	stream string
	status processor.Status
	processor.Decision
}

func (e event) String() string {
	return fmt.Sprintf("%s %s at %d (%s %s%s)", e.stream, e.status, e.step, e.Pattern, e.Direction, e.Reason)
}

var monday = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)

func (f fleet) run(t *testing.T) (events []event) {
	t.Helper()
	m := processor.NewMonitor("test", f.tick)
	m.Change = processor.NewChange()
	m.Change.Patience = f.patience
	if f.set != nil {
		f.set(&m)
	}
	engine, err := processor.NewEngine(m, processor.EngineOptions{Emit: func(d processor.Decision) {
		if d.Kind == processor.KindChange {
			events = append(events, event{int(d.Time.Sub(monday) / f.tick), d.Stream, d.Status, d})
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	names := make([][]byte, len(f.streams))
	for i := range names {
		names[i] = fmt.Append(nil, i)
	}
	var batch processor.Batch
	for step := range f.steps {
		now := monday.Add(time.Duration(step) * f.tick).UnixNano()
		batch.Truncate(0)
		for i, value := range f.streams {
			if x := value(step); !math.IsNaN(x) {
				batch.Add(processor.Observation{Stream: names[i], Time: now, Value: x})
			}
		}
		engine.Observe(0, &batch)
	}
	engine.Flush()
	return events
}

// raisedIn returns the distinct steps in [from, to) at which the stream was raised, or any if it is "".
func raisedIn(events []event, stream string, from, to int) (steps []int) {
	for _, e := range events {
		if e.status == processor.Raised && e.step >= from && e.step < to && (stream == "" || e.stream == stream) {
			steps = append(steps, e.step)
		}
	}
	return slices.Compact(steps)
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 5)) }
