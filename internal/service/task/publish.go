package task

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// outbox holds output until it is published.
type outbox struct {
	messages []kafka.Message
	bytes    int // what the messages cost whoever has to hold them
}

// messageOverhead is about what a decoded message takes beside its bytes.
const messageOverhead = 256

// send adds to the outbox, except in recovery: that output was published before.
func (t *Task) send(m kafka.Message) {
	if !t.recovering() {
		t.outbox.messages = append(t.outbox.messages, m)
		t.outbox.bytes += messageOverhead + len(m.Value)
	}
}

func (m *Mark) clone() Mark {
	clone := *m
	clone.DeadLetters = maps.Clone(m.DeadLetters)
	return clone
}

// write publishes and checkpoints, where either is due.
func (t *Task) write(ctx context.Context, caughtUp bool) error {
	now := t.env.Now()
	switch {
	case t.phase == Claiming:
		return nil
	case !now.Before(t.next.checkpoint):
		return t.checkpoint(ctx)
	case t.recovering():
		return nil
	}
	pending := len(t.outbox.messages) > 0 || t.machine.describe(&t.position)
	if pending && (caughtUp || t.outbox.bytes >= publishBytes || !now.Before(t.next.publish)) || !now.Before(t.next.renew) {
		return t.publish(ctx)
	}
	return nil
}

// publish sends the outbox and moves the mark to the machine's position, in one transaction.
func (t *Task) publish(ctx context.Context) error {
	if t.machine != nil {
		t.machine.describe(&t.position)
	}
	err := t.producer.Publish(ctx, t.outbox.messages, t.monitor.MarkGroup(), t.monitor.stored(t.role, t.key.Partition, t.position))
	if err != nil {
		t.release() // it may or may not have happened; the next claim reads the mark
		return fmt.Errorf("publishing: %w", err)
	}
	t.confirm()
	return nil
}

// confirm records that the outbox and the position are in Kafka.
func (t *Task) confirm() {
	t.notePublished()
	t.published, t.outbox = t.position.clone(), outbox{}
	now := t.env.Now()
	t.next.publish, t.next.renew = now.Add(publishEvery), now.Add(renewMarkEvery)
}

// checkpoint saves the machine. Redis is only a cache, so its failure is logged and stops nothing.
func (t *Task) checkpoint(ctx context.Context) error {
	// The mark goes first. It proves that the task still owns the partition, so that the state is
	// no private fork, and that nothing implied by the checkpoint is unpublished.
	if !t.recovering() && (len(t.outbox.messages) > 0 || !t.position.at(&t.published)) {
		if err := t.publish(ctx); err != nil {
			return err
		}
	}
	began := t.env.Now()
	stored, found, err := t.peek(ctx)
	if found && t.position.at(&t.lastSaved) && stored.Offset == t.position.Offset && t.status.CheckpointErr == nil {
		t.next.checkpoint = t.env.Now().Add(t.monitor.CheckpointEvery)
		return nil
	}
	if err == nil {
		err = t.save(ctx)
	}
	if errors.Is(err, state.ErrFenced) && !t.recovering() {
		// Either Redis lost the token or the partition has a new owner. Kafka knows which.
		if err := t.publish(ctx); err != nil {
			return err
		}
		err = t.save(ctx)
	}
	now := t.env.Now()
	took := now.Sub(began)
	t.status.checkpointed(t.logger, now, took, err)
	if err != nil {
		t.next.checkpoint = now.Add(max(min(t.monitor.CheckpointEvery, 10*time.Second), min(4*took, time.Minute)))
		return nil
	}
	// A large state is saved less often, so that checkpoints never take more than a twentieth of the time.
	t.lastSaved, t.next.checkpoint = t.position, now.Add(max(t.monitor.CheckpointEvery, min(20*took, 10*time.Minute)))
	return nil
}

// peekTime is how long a Redis that has stopped answering may hold a task up. A save or a load has
// far longer, for it may be large.
const peekTime = 3 * time.Second

// peek returns what Redis says of its checkpoint, and an error only where Redis does not say.
func (t *Task) peek(ctx context.Context) (stored state.Checkpoint, found bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, peekTime)
	defer cancel()
	stored, err = t.env.Store.Peek(ctx, t.key)
	if errors.Is(err, state.ErrNone) || errors.Is(err, state.ErrDamaged) || errors.Is(err, state.ErrNewer) {
		return stored, false, nil
	}
	return stored, err == nil, err
}

func (t *Task) save(ctx context.Context) (err error) {
	mark := t.position
	mark.IdleEventsFrom = t.lastSaved.IdleEventsFrom
	if t.readsInput() && !t.recovering() {
		_, mark.IdleEventsFrom, err = t.env.Log.Offsets(ctx, t.monitor.Source(Aggregator), 0)
		if err != nil {
			return err
		}
	}
	if t.token == "" {
		t.token, err = t.env.Store.Claim(ctx, t.key)
		if err != nil {
			return err
		}
	}
	err = t.env.Store.Save(ctx, t.key, t.token, state.Checkpoint{Offset: mark.Offset, Note: mark.note(), Written: t.env.Now()}, t.machine.Save)
	if errors.Is(err, state.ErrFenced) {
		t.token = ""
	}
	return err
}
