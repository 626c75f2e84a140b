package task

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

const (
	// A transaction takes tens of milliseconds, so in a backlog one carries this much.
	publishEvery = 250 * time.Millisecond
	publishBytes = 1 << 20
	partBytes    = 8 << 20 // the most decisions that are held before their transaction begins

	longestFetch = time.Second
	// Kafka drops an offset that has not been committed for a week.
	renewMarkEvery = time.Hour
)

// machine is a deterministic function of a partition's records, whose output goes to task.send.
type machine interface {
	// apply takes the next record. It may keep the record's effects back until flush. After an
	// error, it has not taken the record, or it has discarded itself.
	apply(ctx context.Context, r *kafka.Record) error
	flush()
	// describe adds to a mark what the machine has to say, and reports whether others wait for it.
	describe(m *Mark) (news bool)
	newSaver() saver
	Restore(r io.Reader) error
}

// Task runs one role of one monitor on one partition. Only Status may be called concurrently.
type Task struct {
	env     Env
	monitor Monitor
	key     state.Key
	role    Role
	source  string
	logger  *slog.Logger

	phase       Phase
	interrupted Phase       // by the last release
	producer    Producer    // of the last claim
	token       state.Token // empty where Redis must be claimed anew
	topic       kafka.Topic
	reader      Reader
	page        *kafka.Page // partly applied, or nil

	machine    machine     // nil where it must be restored
	position   Mark        // where the machine stands
	published  Mark        // the last mark known to be in Kafka
	idleEvents []idleEvent // published, and still to be replayed
	outbox     outbox      // the output between published and position
	partBytes  int
	writes     context.Context // of the step at hand

	standby    standby
	leave      leave
	pace       pace
	lastSaved  Mark
	save       *save   // under way, or nil
	chunks     *chunks // nil until the machine is first saved, or is loaded from chunks
	aheadBytes int
	next       struct{ publish, renew, checkpoint, topicCheck time.Time }

	status status
}

// New returns a task that has claimed nothing yet. It counts what it reads in the tally.
func New(env Env, m Monitor, role Role, partition int, tally *Tally) *Task {
	t := &Task{
		env: env, monitor: m, role: role, source: m.Source(role), phase: Claiming, partBytes: partBytes, aheadBytes: aheadBytes,
		key:    state.Key{Monitor: m.Name, Role: string(role), Partition: partition},
		logger: env.Logger.With("monitor", m.Name, "role", role, "partition", partition),
	}
	t.status.tally = tally
	t.status.Status = Status{Monitor: m.Name, Role: role, Topic: t.source, Partition: partition, Phase: Claiming, Offset: -1}
	return t
}

// Step does the next piece of work, and returns how long to rest before the next. After an error,
// wait a moment and call it again, unless the error is Permanent.
//
// Cancelling ctx ends a wait for records. Writes take the second context, so that a shutdown does
// not cut one short.
func (t *Task) Step(ctx, writes context.Context) (rest time.Duration, err error) {
	defer func() { t.report(err) }()
	switch t.phase {
	case Claiming:
		return 0, t.monitor.explain(t.begin(ctx))
	case Standby:
		return 0, t.monitor.explain(t.follow(ctx))
	}
	rest, err = t.advance(ctx, writes)
	if err != nil && ctx.Err() == nil {
		// The topic may have been made anew meanwhile, and time cut off is not time idle.
		t.next.topicCheck, t.pace.heard = time.Time{}, t.env.Now()
	}
	return rest, t.monitor.explain(err)
}

func (t *Task) advance(ctx, writes context.Context) (rest time.Duration, err error) {
	t.writes = writes
	allowed, err := t.throttle(ctx)
	if err != nil {
		return 0, err
	}
	caughtUp := true
	switch {
	case allowed == noRecords:
		rest = 100 * time.Millisecond
	case t.outbox.isFull(): // Kafka has refused it, and each attempt must not add to it
	default:
		caughtUp, err = t.read(ctx, allowed)
		if Permanent(err) || err != nil && ctx.Err() != nil {
			return 0, err
		}
		caughtUp = caughtUp || err != nil // what came before an outage of the registry need not wait for its end
	}
	return rest, errors.Join(err, t.write(writes, caughtUp))
}

// read applies the next records, and reports whether no more are waiting.
func (t *Task) read(ctx context.Context, allowed allowance) (caughtUp bool, err error) {
	t.moveTo(t.position.Offset) // which ends a recovery that has no record left to read
	t.recordID()
	asked := t.env.Now()
	fetched := t.page == nil
	if fetched {
		t.page, err = t.reader.FetchAfter(ctx, t.position.LastRead, t.position.Offset, t.fetchWait())
		if err != nil {
			return false, t.fetchFailed(ctx, err)
		}
	}
	// This comes after the fetch, so that no record of a new topic is taken for the old one's.
	if err := t.checkTopic(ctx); err != nil || t.phase == Claiming {
		t.page = nil
		return false, err
	}
	page := t.page
	t.status.end = page.End
	if fetched && t.recovering() {
		// So does this, so that no record that took the place of a lost one passes for published.
		if err := t.verifyMark(ctx, page.HighWatermark); err != nil {
			t.page = nil
			return false, err
		}
		if t.published.Offset < t.position.Offset {
			t.page = nil
			return false, t.goBack(ctx, t.published.LastRead)
		}
	}
	err = t.applyPage(ctx, allowed)
	t.position.LastRead = page.LastSpan(t.position.LastRead, t.position.Offset)
	if err != nil {
		t.page = nil
		return false, err
	}
	// An open transaction keeps the offset below the high watermark: that is slow, not idle.
	if fetched && t.page == nil && t.position.Offset >= page.HighWatermark && !t.recovering() {
		t.drained(asked)
	}
	return t.page == nil && t.position.Offset >= page.End, nil
}

func (t *Task) fetchWait() time.Duration {
	if t.save != nil {
		return savingFetch
	}
	return min(t.pace.heartbeatEvery, longestFetch)
}

// applyPage applies the page until it ends, which sets t.page to nil, or the outbox has enough.
func (t *Task) applyPage(ctx context.Context, allowed allowance) error {
	defer t.machine.flush()
	var r kafka.Record
	for t.page.Next(&r) {
		if t.recovering() {
			t.moveTo(r.Offset)
		}
		if t.phase == Standby && r.Offset >= t.published.Offset { // the last owner may yet be idle before this record
			t.page = nil
			return nil
		}
		if err := t.machine.apply(ctx, &r); err != nil {
			return err
		}
		t.position.Offset = r.Offset + 1
		if allowed == oneProbe {
			t.machine.flush()
		}
		if t.outbox.isFull() || allowed == oneProbe && t.outbox.bytes > 0 {
			return nil
		}
	}
	t.machine.flush() // while a dead letter can still find its record in the page
	if err := t.page.Err(); err != nil {
		return fmt.Errorf("reading %s: %w", t.source, err)
	}
	t.moveTo(max(t.page.NextOffset(), t.position.Offset))
	t.page = nil
	return nil
}

// Close publishes what is left and writes a last checkpoint, if the task still owns its partition.
func (t *Task) Close(writes context.Context) error {
	defer t.dropSave()
	if t.reader != nil {
		defer t.reader.Close()
	}
	if t.phase == Claiming || t.phase == Standby {
		return nil
	}
	defer t.report(nil)
	// The group may hear of a deleted topic before the task does, and no mark can be written then.
	if _, replaced, err := t.lookUp(writes); replaced || errors.Is(err, kafka.ErrNoTopic) {
		return nil
	}
	return t.checkpoint(writes)
}
