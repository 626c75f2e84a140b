package task

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// A new task stands by before it claims: it loads the checkpoint and follows the mark, while the last owner may
// still publish. It writes nothing meanwhile, and never passes a mark. So its machine is always one that a
// checkpoint could have held, and once the last owner is fenced it leads to the final mark as a checkpoint would.
const (
	// closeBehind is how soon a standby must reach a mark, for the next one to be near enough to claim. It grows
	// by a twentieth of the time on standby, since with a distant broker the round trips alone take longer.
	closeBehind = 200 * time.Millisecond
	// longestStandby ends the wait of one that is no faster than its input.
	longestStandby = 30 * time.Second
)

// errHidden means that an open transaction hides part of the evidence topic. A crashed owner's ends only at a claim.
var errHidden = errors.New("an open transaction hides the idle events")

type standby struct {
	tried bool      // a task stands by only once
	loads int       // that have failed
	aimed time.Time // when it read the mark that it is heading for
	since time.Time
}

// standBy loads the checkpoint without claiming. It leaves the phase Claiming where there is nothing to follow.
func (t *Task) standBy(ctx context.Context) error {
	topic, _, err := t.lookUp(ctx)
	if err != nil {
		return err
	}
	shape, err := t.monitor.shape()
	if err != nil {
		return err
	}
	mark, err := t.lastMark(ctx)
	if err != nil || mark == nil {
		t.standby.tried = err == nil
		return err
	}
	stored, _, err := t.peek(ctx)
	if err != nil {
		return fmt.Errorf("loading the checkpoint: %w", err)
	}
	if saved, err := MarkOf(stored); err != nil || !saved.sharesHistory(mark) || mark.TopicID != topic.ID {
		t.standby.tried = true
		return nil
	}

	t.topic, t.phase = topic, Standby
	if err := t.restore(ctx, nil, shape); err != nil {
		t.machine, t.phase = nil, Claiming
		return t.loadFailed(ctx, stored, err)
	}
	t.reader = t.env.Log.NewReader(t.source, t.key.Partition)
	t.next.topicCheck = t.env.Now().Add(topicCheckEvery)
	t.standby = standby{tried: true, since: t.env.Now()}
	return nil
}

// loadFailed has the next step load again where the last owner has replaced the checkpoint meanwhile, as it does on
// leaving. One that is damaged, or replaced time after time, is left to the claim.
func (t *Task) loadFailed(ctx context.Context, before state.Checkpoint, err error) error {
	const mostLoads = 3
	now, found, _ := t.peek(ctx)
	replaced := found && !now.Written.Equal(before.Written)
	if Permanent(err) || !replaced && !errors.Is(err, state.ErrDamaged) {
		return err
	}
	t.standby.loads++
	t.standby.tried = !replaced || t.standby.loads == mostLoads
	return nil
}

// follow takes one step toward the last owner's mark, and goes on to Claiming where little more can be gained.
func (t *Task) follow(ctx context.Context) error {
	now := t.env.Now()
	stood := now.Sub(t.standby.since)
	if stood > longestStandby {
		t.release()
		return nil
	}
	if t.position.Offset < t.published.Offset {
		_, err := t.read(ctx, anyRecords)
		if _, truncated := errors.AsType[*kafka.Truncation](err); truncated { // only an owner may go back
			t.release()
			return nil
		}
		return err
	}
	if now.Sub(t.standby.aimed) <= closeBehind+stood/20 {
		t.release()
		return nil
	}
	mark, err := t.lastMark(ctx)
	if err != nil {
		return err
	}
	if !t.onTheWayTo(mark) || mark.Offset == t.position.Offset {
		t.release()
		return nil
	}
	t.standby.aimed = now
	err = t.aimAt(ctx, mark)
	if errors.Is(err, errHidden) {
		t.release()
		return nil
	}
	return err
}

// lastMark returns the partition's mark without waiting for an open transaction, or nil where it has none that
// can be read. The claim says what is wrong with such a one.
func (t *Task) lastMark(ctx context.Context) (*Mark, error) {
	stored, found, err := t.env.Log.PeekMark(ctx, t.monitor.MarkGroup(), t.source, t.key.Partition)
	if err != nil || !found {
		return nil, err
	}
	if mark, err := parseMark(stored.Offset, stored.Note); err == nil {
		return &mark, nil
	}
	return nil, nil
}

// sharesHistory reports whether an offset means the same record at both positions.
func (m *Mark) sharesHistory(other *Mark) bool {
	return m.Epoch == other.Epoch && m.TopicID == other.TopicID && m.Truncations == other.Truncations
}

// onTheWayTo reports whether reading on brings a standby's machine to the mark, which may be nil.
func (t *Task) onTheWayTo(mark *Mark) bool {
	p := &t.position
	return mark != nil && p.sharesHistory(mark) && p.TopicID == t.topic.ID && p.Offset <= mark.Offset && p.IdleEvents <= mark.IdleEvents
}

// aimAt lays out the way from the machine's position to a later mark.
func (t *Task) aimAt(ctx context.Context, mark *Mark) error {
	from := t.position
	from.IdleEventsFrom = t.lastSaved.IdleEventsFrom
	events, err := t.readIdleEvents(ctx, &from, mark)
	if err != nil {
		return err
	}
	t.idleEvents = events
	t.published = *mark
	return nil
}

// takeOver goes on from a standby's machine, now that the last owner is fenced and the mark is final.
func (t *Task) takeOver(ctx context.Context, mark *Mark) error {
	if err := t.aimAt(ctx, mark); err != nil {
		return err
	}
	// The last owner may have saved since the load, so Redis need not hold the checkpoint that was loaded.
	claiming, cancel := context.WithTimeout(ctx, peekTime)
	defer cancel()
	t.token, _ = t.env.Store.Claim(claiming, t.key) // if that fails, the next save claims
	t.next.checkpoint = t.env.Now().Add(t.monitor.CheckpointEvery)
	t.phase = Recovering
	return nil
}
