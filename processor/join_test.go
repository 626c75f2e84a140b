package processor_test

import (
	"testing"
	"time"
)

func TestAFastDeviceAloneOnItsPartitionTakesNobodyWithIt(t *testing.T) {
	for _, fast := range []int{10, 23 * 60, 2 * 24 * 60} {
		p := newPipeline(t, monitorOf("e-value"), 3)
		right, wrong, empty := p.workers[0], p.workers[1], p.workers[2]
		for tick := range 12 {
			value := 1.0
			if tick == 7 {
				value = 1e9
			}
			right.Observe(batchOf(at("a", float64(tick), value)))
			wrong.Observe(batchOf(at("fast", float64(fast+tick), 1)))
			wall := epoch.Add(time.Duration(tick)*time.Minute + 30*time.Second)
			for range 2 { // as happens between ticks that are longer than idle_after
				right.Idle(wall, 30*time.Second)
				wrong.Idle(wall, 30*time.Second)
				empty.Idle(wall, time.Hour)
			}
		}
		equal(t, "decisions", p.brief(), []string{"7 change a raised"})
	}
}

func TestMostStreamsMayRunAheadOfTheWallClock(t *testing.T) {
	p := newPipeline(t, monitorOf("gaussian"), 3)
	p.workers[0].Observe(batchOf(rounds("a", 2, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9)...))
	p.workers[1].Observe(batchOf(rounds("b", 1, 0, 1)...))
	for range 2 {
		p.workers[1].Idle(epoch.Add(2*time.Minute), time.Minute)
		p.workers[2].Idle(epoch.Add(2*time.Minute), time.Minute)
	}
	if p.decided() != 7 {
		t.Errorf("decided through minute %g", p.decided())
	}
}
