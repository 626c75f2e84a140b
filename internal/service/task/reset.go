package task

import (
	"context"
	"errors"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// Reset starts a new life for every partition of the monitor, which no instance may be running. The
// next start reads the input from where the configuration says, under any settings, and publishes
// nothing about the ticks that were decided before. Checkpoints of the old life no longer fit.
func (m Monitor) Reset(ctx context.Context, env Env) error {
	old, _, err := m.ReadMark(ctx, env.Log, Aggregator, 0)
	if err != nil && !errors.Is(err, errBadNote) && !errors.Is(err, kafka.ErrNoTopic) && !Permanent(err) {
		return err
	}
	reportFrom := old.ReportFrom
	if !old.Health.Decided.IsZero() {
		reportFrom = later(reportFrom, old.Health.Decided.Add(1))
	}
	if m.WarmUp > 0 {
		reportFrom = later(reportFrom, env.Now().Add(-m.Tick).UTC())
	}
	// The aggregator goes last. Its mark is the one that a starting instance checks, so a reset that
	// is cut short leaves a changed configuration refused.
	for _, role := range m.Roles() {
		topic, err := env.Log.Topic(ctx, m.Source(role))
		if errors.Is(err, kafka.ErrNoTopic) {
			continue
		} else if err != nil {
			return err
		}
		for partition := range topic.Partitions {
			mark := Mark{Life: env.Now().UnixNano(), TopicID: topic.ID}
			if role == Aggregator {
				mark.ReportFrom = reportFrom
			}
			if err := m.resetPartition(ctx, env, role, partition, mark); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m Monitor) resetPartition(ctx context.Context, env Env, role Role, partition int, mark Mark) error {
	producer, err := env.Log.Fence(ctx, m.TransactionalID(role, partition))
	if err != nil {
		return err
	}
	first, end, err := env.Log.Offsets(ctx, m.Source(role), partition)
	mark.Base = end
	if err == nil && m.Source(role) == m.Topic {
		mark.Base, err = m.startOffset(ctx, env, partition, first, end)
	}
	if err != nil {
		return err
	}
	mark.Offset = mark.Base
	return producer.Publish(ctx, nil, m.MarkGroup(), m.stored(role, partition, mark))
}
