package service

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

// maxRoutes bounds the traffic of repartitioning, in which every router writes down every route.
const maxRoutes = 32

// OwnTopics returns the topics that a monitor writes, as they are created where they are missing.
func OwnTopics(m task.Monitor, inputPartitions int) []kafka.TopicSpec {
	internal := map[string]string{"cleanup.policy": "delete"}
	topics := []kafka.TopicSpec{
		{Name: m.Source(task.Aggregator), Partitions: 1, Config: internal},
		{Name: m.Output.Topic, Partitions: 1},
		{Name: m.Output.DeadLetters, Partitions: 1, Config: internal},
		{
			Name: m.Alerts(), Partitions: 1, Config: map[string]string{"cleanup.policy": "compact"},
			// Only closed segments are compacted, and each new instance reads all that is left.
			Tuning: map[string]string{"segment.bytes": "16777216", "segment.ms": "3600000"},
		},
	}
	if m.Repartition {
		topics = append(topics, kafka.TopicSpec{Name: m.Source(task.Worker), Partitions: min(inputPartitions, maxRoutes), Config: internal})
	}
	return topics
}

// EnsureTopics creates the monitor's own topics. Its error names every one that it
// may not. It never creates the input topic.
func EnsureTopics(ctx context.Context, client *kafka.Client, m task.Monitor) error {
	input, err := client.Topic(ctx, m.Topic)
	if err != nil {
		return fmt.Errorf("input topic: %w", err)
	}
	for _, spec := range OwnTopics(m, input.Partitions) {
		err = errors.Join(err, client.EnsureTopic(ctx, spec))
	}
	return err
}

// TopicWarnings describes settings of the monitor's topics that weaken its promises. It also returns
// the topics that exist, but whose settings the cluster does not show.
func TopicWarnings(ctx context.Context, client *kafka.Client, m task.Monitor) (warnings, unseen []string) {
	cleanupOf := func(topic string) string {
		settings, err := client.TopicConfig(ctx, topic)
		if settings["cleanup.policy"] == "" && !errors.Is(err, kafka.ErrNoTopic) {
			unseen = append(unseen, topic)
		}
		return settings["cleanup.policy"]
	}
	if strings.Contains(cleanupOf(m.Topic), "compact") {
		warnings = append(warnings, fmt.Sprintf("topic %s is compacted: live decisions are whole, but a replay, or a rebuild after Redis is lost, sees only the records that compaction has left", m.Topic))
	}
	// Where a cluster's policy keeps the service from making its topics, somebody else has.
	for _, spec := range OwnTopics(m, 1) {
		needed := spec.Config["cleanup.policy"]
		if needed == "" {
			continue
		}
		if has := cleanupOf(spec.Name); has != "" && !strings.EqualFold(has, needed) {
			warnings = append(warnings, fmt.Sprintf("topic %s has cleanup.policy=%s, under which Kafka may delete records that are still needed; it should be %s", spec.Name, has, needed))
		}
	}
	if evidence, err := client.Topic(ctx, m.Source(task.Aggregator)); err == nil && evidence.Partitions > 1 {
		warnings = append(warnings, fmt.Sprintf("topic %s has %d partitions, and only the first is used", m.Source(task.Aggregator), evidence.Partitions))
	}
	return warnings, unseen
}
