package task

import (
	"context"
	"errors"
	"io"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/state"
)

// owner returns a worker that has published ten minutes past its checkpoint.
func (c *cluster) owner() *Task {
	c.t.Helper()
	c.write(0, 10, 0, 0)
	task := c.lone(Worker)
	c.stepToTheEnd(task)
	if err := task.checkpoint(c.t.Context()); err != nil {
		c.t.Fatal(err)
	}
	c.write(10, 20, 0, 0)
	c.stepToTheEnd(task)
	return task
}

func (c *cluster) fences() int { return c.epochs[c.monitor.TransactionalID(Worker, 0)] }

func (c *cluster) leaveStep(task *Task) (done bool) {
	c.now = c.now.Add(leaveRenewal)
	_, done = task.Leave(c.t.Context(), c.t.Context())
	return done
}

func TestTheNextOwnerLoadsAndCatchesUpBeforeItFences(t *testing.T) {
	c := newCluster(t, 1, 1, "checkpoint_every: 1d, "+plain)
	last, next := c.owner(), c.lone(Worker)
	fences := c.fences()
	c.stepUntil(next, "it stood by", func() bool { return next.phase == Standby })
	loads := c.loads
	c.write(20, 200, 0, 0)
	c.stepToTheEnd(last)
	c.stepUntil(next, "it caught up", func() bool { return next.position.Offset == last.published.Offset })
	if c.fences() != fences {
		t.Fatal("it fenced first")
	}
	c.stepUntil(next, "it ran", func() bool { return next.phase == Running })
	if c.loads != loads {
		t.Error("it loaded again")
	}
}

func TestAStandbyThatNeverCatchesUpTakesOver(t *testing.T) {
	c := newCluster(t, 1, 1, "checkpoint_every: 1d, "+plain)
	last, next := c.owner(), c.lone(Worker)
	for n, fences := 1, c.fences(); c.fences() == fences; n++ {
		c.write(100*n, 100*n+100, 0, 0)
		c.stepToTheEnd(last)
		c.now = c.now.Add(time.Second)
		if err := c.step(next); err != nil || n > 40 {
			t.Fatalf("it is %s after %d seconds: %v", next.phase, n, err)
		}
	}
}

func TestAStandbyDoesNotWaitForAnOpenTransaction(t *testing.T) {
	c := newCluster(t, 1, 1, "checkpoint_every: 1d, "+plain)
	last, next := c.owner(), c.lone(Worker)
	c.write(20, 21, 0, 0)
	c.stepToTheEnd(last)
	c.hiddenFrom = c.topics[c.monitor.Source(Aggregator)].partitions[0].end
	c.now = c.now.Add(2 * time.Minute)
	c.stepUntil(last, "it was idle", func() bool { return last.published.IdleEvents > 0 })
	c.write(21, 40, 0, 0)
	c.stepToTheEnd(last)

	c.hiddenUntil = c.now.Add(time.Minute)
	c.stepUntil(next, "it stood by", func() bool { return next.phase == Standby })
	c.stepUntil(next, "it went on to claim", func() bool { return next.phase == Claiming })
	c.hiddenUntil = time.Time{}
	c.stepUntil(next, "it ran", func() bool { return next.phase == Running })
	if log := c.log.String(); log != "" {
		t.Error(log)
	}
}

func TestATaskThatLeavesSavesOnceAndNeverClaims(t *testing.T) {
	c := newCluster(t, 1, 1, "checkpoint_every: 1s, "+plain)
	last := c.owner()
	for !last.Status().Saved {
		c.leaveStep(last)
	}
	saved := c.redis.checkpoints[last.key].Offset
	if saved != last.published.Offset {
		t.Fatalf("the checkpoint is at %d, and the mark at %d", saved, last.published.Offset)
	}
	c.write(20, 30, 0, 0)
	for range 20 {
		c.leaveStep(last)
	}
	if c.redis.checkpoints[last.key].Offset != saved || last.published.Offset == saved {
		t.Error("it saved again, or published no more")
	}

	next := c.lone(Worker)
	c.stepUntil(next, "it ran", func() bool { return next.phase == Running })
	fences := c.fences()
	done := c.leaveStep(last)
	if !done && !c.leaveStep(last) {
		t.Error("with no input, it did not notice its successor")
	}
	if err := last.Close(t.Context()); err != nil || c.fences() != fences {
		t.Errorf("it claimed again, or failed: %v", err)
	}
}

// replacing is a Store whose checkpoints are replaced during its first loads.
type replacing struct {
	connection
	times *int
}

func (r replacing) Edit(key state.Key) Editor {
	return replacingEditor{&fakeEditor{connection: r.connection, key: key}, r.times}
}

type replacingEditor struct {
	*fakeEditor
	times *int
}

func (r replacingEditor) Load(ctx context.Context, read func(state.Checkpoint, io.Reader) error) error {
	if *r.times == 0 {
		return r.fakeEditor.Load(ctx, read)
	}
	*r.times--
	saved := r.redis.checkpoints[r.key]
	saved.Written = saved.Written.Add(time.Second)
	r.redis.checkpoints[r.key] = saved
	return errors.New("replaced") // which state does not call damage
}

func TestAStandbyLoadsAgainWhatTheLastOwnerReplaces(t *testing.T) {
	c := newCluster(t, 1, 1, "checkpoint_every: 1d, "+plain)
	c.owner()
	next := c.lone(Worker)
	next.env.Store = replacing{next.env.Store.(connection), new(2)}
	c.stepUntil(next, "it stood by", func() bool { return next.phase == Standby })
	if log := c.log.String(); log != "" {
		t.Error(log)
	}
}

func TestAStandbyClaimsWhereTheCheckpointIsReplacedAtEveryLoad(t *testing.T) {
	c := newCluster(t, 1, 1, "checkpoint_every: 1d, "+plain)
	c.owner()
	next, fences := c.lone(Worker), c.fences()
	next.env.Store = replacing{next.env.Store.(connection), new(3)}
	c.stepUntil(next, "it fenced or stood by", func() bool { return c.fences() > fences || next.phase == Standby })
	if next.phase == Standby {
		t.Error("it would have tried for ever")
	}
}
