package kafka

import (
	"log/slog"
	"slices"
	"sync"
	"time"
)

// ownership tells a group's user what it holds. Partitions are held through a rebalance, and given up
// only when the group must have handed them to someone else.
type ownership struct {
	assigned func(map[string][]int)
	grace    time.Duration // how long partitions are held between generations
	logger   *slog.Logger

	mu      sync.Mutex // held while assigned runs, so that calls come one at a time and in order
	holding bool
	lapse   *time.Timer // nil unless the member is holding between generations
}

// begin announces a generation's partitions.
func (o *ownership) begin(owned map[string][]int) {
	own := make(map[string][]int, len(owned)) // the callback may keep or change it
	for topic, partitions := range owned {
		own[topic] = slices.Clone(partitions)
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.stopTimer()
	o.holding = true
	o.assigned(own)
}

// suspend notes that the generation is over, and revokes unless another begins in time.
func (o *ownership) suspend() {
	o.mu.Lock()
	defer o.mu.Unlock()
	var lapse *time.Timer
	lapse = time.AfterFunc(o.grace, func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		if o.lapse == lapse { // else it was stopped while waiting for the lock
			o.revokeLocked()
		}
	})
	o.lapse = lapse
}

func (o *ownership) revoke() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.revokeLocked()
}

func (o *ownership) revokeLocked() {
	o.stopTimer()
	if o.holding {
		o.holding = false
		o.logger.Warn("out of the consumer group; giving up its partitions until it is joined again")
		o.assigned(nil)
	}
}

// close ensures that no call is under way or to come.
func (o *ownership) close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.stopTimer()
}

func (o *ownership) stopTimer() {
	if o.lapse != nil {
		o.lapse.Stop()
		o.lapse = nil
	}
}
