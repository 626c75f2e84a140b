package task

import (
	"context"
	"errors"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// Reset starts a new epoch for every partition of the monitor, which no instance may be running, and clears
// its open alerts and incidents. It returns their number. The next start reads the input from where the configuration
// says, under any settings, and publishes nothing about the ticks that were decided before. Checkpoints of the old
// epoch no longer fit.
func (m Monitor) Reset(ctx context.Context, env Env) (cleared int, err error) {
	// The aggregator goes last. Its mark is the one that a starting instance checks, so a reset that
	// is cut short leaves a changed configuration refused.
	for _, role := range m.Roles() {
		topic, err := env.Log.Topic(ctx, m.Source(role))
		if errors.Is(err, kafka.ErrNoTopic) {
			continue
		} else if err != nil {
			return 0, err
		}
		for partition := range topic.Partitions {
			n, err := m.resetPartition(ctx, env, role, partition, topic)
			if err != nil {
				return 0, err
			}
			cleared += n
		}
	}
	return cleared, nil
}

func (m Monitor) resetPartition(ctx context.Context, env Env, role Role, partition int, topic kafka.Topic) (cleared int, err error) {
	producer, err := env.Log.Fence(ctx, m.TransactionalID(role, partition))
	if err != nil {
		return 0, err
	}
	first, end, err := env.Log.Offsets(ctx, m.Source(role), partition)
	mark := Mark{Epoch: env.Now().UnixNano(), TopicID: topic.ID, Base: end}
	if err == nil && m.Source(role) == m.Topic {
		mark.Base, err = m.startOffset(ctx, env, partition, first, end)
	}
	var messages []kafka.Message
	if err == nil && role == Aggregator && partition == 0 {
		messages, cleared, err = m.endEpoch(ctx, env, &mark)
	}
	if err != nil {
		return 0, err
	}
	mark.Offset = mark.Base
	return cleared, producer.Publish(ctx, messages, m.MarkGroup(), m.stored(role, partition, mark))
}

// endEpoch returns the messages that clear what the aggregator has left open, and says in its next mark where to go on.
func (m Monitor) endEpoch(ctx context.Context, env Env, next *Mark) (messages []kafka.Message, cleared int, err error) {
	old, _, err := m.ReadMark(ctx, env.Log, Aggregator, 0)
	if err != nil && !errors.Is(err, errBadNote) && !Permanent(err) {
		return nil, 0, err
	}
	next.Reset = true
	next.Open = newLedger(m, next.Epoch).digest
	next.ReportFrom = old.ReportFrom
	if !old.Health.Decided.IsZero() {
		next.ReportFrom = later(next.ReportFrom, old.Health.Decided.Add(1))
	}
	if m.WarmUp > 0 {
		next.ReportFrom = later(next.ReportFrom, env.Now().Add(-m.Tick).UTC())
	}

	open, err := m.openNotices(ctx, env.Log, nil)
	if err != nil && !errors.Is(err, kafka.ErrNoTopic) {
		return nil, 0, err
	}
	if len(open) == 0 {
		return nil, 0, nil
	}
	encode, err := NewEncoder(ctx, m.Output, env.Registry, func(text string) { env.Logger.Warn(text) })
	if err != nil {
		return nil, 0, err
	}
	notice := m.Notices(func(message kafka.Message) { messages = append(messages, message) })
	for _, d := range m.clearings(open, old.Health.Decided) {
		message, err := encode(d)
		if err != nil {
			return nil, 0, err
		}
		messages = append(messages, message)
		notice(d, old.Epoch)
	}
	return messages, len(open), nil
}
