package task

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// TransactionalID returns the id under which the owner of a partition publishes.
func (m Monitor) TransactionalID(role Role, partition int) string {
	return m.internal(fmt.Sprintf("%s-%d", role, partition))
}

// claim fences the partition's last owner, and brings the machine to where it can go on.
func (t *Task) claim(ctx context.Context) error {
	topic, err := t.lookUp(ctx)
	if err != nil {
		return err
	}
	// Fence first: that ends the last owner's open transaction, and only then is the mark final.
	producer, err := t.env.Log.Fence(ctx, t.monitor.TransactionalID(t.role, t.key.Partition))
	if err != nil {
		return fmt.Errorf("claiming the partition: %w", err)
	}
	mark, marked, err := t.monitor.ReadMark(ctx, t.env.Log, t.role, t.key.Partition)
	if errors.Is(err, errBadNote) {
		t.logger.Error("ignoring the mark", "error", err)
	} else if err != nil {
		return err
	}
	marked = marked && mark.TopicID == topic.ID

	holds := t.machine != nil && marked
	t.topic = topic
	switch {
	case holds && !t.silent() && mark.at(&t.position) && !mark.at(&t.published):
		t.confirm() // the transaction in doubt went through
	case holds && mark.at(&t.published): // it did not, and nobody else has moved the mark
	default:
		if err := t.restore(ctx, mark, marked); err != nil {
			t.machine = nil
			return err
		}
	}

	if t.reader != nil {
		t.reader.Close()
	}
	now := t.env.Now()
	t.producer, t.reader, t.page = producer, t.env.Log.NewReader(t.source, t.key.Partition), nil
	t.pace.heard, t.next.topicCheck = now, now.Add(topicCheckEvery)
	if !marked { // write down where this life begins before anything depends on it
		if w, isWorker := t.machine.(*worker); isWorker {
			w.announcePartitions()
		}
		return t.publish(ctx)
	}
	return nil
}

// restore builds the machine from the best checkpoint there is, and sets it on its way to the mark.
func (t *Task) restore(ctx context.Context, mark Mark, marked bool) error {
	shape, err := t.monitor.shape()
	if err != nil {
		return err
	}
	if err := processor.CheckShape(mark.Shape, shape); err != nil {
		return err
	}
	t.machine = nil
	t.outbox = outbox{}
	t.pace = newPace(t.monitor)
	saved, loaded, err := t.load(ctx, shape, func(saved *Mark) bool {
		// A checkpoint of a topic that has been made anew is still the best knowledge of its streams.
		return !marked || saved.TopicID != mark.TopicID || saved.Life == mark.Life && saved.Offset <= mark.Offset
	})
	if err != nil {
		return err
	}
	resumes := loaded && saved.TopicID == t.topic.ID
	switch {
	case !marked && resumes:
		t.logger.Warn("Kafka has no mark, as after a week without any instance; going on from the checkpoint. If the last stop was a crash, its last output is repeated")
		mark = saved
	case !marked:
		mark, err = t.beginning(ctx, loaded)
		if err != nil {
			return err
		}
		mark.ReportFrom, mark.Health = later(mark.ReportFrom, saved.ReportFrom), saved.Health
	case !loaded && mark.Offset > mark.Base:
		t.logger.Warn("there is no usable checkpoint; rebuilding the state from the topic, without repeating any output", "from", mark.Base, "to", mark.Offset)
	}
	if !resumes {
		saved = Mark{Life: mark.Life, Base: mark.Base, TopicID: mark.TopicID, Offset: mark.Base, ReportFrom: mark.ReportFrom}
	}

	t.pauses, err = t.readPauses(ctx, &saved, &mark)
	if err != nil {
		return err
	}
	t.published = mark
	t.position = saved
	t.lastSaved = saved
	t.position.Shape = shape
	t.position.PausesFrom = 0
	t.published.PausesFrom = 0
	t.next.checkpoint, t.next.renew = t.env.Now().Add(t.monitor.CheckpointEvery), time.Time{}
	if !resumes {
		t.lastSaved = Mark{} // whatever Redis holds is to be replaced, even if no record ever comes
	}
	if loaded && !resumes {
		t.next.checkpoint = time.Time{}
	}
	t.outbox.silent = true
	t.replayPauses()
	return nil
}

