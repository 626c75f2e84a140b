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

// stopTime is how long a task may take over its last writes. Kubernetes waits 30 seconds.
const stopTime = 20 * time.Second

// assignment names a task.
type assignment struct {
	monitor   task.Monitor
	role      task.Role
	partition int
}

// runner is a task's goroutine.
type runner struct {
	task *task.Task
	stop context.CancelFunc
}

// assign starts and stops tasks to match the group's assignment, which is nil while the instance is
// no member. Tasks that stay are not touched, so a rebalance reloads nothing that is still held.
// Nothing waits for a task to stop: the next owner fences it.
func (s *Service) assign(ctx context.Context, tasks *sync.WaitGroup, partitions map[string][]int, fail func(error)) {
	wanted := map[assignment]bool{}
	for _, m := range s.monitors {
		for _, role := range m.Roles() {
			for _, partition := range partitions[m.Source(role)] {
				if role != task.Aggregator || partition == 0 {
					wanted[assignment{m, role, partition}] = true
				}
			}
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	started, stopped, wasJoined := 0, 0, s.joined
	for a, r := range s.running {
		if !wanted[a] {
			r.stop()
			delete(s.running, a)
			stopped++
		}
	}
	for a := range wanted {
		if s.running[a] == nil {
			ctx, stop := context.WithCancel(ctx)
			t := task.New(s.env, a.monitor, a.role, a.partition, s.tallies[a.monitor.Name])
			s.running[a] = &runner{t, stop}
			tasks.Go(func() { s.run(ctx, t, a, fail) })
			started++
		}
	}
	s.joined = partitions != nil
	if started+stopped > 0 || s.joined != wasJoined {
		s.env.Logger.Info("partitions assigned", "tasks", len(s.running), "started", started, "stopped", stopped)
	}
}

// run steps a task until ctx ends.
func (s *Service) run(ctx context.Context, t *task.Task, a assignment, fail func(error)) {
	writes, abort := context.WithCancel(context.WithoutCancel(ctx))
	defer abort()
	context.AfterFunc(ctx, func() { time.AfterFunc(stopTime, abort) })
	name := fmt.Sprintf("%s %d", a.role, a.partition)
	defer s.troubles.forget(a.monitor.Name, name)

	for retry := (backoff{}); ctx.Err() == nil; {
		rest, err := t.Step(ctx, writes)
		switch {
		case ctx.Err() != nil:
		case task.Permanent(err):
			fail(err)
		case errors.Is(err, kafka.ErrFenced):
			// Most likely the partition has moved. Claiming it back at once would disturb its new
			// owner, so give the group time to say so.
			sleep(ctx, max(time.Second, s.config.Kafka.SessionTimeout/3))
		case err != nil:
			if errors.Is(err, kafka.ErrNoTopic) {
				err = cmp.Or(EnsureTopics(ctx, s.servers.Kafka, a.monitor), err)
			}
			s.troubles.note(a.monitor.Name, name, err)
			retry.wait(ctx)
		default:
			if t.Status().Phase != task.Claiming && retry.settle() {
				s.troubles.note(a.monitor.Name, name, nil)
			}
			sleep(ctx, rest)
		}
	}
	if err := t.Close(writes); err != nil && !errors.Is(err, kafka.ErrFenced) {
		s.env.Logger.Warn("stopped without a last checkpoint; the next owner will catch up from the one before",
			"monitor", a.monitor.Name, "task", name, "error", err)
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
