package processor_test

import (
	"testing"
	"time"
)

func TestAWrongClockAloneOnItsPartitionDoesNotEndTheOthersTests(t *testing.T) {
	const twoDays = 2 * 24 * 60
	p := newPipeline(t, monitorOf("e-value"), 2)
	right, wrong := p.workers[0], p.workers[1]
	for tick := range 10 {
		value := 1.0
		if tick == 7 {
			value = 1e9
		}
		right.Observe(batchOf(at("a", float64(tick), value)))
		wrong.Observe(batchOf(at("fast", float64(twoDays+tick), 1)))
		for range 2 { // as happens between ticks that are longer than idle_after
			right.Idle(epoch.Add(time.Duration(tick)*time.Minute+30*time.Second), 30*time.Second)
		}
	}
	equal(t, "decisions", p.brief(), []string{"7 change a raised"})
}
