package processor_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// outbreakOf runs 40 streams for 60 ticks, of which the first is high from tick 20 on.
func outbreakOf(t *testing.T, present func(tick, stream int) bool) (processor.Health, *record) {
	m := processor.NewMonitor("test", time.Minute)
	m.Outbreak = processor.NewOutbreak()
	m.Outbreak.Window, m.Outbreak.Permutations = 7, 99
	e, r := newEngine(t, m, processor.EngineOptions{})
	random := rand.New(rand.NewPCG(1, 2))
	for tick := range 60 {
		for i := range 40 {
			o := at(fmt.Sprint("s", i), float64(tick), random.NormFloat64())
			if i == 0 && tick >= 20 {
				o.Value += 6
			}
			if present(tick, i) {
				e.Observe(0, batchOf(o))
			}
		}
	}
	e.Flush()
	r.decisions = slices.DeleteFunc(r.decisions, func(d processor.Decision) bool { return d.Stream != "s0" })
	return e.Health(), r
}

func TestTicksWithoutAnyValueAreNoPartOfAWindow(t *testing.T) {
	h, r := outbreakOf(t, func(tick, _ int) bool { return tick%7 < 5 })
	if len(r.decisions) != 1 || r.decisions[0].Status != processor.Raised || h.NoWindow {
		t.Errorf("decisions: %v", r.brief())
	}
}

func TestAStreamWithAGapSitsOutItsWindows(t *testing.T) {
	_, r := outbreakOf(t, func(tick, stream int) bool { return tick != 40 || stream != 0 })
	equal(t, "decisions", r.brief()[1:], []string{"40 outbreak s0 cleared", "47 outbreak s0 raised"})
	if p := r.decisions[1].PValue; p != nil {
		t.Errorf("a stream that was not tested has the p-value %v", *p)
	}
}

func TestAnOutbreakTestThatCannotRunSaysSo(t *testing.T) {
	if h, _ := outbreakOf(t, func(tick, stream int) bool { return (tick+stream)%3 > 0 }); !h.NoWindow {
		t.Errorf("health: %+v", h)
	}
}
