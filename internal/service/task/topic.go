package task

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

const topicCheckEvery = 10 * time.Second

// fetchFailed deals with a fetch that failed because of what has happened to the topic.
func (t *Task) fetchFailed(ctx context.Context, err error) error {
	t.page, t.next.topicCheck = nil, time.Time{}
	lost := errors.Is(err, kafka.ErrOutOfRange)
	if lost || errors.Is(err, kafka.ErrNoTopic) {
		if err := t.checkTopic(ctx); err != nil || t.phase == Claiming {
			return err
		}
	}
	if lost {
		return t.skipLost(ctx)
	}
	return fmt.Errorf("reading %s: %w", t.source, err)
}

// skipLost moves to the nearest offset that the partition still has.
func (t *Task) skipLost(ctx context.Context) error {
	first, end, err := t.env.Log.Offsets(ctx, t.source, t.key.Partition)
	switch from := t.position.Offset; {
	case err != nil:
		return err
	case from < first && first <= t.published.Offset:
		t.logger.Warn("the topic no longer reaches back to the checkpoint or the monitor's start; rebuilding the state from what is left",
			"topic", t.source, "from", from, "to", first)
		t.moveTo(first)
	case from < first:
		t.logger.Error("records were deleted before they were read; going on with the first one left. Lengthen the topic's retention",
			"topic", t.source, "from", from, "to", first)
		t.moveTo(first)
		unread := max(from, t.published.Offset)
		t.deadLetter(deadLetter{Reason: "lost", Offset: unread, Detail: fmt.Sprintf("offsets %d to %d were deleted before they were read", unread, first-1)})
	case from > end:
		t.logger.Error("the partition has lost records that were already read, as after an unclean leader election; going on from its end",
			"topic", t.source, "from", from, "to", end)
		t.published.Offset, t.next.checkpoint = min(t.published.Offset, end), time.Time{}
		t.moveTo(end)
	}
	return nil
}

// checkTopic notices added partitions, and gives up the claim where the topic has been made anew.
func (t *Task) checkTopic(ctx context.Context) error {
	if t.env.Now().Before(t.next.topicCheck) {
		return nil
	}
	topic, err := t.lookUp(ctx)
	if err != nil {
		return err
	}
	if topic.ID != t.topic.ID {
		t.release()
		return nil
	}
	if topic.Partitions > t.topic.Partitions && t.readsInput() && t.role == Worker && t.key.Partition == 0 {
		t.logger.Warn("the topic has gained partitions. A stream whose key has moved learns again, and its old copy counts as a quiet stream until forget_after; input.repartition avoids that",
			"topic", t.source, "partitions", topic.Partitions)
	}
	t.topic, t.next.topicCheck = topic, t.env.Now().Add(topicCheckEvery)
	return nil
}

// lookUp asks about the task's topic. Where that has been deleted, it first saves the machine: the
// mark has gone too, and the records since the last checkpoint cannot be read again.
func (t *Task) lookUp(ctx context.Context) (kafka.Topic, error) {
	topic, err := t.env.Log.Topic(ctx, t.source)
	// A topic may only seem to be missing, so then the checkpoint must imply nothing unpublished.
	gone := err == nil && topic.ID != t.topic.ID || errors.Is(err, kafka.ErrNoTopic) && len(t.outbox.messages) == 0
	// With no mark to prove it, only a token that is still good shows that the task is the owner.
	if gone && t.machine != nil && t.token != "" && !t.position.at(&t.lastSaved) && t.save(ctx) == nil {
		t.lastSaved = t.position
	}
	return topic, err
}
