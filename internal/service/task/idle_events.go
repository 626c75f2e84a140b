package task

import (
	"context"
	"fmt"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// readIdleEvents returns the idle events between two positions, as far as the evidence topic still has them.
// A standby waits only a moment for them, and then gets errHidden.
func (t *Task) readIdleEvents(ctx context.Context, from, to *Mark) (events []idleEvent, err error) {
	wanted := to.IdleEvents - from.IdleEvents
	if wanted <= 0 {
		return nil, nil
	}
	topic := t.monitor.Source(Aggregator)
	first, end, err := t.env.Log.Offsets(ctx, topic, 0)
	if err != nil {
		return nil, err
	}
	offset := from.IdleEventsFrom
	if offset < first || offset > end {
		offset = first
	}
	reader := t.env.Log.NewReader(topic, 0)
	defer reader.Close()
	wait := longestFetch
	if t.phase == Standby {
		wait = closeBehind
	}
	// Another task's open transaction can hide ours for a while, so read to the high watermark.
	for limit := int64(-1); len(events) < wanted && (limit < 0 || offset < limit); {
		page, err := reader.Fetch(ctx, offset, wait)
		if err != nil {
			return nil, fmt.Errorf("reading %s: %w", topic, err)
		}
		for r := new(kafka.Record); page.Next(r); {
			e, err := decodeEnvelope(r.Value)
			if p := e.idleEvent; err == nil && p.partition == t.key.Partition && p.epoch == to.Epoch && p.number > from.IdleEvents && p.number <= to.IdleEvents {
				events = append(events, p)
			}
		}
		if page.Err() != nil {
			return nil, page.Err()
		}
		if t.phase == Standby && page.NextOffset() == offset && offset < page.HighWatermark {
			return nil, errHidden
		}
		offset = page.NextOffset()
		if limit < 0 {
			limit = page.HighWatermark
		}
	}
	if len(events) < wanted && from.IdleEventsFrom > first {
		// A task that had lost its partition wrote the checkpoint, after its successor had been idle.
		anywhere := *from
		anywhere.IdleEventsFrom = 0
		return t.readIdleEvents(ctx, &anywhere, to)
	}
	if len(events) < wanted {
		t.logger.Warn("the evidence topic no longer says when this partition was idle; the rebuilt state may include records that were late", "missing", wanted-len(events))
	}
	return events, nil
}
