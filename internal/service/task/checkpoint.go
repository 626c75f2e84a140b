package task

import (
	"context"
	"errors"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/state"
)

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
