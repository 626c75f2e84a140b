package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

// Kubernetes waits 30 seconds for an instance to stop.
const (
	// leaveTime is how long a task goes on for a next owner that has not fenced it yet.
	leaveTime = 24 * time.Second
	// stopTime is how long a task may take over its last writes, within a second more than that.
	stopTime = 20 * time.Second
)

// errYielded stops a task without a last checkpoint, which would replace the one that the next owner is loading.
var errYielded = errors.New("the partition is left to its next owner")

// runners is what the goroutines of an instance's tasks share.
type runners struct {
	sync.WaitGroup
	ctx  context.Context // its end stops them all
	stop context.CancelCauseFunc
	fail func(error) // takes a permanent error
}

// runner is a task's goroutine.
type runner struct {
	assignment
	task   *task.Task
	revoke context.CancelFunc // makes it leave its partition to the next owner
	stop   context.CancelCauseFunc
	ended  chan struct{}
}

func (r *runner) name() string { return fmt.Sprintf("%s %d", r.role, r.partition) }

func (r *runner) hasEnded() bool {
	select {
	case <-r.ended:
		return true
	default:
		return false
	}
}

// start runs a task until it is revoked, and then until it is fenced or stopped.
func (s *Service) start(all *runners, a assignment) *runner {
	running, stop := context.WithCancelCause(all.ctx)
	assigned, revoke := context.WithCancel(running)
	writes, abort := context.WithCancel(context.WithoutCancel(running))
	context.AfterFunc(running, func() { time.AfterFunc(stopTime, abort) })
	context.AfterFunc(assigned, func() {
		time.AfterFunc(leaveTime, func() { stop(errYielded) })
		time.AfterFunc(leaveTime+time.Second, abort)
	})
	r := &runner{a, task.New(s.env, a.monitor, a.role, a.partition, s.tallies[a.monitor.Name]), revoke, stop, make(chan struct{})}
	all.Go(func() {
		defer close(r.ended)
		defer stop(nil)
		s.work(assigned, writes, r, all.fail)
		s.leave(running, writes, r)
	})
	return r
}

// work steps a task until ctx ends.
func (s *Service) work(ctx, writes context.Context, r *runner, fail func(error)) {
	defer s.troubles.forget(r.monitor.Name, r.name())
	for retry := (backoff{}); ctx.Err() == nil; {
		rest, err := r.task.Step(ctx, writes)
		switch {
		case ctx.Err() != nil:
		case task.Permanent(err):
			fail(err)
			<-ctx.Done()
		case errors.Is(err, kafka.ErrFenced):
			// Most likely the partition has moved. Claiming it back at once would disturb its new
			// owner, so give the group time to say so.
			sleep(ctx, max(time.Second, s.config.Kafka.SessionTimeout/3))
		case err != nil:
			if errors.Is(err, kafka.ErrNoTopic) {
				err = cmp.Or(EnsureTopics(ctx, s.servers.Kafka, r.monitor), err)
			}
			s.troubles.note(r.monitor.Name, r.name(), err)
			retry.wait(ctx)
		default:
			if r.task.Status().Phase != task.Claiming && retry.settle() {
				s.troubles.note(r.monitor.Name, r.name(), nil)
			}
			sleep(ctx, rest)
		}
	}
}

// leave keeps a task publishing until its next owner fences it or ctx ends, and closes it.
func (s *Service) leave(ctx, writes context.Context, r *runner) {
	for done := false; !done && ctx.Err() == nil; {
		var rest time.Duration
		rest, done = r.task.Leave(ctx, writes)
		sleep(ctx, rest)
	}
	if errors.Is(context.Cause(ctx), errYielded) {
		r.task.Yield()
	}
	if err := r.task.Close(writes); err != nil && !errors.Is(err, kafka.ErrFenced) {
		s.env.Logger.Warn("stopped without a last checkpoint; the next owner will catch up from the one before",
			"monitor", r.monitor.Name, "task", r.name(), "error", err)
	}
}

// backoff spaces out the attempts after a failure.
type backoff struct {
	delay time.Duration // 0 while all is well
	good  int           // successes since the last failure
}

func (b *backoff) wait(ctx context.Context) {
	b.delay, b.good = min(max(2*b.delay, 100*time.Millisecond), 3*time.Second), 0
	sleep(ctx, b.delay/2+rand.N(b.delay/2))
}

// settle counts a success, and reports whether it ends a run of failures. One is not enough: a
// claim and a read can both succeed before the same write fails again.
func (b *backoff) settle() bool {
	b.good++
	if b.delay == 0 || b.good < 3 {
		return false
	}
	b.delay = 0
	return true
}

// sleep reports whether ctx outlived the delay.
func sleep(ctx context.Context, delay time.Duration) bool {
	if delay > 0 {
		select {
		case <-time.After(delay):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}
