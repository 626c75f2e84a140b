package service

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

// stalls holds, by monitor, since when its aggregator has been held up at one tick. A partition that
// is slow is waited for without limit, and its own instance may see nothing wrong, or be gone.
type stalls map[string]stall

type stall struct{ decided, since time.Time }

func (s stalls) concerns(m task.Monitor, statuses []task.Status) []health.Concern {
	for _, status := range statuses {
		h := status.Health
		if status.Monitor != m.Name || status.Role != task.Aggregator || status.Phase != task.Running || h.WaitingFor < 0 {
			continue
		}
		if known, found := s[m.Name]; !found || !known.decided.Equal(h.Decided) {
			s[m.Name] = stall{h.Decided, status.Stepped}
		}
		// By then a healthy partition has either closed a tick or been found idle.
		if waited := status.Stepped.Sub(s[m.Name].since); waited > max(m.Tick, m.IdleAfter)+time.Minute {
			return []health.Concern{{Kind: "stall", Level: slog.LevelWarn, Text: fmt.Sprintf(
				"no tick has been decided for %v, as partition %d of %s has not reported; look at its lag, its instance's log, and any open transaction on it",
				waited.Round(time.Second), h.WaitingFor, m.Source(task.Worker))}}
		}
		return nil
	}
	delete(s, m.Name)
	return nil
}
