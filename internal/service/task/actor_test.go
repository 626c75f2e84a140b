package task

import (
	"context"
	"errors"
	"iter"
)

// actor is a task and its job as two coroutines, which give way before and after each effect.
type actor struct {
	task      *Task
	main, job *coroutine // job is nil unless one is running
	inJob     bool
	crashes   map[string]int // the cluster's
	slowness  int            // it takes one turn in so many
	frozenFor int            // turns
	revoked   bool
	graceLeft int // turns before a revoked task hears of it
	leaveFor  int // steps for which it then goes on, unless it is fenced
	crashIn   int // turns; 0 for never
}

type coroutine struct {
	resume  func() (struct{}, bool)
	kill    func()
	giveWay func(struct{}) bool
}

var errKilled = errors.New("killed")

func newCoroutine(work func()) *coroutine {
	c := &coroutine{}
	c.resume, c.kill = iter.Pull(func(giveWay func(struct{}) bool) {
		defer func() {
			if cause := recover(); cause != nil && cause != any(errKilled) {
				panic(cause)
			}
		}()
		c.giveWay = giveWay
		work()
	})
	return c
}

func (a *actor) yield() {
	running := a.main
	if a.inJob {
		running = a.job
	}
	if !running.giveWay(struct{}{}) {
		panic(errKilled)
	}
}

func (a *actor) startJob(work func()) (wait func()) {
	job := newCoroutine(work)
	a.job = job
	return func() {
		for a.job == job {
			a.yield()
		}
	}
}

// stepJob lets the job take one step.
func (a *actor) stepJob() {
	a.inJob = true
	if _, alive := a.job.resume(); !alive {
		a.job = nil
	}
	a.inJob = false
}

var saveSteps = []string{"looking", "sending ahead", "between jobs", "sending changes", "committed"}

// saveStep names the step of the task's save, if one is under way.
func (a *actor) saveStep() string {
	s, c := a.task.save, a.task.chunks
	switch {
	case s == nil:
		return ""
	case s.frozen != nil && a.job == nil:
		return "committed"
	case s.frozen != nil:
		return "sending changes"
	case a.job == nil:
		return "between jobs"
	case c != nil && c.unfinished:
		return "sending ahead"
	}
	return "looking"
}

// kill stops the job first, so that nothing is written after the crash.
func (a *actor) kill() {
	if step := a.saveStep(); step != "" {
		a.crashes[step]++
	}
	a.task.save = nil // its own coroutine must not wait for the job as it unwinds
	if a.job != nil {
		a.inJob = true
		a.job.kill()
		a.job, a.inJob = nil, false
	}
	a.main.kill()
}

func (c *cluster) start(role Role, partition int) {
	a := &actor{slowness: 1, crashes: c.crashesInSaves}
	env := c.env(a.yield)
	env.Go = a.startJob
	a.task = New(env, c.monitor, role, partition, &Tally{})
	a.task.partBytes = []int{1, 3000, partBytes}[c.random.IntN(3)]
	a.task.aheadBytes *= c.random.IntN(2) // with none, even these few streams are sent ahead
	a.main = newCoroutine(func() {
		ctx := context.Background()
		for ; !a.revoked || a.graceLeft > 0; a.yield() {
			if _, err := a.task.Step(ctx, ctx); Permanent(err) {
				c.fatal = err
				return
			}
		}
		for done := false; !done && a.leaveFor > 0; a.yield() {
			_, done = a.task.Leave(ctx, ctx)
			a.leaveFor--
		}
		if a.task.leave.begun && c.random.IntN(2) == 0 {
			a.task.Yield()
		}
		_ = a.task.Close(ctx) // it may well have been fenced
	})
	c.actors = append(c.actors, a)
}
