package task

import (
	"context"
	"errors"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/state"
)

// A save is a row of jobs, each of which runs beside the task while that goes on reading:
//
//  1. It looks at what Redis holds, and ends if that is up to date.
//  2. Where much has never been saved, it sends that ahead, a little at a time.
//  3. The task publishes and freezes its machine, and the job sends what has changed, and commits it.
//
// Redis is only a cache, so its failure is logged and stops nothing.
type save struct {
	job   *job      // nil where the next is yet to start
	began time.Time // the last job

	looked   *state.Checkpoint // what the first job found, until the second starts
	frozen   *Mark             // where the machine stood, once the last job has started
	noMark   bool              // the topic is gone, and so no mark can be written
	reproved bool              // Redis has fenced it once, and Kafka has not
}

const (
	// aheadBytes of rows are sent ahead by one job. The worker copies them in a few milliseconds, if it must.
	aheadBytes = 16 << 20
	// savingFetch is the longest wait for records during a save, whose next job only the task can start.
	savingFetch = 10 * time.Millisecond
)

const damagedLog = "the checkpoint is damaged, and will be replaced"

// keepSaving carries on the save that is under way, or begins one that is due.
func (t *Task) keepSaving(ctx context.Context) error {
	switch {
	case t.save != nil:
		return t.tendSave(ctx)
	case !t.env.Now().Before(t.next.checkpoint):
		return t.beginSave(ctx, false)
	}
	return nil
}

// checkpoint saves the machine as it is now, and returns when that is done.
func (t *Task) checkpoint(ctx context.Context) error {
	if err := t.finishSave(ctx); err != nil {
		return err
	}
	if err := t.beginSave(ctx, false); err != nil {
		return err
	}
	return t.finishSave(ctx)
}

// checkpointWithoutMark is checkpoint for a task whose topic is gone. With no mark to prove it, only a token that is still
// good shows that the task is the owner.
func (t *Task) checkpointWithoutMark(ctx context.Context) {
	if t.save != nil {
		t.save.noMark = true
	}
	_ = t.finishSave(ctx) // only a mark can fail
	if t.token != "" && !t.isSaved() {
		_ = t.beginSave(ctx, true)
		_ = t.finishSave(ctx)
	}
}

func (t *Task) finishSave(ctx context.Context) error {
	for t.save != nil {
		if t.save.job != nil {
			t.save.job.wait()
		}
		if err := t.tendSave(ctx); err != nil {
			return err
		}
	}
	return nil
}

// dropSave ends the save that is under way, if any, without waiting for its success.
func (t *Task) dropSave() {
	if t.save != nil && t.save.job != nil {
		t.save.job.cancel()
		t.save.job.wait()
	}
	t.save = nil
	t.chunks = nil
}

func (t *Task) beginSave(ctx context.Context, noMark bool) error {
	s := &save{noMark: noMark, began: t.env.Now()}
	if err := t.prove(ctx, s); err != nil {
		return err
	}
	t.save = s
	t.next.checkpoint = s.began.Add(t.monitor.CheckpointEvery)
	s.job = t.beside(ctx, func(ctx context.Context) error {
		stored, found, err := t.peek(ctx)
		if found {
			s.looked = &stored
		}
		return err
	})
	return nil
}

// prove moves the mark to the machine's position. That shows that the task still owns the partition, so that
// the state is no private fork, and that nothing implied by a checkpoint is unpublished.
func (t *Task) prove(ctx context.Context, s *save) error {
	if s.noMark || t.recovering() || t.outbox.isEmpty() && t.position.at(&t.published) {
		return nil
	}
	return t.publish(ctx)
}

