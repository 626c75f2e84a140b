package task

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// TransactionalID returns the id under which the owner of a partition publishes.
func (m Monitor) TransactionalID(role Role, partition int) string {
	return m.internal(fmt.Sprintf("%s-%d", role, partition))
}

// begin stands by if the task is new and there is a checkpoint to follow from, and else claims.
func (t *Task) begin(ctx context.Context) error {
	if !t.standby.tried {
		if err := t.standBy(ctx); err != nil || t.phase == Standby || !t.standby.tried {
			return err
		}
	}
	return t.claim(ctx)
}

// claim fences the partition's last owner, and leaves the phase Claiming unless it fails.
func (t *Task) claim(ctx context.Context) error {
	topic, _, err := t.lookUp(ctx)
	if err != nil {
		return err
	}
	// Fence first: that ends the last owner's open transaction, and only then is the mark final.
	producer, err := t.env.Log.Fence(ctx, t.monitor.TransactionalID(t.role, t.key.Partition))
	if err != nil {
		return fmt.Errorf("claiming the partition: %w", err)
	}
	shape, err := t.monitor.shape()
	if err != nil {
		return err
	}
	mark, err := t.markOf(ctx, topic, shape)
	if err != nil {
		return err
	}
	t.topic = topic
	if mark != nil {
		t.topic.ID = cmp.Or(topic.ID, mark.TopicID)
	}
	if err := t.reconcile(ctx, mark, shape); err != nil {
		return err
	}

	if t.reader != nil {
		t.reader.Close()
	}
	t.producer = producer
	t.reader = t.env.Log.NewReader(t.source, t.key.Partition)
	t.page = nil
	t.pace.heard = t.env.Now()
	t.next.topicCheck = t.env.Now().Add(topicCheckEvery)
	t.moveTo(t.position.Offset) // which ends a recovery that starts at the mark
	if mark != nil {
		return nil
	}
	// Write down where this epoch begins before anything depends on it.
	if w, isWorker := t.machine.(*worker); isWorker {
		w.announcePartitions()
	}
	return t.publish(ctx)
}

// markOf returns the partition's mark, or nil where Kafka has none for this very topic. Any mark must
// fit the monitor's settings.
func (t *Task) markOf(ctx context.Context, topic kafka.Topic, shape map[string]string) (*Mark, error) {
	mark, found, err := t.monitor.ReadMark(ctx, t.env.Log, t.role, t.key.Partition)
	if errors.Is(err, errBadNote) {
		t.logger.Error("ignoring the mark", "error", err)
		return nil, nil
	}
	if err != nil || !found {
		return nil, err
	}
	if err := processor.CheckShape(mark.Shape, shape); err != nil || differ(mark.TopicID, topic.ID) {
		return nil, err
	}
	return &mark, nil
}

// reconcile keeps the machine where the mark bears it out, and else restores one. It sets the next phase.
func (t *Task) reconcile(ctx context.Context, mark *Mark, shape map[string]string) error {
	if t.machine != nil && mark != nil {
		switch {
		case t.interrupted == Standby:
			if t.onTheWayTo(mark) {
				return t.takeOver(ctx, mark)
			}
		case mark.at(&t.published): // the transaction in doubt failed, and nobody else has moved the mark
			t.phase = t.interrupted
			return nil
		case t.interrupted != Recovering && mark.at(&t.position):
			t.phase = t.interrupted
			t.confirm() // the transaction in doubt went through
			return nil
		}
	}
	if err := t.restore(ctx, mark, shape); err != nil {
		t.machine = nil
		return err
	}
	t.phase = Recovering
	return nil
}
