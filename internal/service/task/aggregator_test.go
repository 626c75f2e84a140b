package task

import (
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestAnIncidentAtADecidedTickIsARepeatOnlyWhileTheStateLags(t *testing.T) {
	task := &Task{}
	task.published.Health.Decided = minute(5)
	for _, c := range []struct {
		lagging bool
		minute  int
		want    bool
	}{{true, 4, true}, {true, 5, true}, {true, 9, false}, {false, 5, false}, {false, 9, false}} {
		a := aggregator{task: task, lagging: c.lagging}
		if got := a.repeats(&processor.Decision{Kind: processor.KindIncident, Time: minute(c.minute)}); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
