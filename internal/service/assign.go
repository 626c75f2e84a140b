package service

import (
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

// assignment names a task.
type assignment struct {
	monitor   task.Monitor
	role      task.Role
	partition int
}

// assign starts and stops tasks to match the group's assignment, which is nil while the instance is
// no member. Tasks that stay are not touched, so a rebalance reloads nothing that is still held.
// Nothing waits for a task to stop: the next owner fences it.
func (s *Service) assign(runners *runners, partitions map[string][]int) {
	wanted := map[assignment]bool{}
	for _, m := range s.monitors {
		for _, role := range m.Roles() {
			for _, partition := range partitions[m.Source(role)] {
				if role != task.Aggregator || partition == 0 {
					wanted[assignment{m, role, partition}] = true
				}
			}
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	started, stopped, wasJoined := 0, 0, s.joined
	for a, r := range s.running {
		if !wanted[a] {
			if partitions == nil { // others have had its partitions for a while
				r.stop(nil)
			}
			r.revoke()
			delete(s.running, a)
			stopped++
		}
	}
	for a := range wanted {
		if s.running[a] == nil {
			s.running[a] = s.start(runners, a)
			started++
		}
	}
	s.joined = partitions != nil
	if started+stopped > 0 || s.joined != wasJoined {
		s.env.Logger.Info("partitions assigned", "tasks", len(s.running), "started", started, "stopped", stopped)
	}
}
