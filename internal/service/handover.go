package service

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

const (
	// smallState is so many bytes of checkpoints that loading them is no pause worth waiting out.
	smallState = 4 << 20
	// quietAfter is how long the input must have paused for no decision to be waiting on the instance.
	quietAfter = 5 * time.Second
	// membersTime is how long a busy broker may take to say who is in the group. With leaveTime it stays under 30 seconds.
	membersTime = 3 * time.Second
)

// handOver writes the checkpoints, leaves the group, and goes on publishing until the other members have taken
// every partition. It reports whether they are left to them. If not, because nobody is there or nothing would be
// gained, the tasks are still to write their last checkpoints.
func (s *Service) handOver(ctx context.Context, group *kafka.Group) (yielded bool) {
	s.mu.Lock()
	leaving := slices.Collect(maps.Values(s.running))
	s.mu.Unlock()
	if len(leaving) == 0 || quiet(s.Tasks(), time.Now()) {
		return false
	}
	if members, _ := s.members(ctx); members < 2 {
		return false
	}
	for _, r := range leaving {
		r.revoke()
	}
	// Each runner ends by itself within leaveTime, which bounds both waits.
	for slices.ContainsFunc(leaving, func(r *runner) bool { return !r.hasEnded() && !r.task.Status().Saved }) {
		sleep(ctx, 10*time.Millisecond)
	}
	if savedBytes(s.Tasks()) < smallState {
		return false
	}

	s.commitOffsets(ctx, group)
	group.Close()
	s.env.Logger.Info("left the group; publishing until the other instances have taken over. A second signal stops at once")
	for slices.ContainsFunc(leaving, func(r *runner) bool { return !r.hasEnded() }) && !quiet(s.Tasks(), time.Now()) {
		if members, err := s.members(ctx); err == nil && members == 0 { // they were stopping too
			return false
		}
		sleep(ctx, 100*time.Millisecond)
	}
	return true
}

func (s *Service) members(ctx context.Context) (int, error) {
	ctx, cancel := context.WithTimeout(ctx, membersTime)
	defer cancel()
	return s.servers.Kafka.Members(ctx, s.config.Kafka.Group)
}

// quiet reports whether the tasks' input has paused. An aggregator cannot tell, as it hears only once a tick.
func quiet(statuses []task.Status, now time.Time) bool {
	readers := slices.DeleteFunc(slices.Clone(statuses), func(s task.Status) bool { return s.Role == task.Aggregator || s.Phase.Restoring() })
	return len(readers) > 0 && !slices.ContainsFunc(readers, func(s task.Status) bool { return s.Lag > 0 || now.Sub(s.Heard) < quietAfter })
}

func savedBytes(statuses []task.Status) (bytes int64) {
	for _, s := range statuses {
		bytes += s.SavedBytes
	}
	return bytes
}
