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
	cut, truncated := errors.AsType[*kafka.Truncation](err)
	if lost || truncated || errors.Is(err, kafka.ErrNoTopic) {
		if err := t.checkTopic(ctx); err != nil || t.phase == Claiming {
			return err
		}
	}
	if truncated {
		return t.goBack(ctx, cut.Kept)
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
		return t.goBack(ctx, withoutEpoch(end))
	}
	return nil
}

// checkTopic notices added partitions, and gives up the claim where the topic has been made anew.
func (t *Task) checkTopic(ctx context.Context) error {
	if t.env.Now().Before(t.next.topicCheck) {
		return nil
	}
	topic, replaced, err := t.lookUp(ctx)
	if err != nil {
		return err
	}
	if replaced {
		t.release()
		return nil
	}
	if topic.Partitions > t.topic.Partitions && t.readsInput() && t.role == Worker && t.key.Partition == 0 {
		t.logger.Warn("the topic has gained partitions. A stream whose key has moved learns again, and is counted twice until forget_after; input.repartition avoids that",
			"topic", t.source, "partitions", topic.Partitions)
	}
	t.topic, t.next.topicCheck = topic, t.env.Now().Add(topicCheckEvery)
	return nil
}

// lookUp asks about the task's topic. Where that has been deleted, it first saves the machine: the
// mark has gone too, and the records since the last checkpoint cannot be read again.
func (t *Task) lookUp(ctx context.Context) (topic kafka.Topic, replaced bool, err error) {
	topic, replaced, err = t.identify(ctx)
	// A topic may only seem to be missing, so then the checkpoint must imply nothing unpublished.
	gone := replaced || errors.Is(err, kafka.ErrNoTopic) && t.outbox.isEmpty()
	if gone && t.machine != nil {
		t.checkpointWithoutMark(ctx)
	}
	return topic, replaced, err
}
