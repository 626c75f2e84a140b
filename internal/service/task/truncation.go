package task

import (
	"context"
	"errors"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// rewind moves the mark back to where its partition's log has been truncated.
func (m *Mark) rewind(kept kafka.Span) {
	m.Offset = min(m.Offset, kept.To)
	m.Base = min(m.Base, kept.To)
	m.LastRead = kept
	m.Truncations++
}

// goBack deals with the loss of records that the machine has taken. It keeps what it has learnt from
// them, since their output is published, and reads the records that have their offsets now.
func (t *Task) goBack(ctx context.Context, kept kafka.Span) error {
	if t.phase == Standby {
		return &kafka.Truncation{Kept: kept}
	}
	if t.recovering() {
		// The mark goes first, or the new records below it would pass for published.
		if err := t.verifyMark(ctx, kept.To); err != nil {
			return err
		}
		if t.published.Offset < kept.To { // the mark has an epoch to go by, where the machine has none
			kept = t.published.LastRead
		}
	} else {
		t.logTruncation(t.position.Offset, kept.To)
	}
	t.position.rewind(kept)
	if w, isWorker := t.machine.(*worker); isWorker {
		w.lastDead = -1
	}
	t.next.checkpoint = time.Time{} // the log cannot give this state again
	t.moveTo(t.position.Offset)
	return nil
}

// verifyMark ends a recovery earlier where the log has lost records below the mark. The log is known
// to reach the given offset.
func (t *Task) verifyMark(ctx context.Context, reaches int64) error {
	err := t.env.Log.Verify(ctx, t.source, t.key.Partition, t.published.LastRead)
	if err == nil && reaches < t.published.Offset {
		err = t.verifyLength(ctx, t.published.Offset)
	}
	cut, truncated := errors.AsType[*kafka.Truncation](err)
	if !truncated || t.phase == Standby {
		return err
	}
	t.logTruncation(t.published.Offset, cut.Kept.To)
	t.published.rewind(cut.Kept)
	t.next.renew = time.Time{}
	return nil
}

// verifyLength returns a *kafka.Truncation if the log ends before the offset. Without leader epochs
// there is no other sign of one.
func (t *Task) verifyLength(ctx context.Context, offset int64) error {
	_, end, err := t.env.Log.Offsets(ctx, t.source, t.key.Partition)
	if err != nil || end >= offset {
		return err
	}
	return &kafka.Truncation{Kept: withoutEpoch(end)}
}

func withoutEpoch(end int64) kafka.Span { return kafka.Span{Epoch: -1, From: end, To: end} }

// resumeAt returns where to read on from a checkpoint. One from before a truncation that the mark
// has got over may stand beyond the mark, at an offset that now means another record.
func (t *Task) resumeAt(ctx context.Context, saved, mark Mark) (Mark, error) {
	if saved.Truncations >= mark.Truncations {
		return saved, nil
	}
	err := t.env.Log.Verify(ctx, t.source, t.key.Partition, saved.LastRead)
	if cut, truncated := errors.AsType[*kafka.Truncation](err); truncated {
		saved.rewind(cut.Kept)
	} else if err != nil {
		return Mark{}, err
	}
	saved.Offset = min(saved.Offset, mark.Offset)
	saved.Truncations = mark.Truncations
	return saved, nil
}

func (t *Task) logTruncation(from, to int64) {
	t.logger.Error("the partition has lost records that were already read, as after an unclean leader election; going back to read those that took their place. "+
		"Replicate the topic, with min.insync.replicas of 2 and unclean.leader.election.enable=false",
		"topic", t.source, "from", from, "to", to)
}
