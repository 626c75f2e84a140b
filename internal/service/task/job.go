package task

import (
	"context"
	"sync"
	"sync/atomic"
)

// job is work that goes on beside its task.
type job struct {
	cancel, wait func()
	done         atomic.Bool
	err          error // once it is done
}

// beside starts a job. The task must see it done, or wait for it, before it starts another or closes.
func (t *Task) beside(ctx context.Context, work func(context.Context) error) *job {
	ctx, cancel := context.WithCancel(ctx)
	j := &job{cancel: cancel}
	start := t.env.Go
	if start == nil {
		start = onGoroutine
	}
	j.wait = start(func() {
		defer cancel()
		j.err = work(ctx)
		j.done.Store(true)
	})
	return j
}

func onGoroutine(work func()) (wait func()) {
	var group sync.WaitGroup
	group.Go(work)
	return group.Wait
}
