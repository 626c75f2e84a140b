package task

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// origin is where a restored machine comes from.
type origin int

const (
	fromScratch     origin = iota // there is no checkpoint that can be used
	fromCheckpoint                // of this topic, so reading goes on from its offset
	fromFormerTopic               // a checkpoint of a deleted topic of this name: still the best knowledge of its streams
)

// restore builds the machine from the best checkpoint there is, and lays out its way to the mark,
// which is nil where Kafka has none.
func (t *Task) restore(ctx context.Context, mark *Mark, shape map[string]string) error {
	t.dropSave()
	t.machine = nil
	t.outbox = outbox{}
	t.pace = newPace(t.monitor)
	saved, from, err := t.load(ctx, shape, mark)
	if err != nil {
		return err
	}
	target, err := t.target(ctx, mark, saved, from)
	if err != nil {
		return err
	}

	var start Mark
	t.lastSaved = saved
	t.next.renew = time.Time{}
	if from == fromCheckpoint {
		start, err = t.resumeAt(ctx, saved, target)
		if err != nil {
			return err
		}
	} else {
		start = Mark{Epoch: target.Epoch, Base: target.Base, TopicID: target.TopicID, Offset: target.Base, ReportFrom: target.ReportFrom}
		start.Truncations = target.Truncations
		t.lastSaved = Mark{} // whatever Redis holds is to be replaced, even if no record ever comes
	}
	t.idleEvents, err = t.readIdleEvents(ctx, &start, &target)
	if err != nil {
		return err
	}
	t.next.checkpoint = t.env.Now().Add(t.monitor.CheckpointEvery)
	if from == fromFormerTopic || from == fromCheckpoint && (saved.TopicID != t.topic.ID || saved.Truncations != start.Truncations) {
		t.lastSaved = Mark{} // it describes the log as it no longer is
		t.next.checkpoint = time.Time{}
	}
	if t.role == Worker && t.chunks == nil { // an earlier release's cannot be searched for streams, and would stay while the input pauses
		t.lastSaved = Mark{IdleEventsFrom: t.lastSaved.IdleEventsFrom}
	}
	t.position = start
	t.position.Shape = shape
	t.position.IdleEventsFrom = 0
	t.published = target
	t.published.IdleEventsFrom = 0
	return nil
}

// target returns the position up to which the output counts as published.
func (t *Task) target(ctx context.Context, mark *Mark, saved Mark, from origin) (Mark, error) {
	switch {
	case t.phase == Standby: // it reads the mark once it has loaded
		return saved, nil
	case mark != nil:
		if from == fromScratch && mark.Offset > mark.Base {
			t.logger.Warn("there is no usable checkpoint; rebuilding the state from the topic, without repeating any output", "from", mark.Base, "to", mark.Offset)
		}
		return *mark, nil
	case from == fromCheckpoint:
		t.logger.Warn("Kafka has no mark, as after a week without any instance; going on from the checkpoint. If the last stop was a crash, its last output is repeated")
		return saved, nil
	}
	first, err := t.beginEpoch(ctx, from)
	first.ReportFrom = later(first.ReportFrom, saved.ReportFrom)
	first.Health = saved.Health
	return first, err
}

// leadsTo reports whether a checkpoint at this position is of use on the way to the mark, which may be nil.
func (m *Mark) leadsTo(mark *Mark) bool {
	if mark == nil || m.precedes(mark) {
		return true
	}
	return m.Epoch == mark.Epoch && (m.Offset <= mark.Offset || m.Truncations < mark.Truncations)
}

// load sets t.machine: to the checkpoint's where that leads to the mark, and else to a new one.
func (t *Task) load(ctx context.Context, shape map[string]string, mark *Mark) (saved Mark, from origin, err error) {
	if _, _, err := t.peek(ctx); err != nil {
		return Mark{}, fromScratch, fmt.Errorf("loading the checkpoint: %w", err)
	}
	if t.phase != Standby {
		// Kafka has fenced the last owner already, so a Redis that is too full to write can still be read.
		t.token, _ = t.env.Store.Claim(ctx, t.key)
	}
	var stored state.Checkpoint
	var loaded *chunks
	editor := t.env.Store.Edit(t.key)
	read := func(c state.Checkpoint, body io.Reader) (err error) {
		stored, loaded = c, nil
		saved, err = parseMark(c.Offset, c.Note)
		if err != nil {
			return err
		}
		if !saved.leadsTo(mark) {
			return state.ErrNone
		}
		if err := processor.CheckShape(saved.Shape, shape); err != nil {
			return err
		}
		t.machine, err = t.newMachine(ctx)
		if err != nil {
			return err
		}
		if c.Chunks == 0 {
			return t.machine.Restore(body)
		}
		loaded = t.newChunks(editor)
		loaded.stored = true
		return loaded.saver.Restore(body)
	}
	err = editor.Load(ctx, read)
	if errors.Is(err, state.ErrDamaged) {
		err = editor.Load(ctx, read) // it looks damaged, too, when it is replaced while being read
	}
	switch {
	case err == nil:
		t.chunks = loaded
		from, err = t.originOf(ctx, saved, stored, mark)
		return saved, from, err
	case errors.Is(err, state.ErrDamaged) && t.phase == Standby:
		return Mark{}, fromScratch, err
	case errors.Is(err, state.ErrDamaged), errors.Is(err, wire.ErrGarbled), errors.Is(err, errBadNote):
		t.logger.Error(damagedLog, "error", err)
	case !errors.Is(err, state.ErrNone):
		return Mark{}, fromScratch, fmt.Errorf("loading the checkpoint: %w", err)
	}
	t.machine, err = t.newMachine(ctx)
	return Mark{}, fromScratch, err
}

func (t *Task) newMachine(ctx context.Context) (machine, error) {
	if t.role == Aggregator {
		return newAggregator(ctx, t)
	}
	return newWorker(ctx, t)
}
