package service

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

const (
	watchEvery = 2 * time.Second
	// repeatConcernAfter is how often a lasting concern about a monitor's data is logged.
	repeatConcernAfter = 10 * time.Minute
	minRecordsToJudge  = 10
)

// watch does the instance's periodic chores until ctx ends.
func (s *Service) watch(ctx context.Context, group *kafka.Group) {
	s.checkEviction(ctx)
	stalls := stalls{}
	logged, counted := map[[2]string]time.Time{}, map[string]task.Counts{}
	for sleep(ctx, watchEvery) {
		s.commitOffsets(ctx, group)
		for _, m := range s.monitors {
			for _, c := range append(s.concerns(m, counted), stalls.concerns(m, s.Tasks())...) {
				if key := [2]string{m.Name, c.Kind}; time.Since(logged[key]) >= repeatConcernAfter {
					logged[key] = time.Now()
					s.env.Logger.Log(ctx, c.Level, c.Text, "monitor", m.Name)
				}
			}
		}
	}
}

func (s *Service) checkEviction(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, watchEvery) // only a deadline interrupts a Redis that hangs
	defer cancel()
	if policy, _ := s.servers.Store.EvictionPolicy(ctx); strings.HasPrefix(policy, "allkeys") {
		s.env.Logger.Warn("Redis may evict checkpoints; set maxmemory-policy to noeviction", "policy", policy)
	}
}

// concerns looks at what has been read since the counts, which it moves on once there is enough to judge.
func (s *Service) concerns(m task.Monitor, counted map[string]task.Counts) (concerns []health.Concern) {
	if now, before := s.Counts(m.Name), counted[m.Name]; now.Records-before.Records >= minRecordsToJudge {
		counted[m.Name] = now.Clone()
		for reason := range now.DeadLetters {
			now.DeadLetters[reason] -= before.DeadLetters[reason]
		}
		concerns = health.DeadLetterConcerns(now.Records-before.Records, now.DeadLetters, now.Examples)
		for i := range concerns {
			concerns[i].Text += fmt.Sprintf("; see topic %s", m.Output.DeadLetters)
		}
		if now.Skipped["absent"] > 0 || m.Measures != nil {
			concerns = append(concerns, health.UnseenConcerns(now.Unseen)...)
		}
	}
	for _, status := range s.Tasks() {
		if status.Monitor == m.Name && status.Role == task.Aggregator {
			concerns = append(concerns, status.Health.Concerns(m.Change)...)
		}
	}
	return concerns
}

// commitOffsets tells the group how far each partition has been read, for lag dashboards alone.
// Where monitors share a topic, the slowest counts.
func (s *Service) commitOffsets(ctx context.Context, group *kafka.Group) {
	offsets := map[string]map[int]int64{}
	for _, status := range s.Tasks() {
		if status.Offset < 0 {
			continue
		}
		if offsets[status.Topic] == nil {
			offsets[status.Topic] = map[int]int64{}
		}
		if other, shared := offsets[status.Topic][status.Partition]; !shared || status.Offset < other {
			offsets[status.Topic][status.Partition] = status.Offset
		}
	}
	if len(offsets) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, watchEvery)
	defer cancel()
	if err := group.Commit(ctx, offsets); err != nil {
		s.env.Logger.Debug("could not commit the group's offsets", "error", err)
	}
}
