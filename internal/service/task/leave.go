package task

import (
	"context"
	"time"
)

// leaveRenewal is how often a task that is leaving moves its mark, with output or without. That keeps the next
// owner close behind, and a transaction is the only way to learn of being fenced.
const leaveRenewal = 200 * time.Millisecond

// peekEvery is how often it asks whether its checkpoint has arrived. Redis is busy with that, and slow to answer.
const peekEvery = 50 * time.Millisecond

type leave struct {
	begun  bool
	offset int64 // where it began, which its last checkpoint must reach
	peeked time.Time
	saved  bool
	bytes  int64
}

// Leave is Step for a task whose partition goes to another. It writes one checkpoint, and goes on publishing
// until the next owner fences it. It never claims, so it is done at its first failure. Close must follow.
func (t *Task) Leave(ctx, writes context.Context) (rest time.Duration, done bool) {
	if t.phase.Restoring() {
		return 0, true
	}
	defer t.report(nil)
	t.saveOnce(ctx)
	if soon := t.env.Now().Add(leaveRenewal); t.next.renew.After(soon) {
		t.next.renew = soon
	}
	rest, err := t.advance(ctx, writes)
	return rest, err != nil || t.phase == Claiming
}

// saveOnce makes a checkpoint due until Redis has a recent one, and then no more: each would replace the one
// that the next owner is loading.
func (t *Task) saveOnce(ctx context.Context) {
	l := &t.leave
	if !l.begun {
		*l = leave{begun: true, offset: t.position.Offset}
	}
	due := !l.saved && t.env.Now().Sub(l.peeked) >= peekEvery
	if due {
		stored, found, err := t.peek(ctx)
		l.saved = err != nil || t.Status().CheckpointErr != nil || found && stored.Offset >= l.offset
		l.bytes = stored.Size
		l.peeked = t.env.Now()
	}
	t.next.checkpoint = t.env.Now().Add(time.Hour)
	if due && !l.saved {
		t.next.checkpoint = time.Time{}
	}
}

// Yield gives the partition up as it is, so that Close writes nothing.
func (t *Task) Yield() { t.release() }
