package task

import (
	"context"
	"errors"
	"time"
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