// tendSave starts the save's next job, or ends the save, if its last job is done.
func (t *Task) tendSave(ctx context.Context) error {
	s := t.save
	if s.job == nil {
		return t.nextJob(ctx)
	}
	if !s.job.done.Load() {
		return nil
	}
	err, looked := s.job.err, s.looked
	s.job, s.looked = nil, nil
	if t.token == "" && t.chunks != nil { // the job may have claimed
		t.token = t.chunks.token
	}
	switch {
	case errors.Is(err, state.ErrFenced), errors.Is(err, state.ErrDamaged):
		return t.saveAgain(ctx, err)
	case err != nil || s.frozen != nil:
		t.endSave(err)
		return nil
	case looked != nil && looked.Offset == t.position.Offset && t.isSaved() && t.status.CheckpointErr == nil:
		t.save = nil
		return nil
	}
	return t.nextJob(ctx)
}

// isSaved reports whether the last checkpoint was of the machine's position.
func (t *Task) isSaved() bool {
	return t.position.at(&t.lastSaved) && t.position.TopicID == t.lastSaved.TopicID
}

func (t *Task) nextJob(ctx context.Context) error {
	s := t.save
	if s.noMark && t.token == "" { // nothing shows that the task may claim
		t.endSave(state.ErrFenced)
		return nil
	}
	if t.chunks == nil {
		t.forgetChunks()
	}
	c := t.chunks
	c.token = t.token
	if ahead := c.saver.Prepare(t.aheadBytes); ahead != nil {
		s.job = t.beside(ctx, func(ctx context.Context) error { return c.put(ctx, ahead) })
		return nil
	}
	if err := t.prove(ctx, s); err != nil {
		return err
	}
	mark, err := t.markToSave(ctx)
	if err != nil {
		t.endSave(err)
		return nil
	}
	s.began, s.frozen = t.env.Now(), &mark
	checkpoint := state.Checkpoint{Offset: mark.Offset, Note: mark.note(), Written: s.began}
	count, changed := c.saver.Freeze()
	checkpoint.Chunks = count
	s.job = t.beside(ctx, func(ctx context.Context) error { return c.commit(ctx, changed, checkpoint) })
	return nil
}

func (t *Task) markToSave(ctx context.Context) (mark Mark, err error) {
	mark = t.position.clone()
	mark.IdleEventsFrom = t.lastSaved.IdleEventsFrom
	if t.readsInput() && !t.recovering() {
		_, mark.IdleEventsFrom, err = t.env.Log.Offsets(ctx, t.monitor.Source(Aggregator), 0)
	}
	return mark, err
}

// saveAgain starts a save afresh that Redis has fenced, or whose checkpoint is damaged, unless the partition is another's.
func (t *Task) saveAgain(ctx context.Context, cause error) error {
	if errors.Is(cause, state.ErrDamaged) {
		t.logger.Error(damagedLog, "error", cause)
	}
	s, builtOn := t.save, t.chunks.stored
	s.frozen = nil
	t.forgetChunks()
	if builtOn { // the token may still be good, and only the checkpoint be another
		return t.nextJob(ctx)
	}
	t.token = ""
	if s.reproved || s.noMark || t.recovering() {
		t.endSave(cause)
		return nil
	}
	// Either Redis lost the token or the partition has a new owner. Kafka knows which.
	t.save = nil
	if err := t.publish(ctx); err != nil {
		t.next.checkpoint = time.Time{}
		return err
	}
	t.save = s
	s.reproved = true
	return t.nextJob(ctx)
}

func (t *Task) endSave(err error) {
	s, now := t.save, t.env.Now()
	took := now.Sub(s.began)
	t.save = nil
	t.status.checkpointed(t.logger, now, took, err)
	// A large state is saved less often, so that saving goes on for a twentieth of the time at most.
	rest := max(t.monitor.CheckpointEvery, min(20*took, 10*time.Minute))
	if err == nil {
		t.lastSaved = *s.frozen
	} else {
		rest = max(min(t.monitor.CheckpointEvery, 10*time.Second), min(4*took, time.Minute))
	}
	if err != nil && t.chunks != nil && t.chunks.unfinished {
		t.forgetChunks()
	}
	if !t.next.checkpoint.IsZero() { // or else something has called for another meanwhile
		t.next.checkpoint = now.Add(rest)
	}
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
