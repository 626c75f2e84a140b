package task

import (
	"cmp"
	"context"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// A topic's id tells it from an earlier one of its name. But a topic gains its id when an old cluster
// is upgraded, and meanwhile only some brokers give it. Where one of two ids is missing the mark
// decides, since Kafka deletes that with its topic.

// markOutlives is how long a mark is sure to last by default: a week, less a margin for its renewal.
const markOutlives = 6 * 24 * time.Hour

// differ reports whether two ids are known to be of different topics.
func differ(a, b string) bool { return a != b && a != "" && b != "" }

// identify returns the topic, with the id that it had if it is given none, and reports whether it has
// replaced the one that the task was reading.
func (t *Task) identify(ctx context.Context) (topic kafka.Topic, replaced bool, err error) {
	topic, err = t.env.Log.Topic(ctx, t.source)
	if err != nil {
		return topic, false, err
	}
	topic.ID = cmp.Or(topic.ID, t.topic.ID)
	if t.topic.ID != "" || topic.ID == "" || t.machine == nil {
		return topic, differ(topic.ID, t.topic.ID), nil
	}
	_, marked, err := t.env.Log.ReadMark(ctx, t.monitor.MarkGroup(), t.source, t.key.Partition)
	return topic, err == nil && !marked, err
}

// recordID puts an id that the topic has gained into the mark and the checkpoint, without which they
// could not tell a later topic from this one.
func (t *Task) recordID() {
	if t.topic.ID == "" || t.topic.ID == t.position.TopicID {
		return
	}
	t.position.TopicID = t.topic.ID
	t.next.renew = time.Time{}
	t.next.checkpoint = time.Time{}
}

// precedes reports whether a checkpoint at this position is of an earlier topic than the mark is.
func (m *Mark) precedes(mark *Mark) bool {
	// An epoch begins with a new topic or at a reset, whose mark has no shape.
	return differ(m.TopicID, mark.TopicID) || m.TopicID != mark.TopicID && m.Epoch != mark.Epoch && len(mark.Shape) > 0
}

// originOf tells which topic a checkpoint is of. The mark is nil where Kafka has none.
func (t *Task) originOf(ctx context.Context, saved Mark, stored state.Checkpoint, mark *Mark) (origin, error) {
	former := differ(saved.TopicID, t.topic.ID) || mark != nil && saved.precedes(mark)
	if !former && mark == nil && saved.TopicID != t.topic.ID {
		// The mark went with its topic, unless it has had the time to expire.
		_, end, err := t.env.Log.Offsets(ctx, t.source, t.key.Partition)
		if err != nil {
			return fromScratch, err
		}
		former = end < saved.Offset || t.env.Now().Sub(stored.Written) < markOutlives
	}
	if former {
		return fromFormerTopic, nil
	}
	return fromCheckpoint, nil
}
