package kafka

import (
	"log/slog"
	"slices"
	"sync"
	"time"
)

// tenure tells a group's user what it holds. Partitions are held through a rebalance, and given up
// only when the group must have handed them to someone else.
type tenure struct {
	assigned func(map[string][]int)
	grace    time.Duration // how long partitions are held between generations
	logger   *slog.Logger

	mu      sync.Mutex // held while assigned runs, so that calls come one at a time and in order
	holding bool
	lapse   *time.Timer // nil unless the member is holding between generations
}

// begin announces a generation's partitions.
func (t *tenure) begin(owned map[string][]int) {
	own := make(map[string][]int, len(owned)) // the callback may keep or change it
	for topic, partitions := range owned {
		own[topic] = slices.Clone(partitions)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stopTimer()
	t.holding = true
	t.assigned(own)
}

// suspend notes that the generation is over, and revokes unless another begins in time.
func (t *tenure) suspend() {
	t.mu.Lock()
	defer t.mu.Unlock()
	var lapse *time.Timer
	lapse = time.AfterFunc(t.grace, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.lapse == lapse { // else it was stopped while waiting for the lock
			t.revokeLocked()
		}
	})
	t.lapse = lapse
}

func (t *tenure) revoke() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.revokeLocked()
}

func (t *tenure) revokeLocked() {
	t.stopTimer()
	if t.holding {
		t.holding = false
		t.logger.Warn("out of the consumer group; giving up its partitions until it is joined again")
		t.assigned(nil)
	}
}

// close ensures that no call is under way or to come.
func (t *tenure) close() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stopTimer()
}

func (t *tenure) stopTimer() {
	if t.lapse != nil {
		t.lapse.Stop()
		t.lapse = nil
	}
}
