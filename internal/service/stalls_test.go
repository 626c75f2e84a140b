package service

import (
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

func TestAPartitionThatHoldsDecisionsUpIsNamed(t *testing.T) {
	c, err := config.Parse("test", []byte("monitors: [{name: m, input: {topic: in}}]"), ".")
	if err != nil {
		t.Fatal(err)
	}
	minute := func(n int) time.Time { return time.Unix(int64(60*n), 0) }
	s := stalls{}
	for _, step := range []struct {
		now, decided, waitingFor int
		says                     string
	}{
		{0, 0, -1, ""}, {10, 0, -1, ""}, // a quiet topic is no stall
		{11, 0, 3, ""}, {13, 0, 3, ""}, {14, 0, 3, "for 3m0s, as partition 3 of in"},
		{15, 1, 3, ""}, // it is slow, but moves
	} {
		var said string
		for _, concern := range s.concerns(Monitors(c)[0], []task.Status{{
			Monitor: "m", Role: task.Aggregator, Phase: task.Running, Stepped: minute(step.now),
			Health: health.Snapshot{Decided: minute(step.decided), WaitingFor: step.waitingFor},
		}}) {
			said += concern.Text
		}
		if !strings.Contains(said, step.says) || step.says == "" && said != "" {
			t.Errorf("at minute %d: %q, want %q", step.now, said, step.says)
		}
	}
}
