package service

import (
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

func TestTheInputIsQuietWhenNoReaderHasWork(t *testing.T) {
	now := time.Now()
	paused := task.Status{Role: task.Worker, Phase: task.Running, Heard: now.Add(-time.Minute)}
	aggregator := task.Status{Role: task.Aggregator, Phase: task.Running}
	for name, c := range map[string]struct {
		statuses []task.Status
		want     bool
	}{
		"all have paused":     {[]task.Status{paused, aggregator}, true},
		"one has just heard":  {[]task.Status{paused, {Role: task.Router, Phase: task.Running, Heard: now}}, false},
		"one has a backlog":   {[]task.Status{paused, {Role: task.Worker, Phase: task.Waiting, Lag: 5}}, false},
		"an aggregator alone": {[]task.Status{aggregator}, false},
	} {
		if got := quiet(c.statuses, now); got != c.want {
			t.Errorf("%s: quiet is %v", name, got)
		}
	}
}
