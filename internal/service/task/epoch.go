package task

import (
	"context"
	"errors"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// beginEpoch returns the first mark of a new epoch.
func (t *Task) beginEpoch(ctx context.Context, from origin) (Mark, error) {
	now, m := t.env.Now(), t.monitor
	first, end, err := t.env.Log.Offsets(ctx, t.source, t.key.Partition)
	if err != nil {
		return Mark{}, err
	}
	mark := Mark{Epoch: now.UnixNano(), TopicID: t.topic.ID, Base: first}
	switch {
	case from == fromFormerTopic:
		t.logger.Warn("the topic has been deleted and made again; keeping the state, and reading it from its start", "topic", t.source)
	case t.role == Aggregator && m.WarmUp > 0:
		mark.ReportFrom = now.Add(-m.Tick).UTC() // the tick under way began before now
	case t.readsInput():
		aggregator, _, err := m.ReadMark(ctx, t.env.Log, Aggregator, 0)
		if err != nil && !errors.Is(err, errBadNote) {
			return Mark{}, err
		}
		// No tick is decided before every partition has a mark. So this partition has been added to a
		// running monitor, and `start: latest` would skip what it got before it was noticed.
		if !aggregator.Health.Decided.IsZero() {
			end = first
		}
		mark.Base, err = m.startOffset(ctx, t.env, t.key.Partition, first, end)
		if err != nil {
			return Mark{}, err
		}
	}
	mark.Offset = mark.Base
	return mark, nil
}

// startOffset returns where the configuration says that a new monitor starts in its input.
func (m Monitor) startOffset(ctx context.Context, env Env, partition int, first, end int64) (int64, error) {
	switch {
	case m.WarmUp > 0:
		return env.Log.OffsetAt(ctx, m.Topic, partition, env.Now().Add(-m.WarmUp))
	case m.Start == "latest":
		return end, nil
	}
	return first, nil
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// Reset starts a new epoch for every partition of the monitor, which no instance may be running. The
// next start reads the input from where the configuration says, under any settings, and publishes
// nothing about the ticks that were decided before. Checkpoints of the old epoch no longer fit.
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
			mark := Mark{Epoch: env.Now().UnixNano(), TopicID: topic.ID}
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