// load sets t.machine: to the checkpoint's where there is one that fits, and else to a new one.
func (t *Task) load(ctx context.Context, shape map[string]string, fits func(*Mark) bool) (saved Mark, loaded bool, err error) {
	if _, _, err := t.peek(ctx); err != nil {
		return Mark{}, false, fmt.Errorf("loading the checkpoint: %w", err)
	}
	// Kafka has fenced the last owner already, so a Redis that is too full to write can still be read.
	t.token, _ = t.env.Store.Claim(ctx, t.key)
	read := func(c state.Checkpoint, body io.Reader) (err error) {
		saved, err = parseMark(c.Offset, c.Note)
		if err != nil {
			return err
		}
		if !fits(&saved) {
			return state.ErrNone
		}
		if err := processor.CheckShape(saved.Shape, shape); err != nil {
			return err
		}
		t.machine, err = t.newMachine(ctx)
		if err != nil {
			return err
		}
		return t.machine.Restore(body)
	}
	err = t.env.Store.Load(ctx, t.key, read)
	if errors.Is(err, state.ErrDamaged) {
		err = t.env.Store.Load(ctx, t.key, read) // it looks damaged, too, when it is replaced while being read
	}
	switch {
	case err == nil:
		return saved, true, nil
	case errors.Is(err, state.ErrDamaged), errors.Is(err, wire.ErrGarbled), errors.Is(err, errBadNote):
		t.logger.Error("the checkpoint is damaged, and will be replaced", "error", err)
	case !errors.Is(err, state.ErrNone):
		return Mark{}, false, fmt.Errorf("loading the checkpoint: %w", err)
	}
	t.machine, err = t.newMachine(ctx)
	return Mark{}, false, err
}

// beginning returns the first mark of a new life.
func (t *Task) beginning(ctx context.Context, remade bool) (Mark, error) {
	now, m := t.env.Now(), t.monitor
	mark := Mark{Life: now.UnixNano(), TopicID: t.topic.ID}
	first, end, err := t.env.Log.Offsets(ctx, t.source, t.key.Partition)
	mark.Base = first
	switch {
	case remade:
		t.logger.Warn("the topic has been deleted and made again; keeping the state, and reading it from its start", "topic", t.source)
	case t.role == Aggregator && m.WarmUp > 0:
		mark.ReportFrom = now.Add(-m.Tick).UTC() // the tick under way began before now
	case t.source == m.Topic && err == nil:
		// No tick is decided before every partition has a mark. So this partition has been added to a
		// running monitor, and `start: latest` would skip what it got before it was noticed.
		var aggregator Mark
		aggregator, _, err = m.ReadMark(ctx, t.env.Log, Aggregator, 0)
		if err != nil && !errors.Is(err, errBadNote) {
			return Mark{}, err
		}
		if !aggregator.Health.Decided.IsZero() {
			end = first
		}
		mark.Base, err = m.startOffset(ctx, t.env, t.key.Partition, first, end)
	}
	mark.Offset = mark.Base
	return mark, err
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

// readPauses returns the pauses between two positions, as far as the evidence topic still has them.
func (t *Task) readPauses(ctx context.Context, from, to *Mark) (pauses []pause, err error) {
	wanted := to.Pauses - from.Pauses
	if wanted <= 0 {
		return nil, nil
	}
	topic := t.monitor.Source(Aggregator)
	first, end, err := t.env.Log.Offsets(ctx, topic, 0)
	if err != nil {
		return nil, err
	}
	offset := from.PausesFrom
	if offset < first || offset > end {
		offset = first
	}
	reader := t.env.Log.NewReader(topic, 0)
	defer reader.Close()
	// Another task's open transaction can hide ours for a while, so read to the high watermark.
	for limit := int64(-1); len(pauses) < wanted && (limit < 0 || offset < limit); {
		page, err := reader.Fetch(ctx, offset, longestFetch)
		if err != nil {
			return nil, fmt.Errorf("reading %s: %w", topic, err)
		}
		for r := new(kafka.Record); page.Next(r); {
			e, err := decodeEnvelope(r.Value)
			if p := e.pause; err == nil && p.partition == t.key.Partition && p.life == to.Life && p.number > from.Pauses && p.number <= to.Pauses {
				pauses = append(pauses, p)
			}
		}
		if page.Err() != nil {
			return nil, page.Err()
		}
		offset = page.NextOffset()
		if limit < 0 {
			limit = page.HighWatermark
		}
	}
	if len(pauses) < wanted && from.PausesFrom > first {
		// A task that had lost its partition wrote the checkpoint, after its successor had paused.
		anywhere := *from
		anywhere.PausesFrom = 0
		return t.readPauses(ctx, &anywhere, to)
	}
	if len(pauses) < wanted {
		t.logger.Warn("the evidence topic no longer says when this partition was idle; the rebuilt state may include records that were late", "missing", wanted-len(pauses))
	}
	return pauses, nil
}

func (t *Task) newMachine(ctx context.Context) (machine, error) {
	if t.role == Aggregator {
		return newAggregator(ctx, t)
	}
	return newWorker(ctx, t)
}
