package task

import (
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// Status is a task's state after its last step.
type Status struct {
	Monitor   string
	Role      Role
	Topic     string
	Partition int

	Phase   Phase
	Offset  int64           // the next to read, or -1
	Lag     int64           // offsets between there and the partition's end
	Health  health.Snapshot // an aggregator's
	Stepped time.Time       // when the step ended
	Err     error           // of the step
	Heard   time.Time       // when a worker or a router last had a record of use

	Saved      bool  // it is leaving, and has written its last checkpoint or failed to
	SavedBytes int64 // the size of that

	Checkpointed   time.Time // the last success
	CheckpointTook time.Duration
	CheckpointErr  error // of the last attempt
}

type status struct {
	mu sync.Mutex
	Status

	// Only the task's own goroutine uses these.
	end     int64
	skipped schema.Skipped
	tally   *Tally
}

// Status returns the task's state after its last step.
func (t *Task) Status() Status {
	t.status.mu.Lock()
	defer t.status.mu.Unlock()
	return t.status.Status
}

func (t *Task) report(err error) {
	s := &t.status
	s.mu.Lock()
	defer s.mu.Unlock()
	s.Stepped = t.env.Now()
	s.Err = err
	s.Phase = t.phase
	s.Heard = t.pace.heard
	s.Saved, s.SavedBytes = t.leave.saved, t.leave.bytes
	if t.phase == Claiming {
		return
	}
	s.Offset = t.position.Offset
	s.Lag = max(0, s.end-t.position.Offset)
	s.Health = t.position.Health
}

func (s *status) checkpointed(logger *slog.Logger, now time.Time, took time.Duration, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case err != nil && s.tally.noteRedis(true, now):
		logger.Warn("cannot write checkpoints to Redis; decisions go on, but a restart will take longer", "error", err)
	case err == nil && s.CheckpointErr != nil && s.tally.noteRedis(false, now):
		logger.Info("checkpoints work again")
	}
	s.CheckpointErr = err
	if err == nil {
		s.Checkpointed, s.CheckpointTook = now, took
	}
}

// Tally counts what one instance has done for one monitor. It is safe for concurrent use, and the
// zero Tally is ready.
type Tally struct {
	mu     sync.Mutex
	counts Counts

	redisWarned  time.Time
	redisFailing bool // as the log last said
}

// noteRedis reports whether a task should log that its checkpoints fail, or work again. An outage
// hits every task, and is said once for them all, and again every minute while it lasts.
func (t *Tally) noteRedis(failing bool, now time.Time) (news bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !failing {
		news = t.redisFailing
		t.redisFailing = false
		return news
	}
	if now.Sub(t.redisWarned) < time.Minute {
		return false
	}
	t.redisWarned = now
	t.redisFailing = true
	return true
}

// Counts is the content of a Tally. Work that is done again after a failure is counted again.
type Counts struct {
	Records     int64
	Skipped     map[string]int64  // by reason: tombstone, null, filtered or absent
	DeadLetters map[string]int64  // by reason
	Examples    map[string]string // the last detail of each reason
	Decisions   map[Outcome]int64
	Unseen      []string // the configured values that no record has had; never changed in place
}

// Outcome is a kind of decision with its status.
type Outcome struct {
	Kind   processor.Kind
	Status processor.Status
}

// Counts returns a copy of the counts.
func (t *Tally) Counts() (c Counts) {
	t.update(func(now *Counts) { c = now.Clone() })
	return c
}

// Clone returns a copy that shares nothing.
func (c Counts) Clone() Counts {
	return Counts{c.Records, maps.Clone(c.Skipped), maps.Clone(c.DeadLetters), maps.Clone(c.Examples), maps.Clone(c.Decisions), c.Unseen}
}

func (t *Tally) update(change func(*Counts)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.counts.Skipped == nil {
		t.counts = Counts{0, map[string]int64{}, map[string]int64{}, map[string]string{}, map[Outcome]int64{}, nil}
	}
	change(&t.counts)
}

func (t *Tally) deadLetter(reason, detail string) {
	t.update(func(c *Counts) { c.DeadLetters[reason]++; c.Examples[reason] = detail })
}

func (t *Tally) decision(kind processor.Kind, status processor.Status) {
	t.update(func(c *Counts) { c.Decisions[Outcome{kind, status}]++ })
}

// countRecords counts records that the decoder has read.
func (t *Task) countRecords(records int, decoder *schema.Decoder) {
	before, skipped := t.status.skipped, decoder.Skipped()
	t.status.skipped = skipped
	if t.recovering() || records == 0 {
		return
	}
	t.position.Records += int64(records)
	t.status.tally.update(func(c *Counts) {
		if c.Records == 0 {
			c.Unseen = decoder.Unseen()
		} else if known := c.Unseen; len(known) > 0 {
			c.Unseen = slices.DeleteFunc(slices.Clone(decoder.Unseen()), func(value string) bool { return !slices.Contains(known, value) })
		}
		c.Records += int64(records)
		if skipped != before {
			c.Skipped["tombstone"] += skipped.Tombstones - before.Tombstones
			c.Skipped["null"] += skipped.Nulls - before.Nulls
			c.Skipped["filtered"] += skipped.Filtered - before.Filtered
			c.Skipped["absent"] += skipped.Absent - before.Absent
		}
	})
}
