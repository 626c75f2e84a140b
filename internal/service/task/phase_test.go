package task

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// These tests step one task by hand, to interrupt it in a chosen phase.

func (c *cluster) lone(role Role) *Task { return New(c.env(func() {}), c.monitor, role, 0, &Tally{}) }

func (c *cluster) step(task *Task) error {
	_, err := task.Step(c.t.Context(), c.t.Context())
	return err
}

func (c *cluster) stepUntil(task *Task, what string, done func() bool) {
	c.t.Helper()
	for steps := 0; !done(); steps++ {
		if err := c.step(task); err != nil || steps > 10_000 {
			c.t.Fatalf("it never came to pass that %s: %v", what, err)
		}
	}
}

func (c *cluster) stepToTheEnd(task *Task) {
	c.t.Helper()
	c.stepUntil(task, "all was published", func() bool { return task.published.Offset == c.topics[task.source].partitions[0].end })
}

func TestARecoveringTaskSavesADeletedTopicsStateOnceRedisIsBack(t *testing.T) {
	c := newCluster(t, 1, 1, "checkpoint_every: 1d, "+plain)
	c.write(0, 300, 0, 0)
	c.stepToTheEnd(c.lone(Worker))
	task := c.lone(Worker)
	c.stepUntil(task, "it was recovering", func() bool { return task.recovering() && task.position.Offset > 10 })

	c.createTopic("in", 1)
	c.redisDown = true
	_ = c.step(task) // it cannot save
	c.redisDown = false
	c.stepUntil(task, "it read the new topic", func() bool { return task.phase == Running })
	c.want([]string{c.log.String()}, "keeping the state")
}

// unacknowledged is a producer whose transactions go through, and seem to fail.
type unacknowledged struct{ Producer }

func (p unacknowledged) Publish(ctx context.Context, messages []kafka.Message, group string, mark kafka.Mark) error {
	return errors.Join(p.Producer.Publish(ctx, messages, group, mark), errNetwork)
}

func TestAnIdleTaskIsStillIdleAfterALostAcknowledgement(t *testing.T) {
	c := newCluster(t, 1, 1, plain)
	c.write(0, 5, 0, 0)
	task := c.lone(Worker)
	c.stepToTheEnd(task)
	c.now = c.now.Add(2 * time.Minute)
	task.producer = unacknowledged{task.producer}
	if err := c.step(task); err == nil || task.phase != Claiming {
		t.Fatalf("it is %s, after %v", task.phase, err)
	}
	if err := c.step(task); err != nil || task.phase != Idle {
		t.Errorf("it is %s, after %v", task.phase, err)
	}
}

func TestTheMarkOfAFormerTopicStillRefusesAnotherTick(t *testing.T) {
	c := newCluster(t, 1, 1, plain)
	c.write(0, 5, 0, 0)
	c.stepToTheEnd(c.lone(Worker))
	c.topics["in"].id = "another"
	c.flushRedis()
	c.configure("tick: 2m, " + plain)
	if err := c.step(c.lone(Worker)); !Permanent(err) {
		t.Errorf("error: %v", err)
	}
}

func TestADecisionThatCannotBeEncodedIsMadeAgain(t *testing.T) {
	c := newCluster(t, 1, 1, plain)
	c.write(0, 10, 9, 0)
	c.stepToTheEnd(c.lone(Worker))
	task := c.lone(Aggregator)
	c.stepUntil(task, "it ran", func() bool { return task.phase == Running })
	errEncoding := errors.New("cannot encode")
	task.machine.(*aggregator).encoder = func(*processor.Decision) (kafka.Message, error) { return kafka.Message{}, errEncoding }
	for steps := 0; !errors.Is(c.step(task), errEncoding); steps++ {
		if steps > 100 {
			t.Fatal("it never failed")
		}
	}
	c.stepToTheEnd(task)
	c.want(c.decisions(), `"raised"`)
}
