package service

import (
	"log/slog"
	"sync"
	"time"
)

// repeatWarningAfter is how often a lasting trouble is logged.
const repeatWarningAfter = 30 * time.Second

// troubles logs the failures of a monitor's tasks as one, since an outage hits them all.
type troubles struct {
	logger   *slog.Logger
	mu       sync.Mutex
	monitors map[string]*trouble
}

type trouble struct {
	failing map[string]bool // by task
	logged  time.Time
}

func newTroubles(logger *slog.Logger) *troubles {
	return &troubles{logger: logger, monitors: map[string]*trouble{}}
}

// note takes the outcome of a task's attempt.
func (t *troubles) note(monitor, task string, err error) {
	if err == nil {
		if t.forget(monitor, task) {
			t.logger.Info("working again", "monitor", monitor)
		}
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.monitors[monitor] == nil {
		t.monitors[monitor] = &trouble{failing: map[string]bool{}}
	}
	m := t.monitors[monitor]
	m.failing[task] = true
	if time.Since(m.logged) >= repeatWarningAfter {
		m.logged = time.Now()
		t.logger.Warn("waiting, and will try again", "monitor", monitor, "task", task, "error", err)
	}
}

// forget reports whether the task was the monitor's last in trouble.
func (t *troubles) forget(monitor, task string) (last bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	m := t.monitors[monitor]
	if m == nil {
		return false
	}
	delete(m.failing, task)
	if len(m.failing) == 0 {
		delete(t.monitors, monitor)
	}
	return len(m.failing) == 0
}
