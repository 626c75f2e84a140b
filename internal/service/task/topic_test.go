package task

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

func TestAnAddedPartitionIsReadFromItsStart(t *testing.T) {
	c := newCluster(t, 1, 1, plain)
	t.Cleanup(c.killAll)
	c.monitor.Start = "latest"
	c.startAll()
	c.settle()
	c.write(0, 10, 0, 0)
	c.runUntilDecided(7)
	c.topics["in"].partitions = append(c.topics["in"].partitions, &fakePartition{})
	c.write(10, 20, 12, 1) // before any instance has noticed
	c.start(Worker, 1)
	c.runUntilDecided(17)
	c.want(c.decisions(), `"status":"raised","stream":"h1","time":"2026-01-05T00:10:00Z"`)
}

func TestATopicMadeAnewWithFewerPartitionsAndThenMore(t *testing.T) {
	for _, repartition := range []bool{false, true} {
		c := started(t, 3, fmt.Sprintf("repartition: %v, forget_after: 5m, %s", repartition, plain))
		c.write(0, 10, 0, 0, 1)
		c.write(0, 10, 9, 2)
		c.runUntilDecided(9)
		c.stopAll()
		c.createTopic("in", 2)
		c.write(10, 30, 0, 0, 1)
		c.startAll()
		c.runUntilDecided(29)
		c.want(c.decisions(), `"raised","stream":"h2"`, `"cleared","stream":"h2"`)
		if c.health().Streams != 2 {
			t.Errorf("%d streams count", c.health().Streams)
		}

		c.stopAll()
		c.topics["in"].partitions = append(c.topics["in"].partitions, &fakePartition{})
		c.write(30, 40, 0, 0, 1)
		c.startAll()
		c.settle()
		if c.health().Decided.After(minute(29)) {
			t.Errorf("the partition that came back was not waited for: %+v", c.health())
		}
	}
}

func TestADeletedTopicTakesNoStateWithIt(t *testing.T) {
	for _, role := range []Role{Worker, Aggregator} {
		c := started(t, 1, "checkpoint_every: 1d, "+plain)
		c.write(0, 10, 9, 0)
		c.runUntilDecided(9)
		c.settle()
		c.createTopic(c.monitor.Source(role), 1)
		c.now = c.now.Add(topicCheckEvery)
		c.settle()
		c.write(5, 6, 9, 0) // late, unless the worker has lost its clock
		c.write(10, 20, 9, 0)
		c.runUntilDecided(19)
		c.want(c.decisions(), `"raised"`) // and not twice, as it would be if the aggregator had lost it
		c.want(c.deadLetters(), `"late"`)
	}
}

func TestATaskStoppedAfterItsTopicHasGoneSavesAndPublishesNothing(t *testing.T) {
	c := newCluster(t, 1, 1, plain)
	c.write(0, 1, 0, 0)
	task := New(c.env(func() {}), c.monitor, Worker, 0, &Tally{})
	for task.position.Offset == 0 {
		if _, err := task.Step(t.Context(), t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	c.createTopic("in", 1)
	if err := task.Close(t.Context()); err != nil || len(c.marks) > 0 || c.redis.checkpoints[task.key].Offset != task.position.Offset {
		t.Errorf("error %v, marks %v, checkpoint %v", err, c.marks, c.redis.checkpoints[task.key].Checkpoint)
	}
}

func TestAWaitingWorkerOutlivesTheLossOfItsSummaries(t *testing.T) {
	c := newCluster(t, 1, 1, "idle_after: 1000d, "+plain)
	t.Cleanup(c.killAll)
	const ticks = 40_000
	c.write(0, ticks, 0, 0)
	c.start(Worker, 0)
	c.runUntil("it waits", func() bool { return c.actors[0].task.Status().Phase == Waiting })
	c.createTopic(c.monitor.Source(Aggregator), 1)
	c.start(Aggregator, 0)
	c.runUntilDecided(ticks - 3)
}

// refusingLog fails every transaction but the first of an epoch.
type refusingLog struct {
	Log
	Producer
	sizes []int
}

func (l *refusingLog) Fence(ctx context.Context, id string) (_ Producer, err error) {
	l.Producer, err = l.Log.Fence(ctx, id)
	return l, err
}

func (l *refusingLog) Publish(ctx context.Context, messages []kafka.Message, group string, mark kafka.Mark) error {
	if mark.Offset == 0 {
		return l.Producer.Publish(ctx, messages, group, mark)
	}
	l.sizes = append(l.sizes, len(messages))
	return errors.New("not enough replicas")
}

func TestOutputThatKafkaRefusesDoesNotPileUp(t *testing.T) {
	c := newCluster(t, 1, 1, plain)
	for range 200 {
		c.append(kafka.Message{Topic: "in", Value: []byte(strings.Repeat("x", maxLetterValue))})
	}
	env := c.env(func() {})
	log := &refusingLog{Log: env.Log}
	env.Log = log
	task := New(env, c.monitor, Worker, 0, &Tally{})
	for len(log.sizes) < 100 {
		_, _ = task.Step(t.Context(), t.Context()) // every other one fails
	}
	if last := log.sizes[99]; last > 1+publishBytes/maxLetterValue {
		t.Errorf("%d dead letters are held", last)
	}
}

func TestADamagedCheckpointOfAnEmptyPartitionIsReplaced(t *testing.T) {
	c := started(t, 1, plain)
	key := state.Key{Monitor: "m", Role: "worker"}
	c.runUntil("it is saved", func() bool { _, found := c.redis.checkpoints[key]; return found })
	c.killAll()
	c.damage(key)
	c.startAll()
	c.runUntil("it is replaced", func() bool { return !c.redis.checkpoints[key].damaged })
}

func TestAFormerOwnersCheckpointHidesNoIdleEvent(t *testing.T) {
	c := newCluster(t, 1, 1, "idle_after: 1s, checkpoint_every: 1d, "+plain)
	t.Cleanup(c.killAll)
	former := New(c.env(func() {}), c.monitor, Worker, 0, &Tally{})
	if _, err := former.Step(t.Context(), t.Context()); err != nil {
		t.Fatal(err)
	}
	c.write(0, 10, 0, 0)
	c.startAll()
	c.runUntilDecided(9) // which takes an idle event
	c.killAll()

	former.token = "" // it has nothing to publish, so Kafka does not tell it that it is fenced
	if err := former.Close(t.Context()); err != nil || len(c.redis.checkpoints) != 1 {
		t.Fatalf("it wrote %d checkpoints: %v", len(c.redis.checkpoints), err)
	}
	c.write(9, 10, 0, 0)
	c.startAll()
	c.settle()
	c.want(c.deadLetters(), `"late"`)
}

func TestAnOutageOfRedisIsLoggedOnceForAllTasks(t *testing.T) {
	c := started(t, 4, "checkpoint_every: 1s, "+plain)
	shared := &Tally{}
	for _, a := range c.actors {
		a.task.status.tally = shared
	}
	c.settle()
	for _, down := range []bool{true, false} {
		c.redisDown = down
		until := c.now.Add(90 * time.Second)
		c.runUntil("time has passed", func() bool { return c.now.After(until) })
	}
	if log := c.log.String(); strings.Count(log, "cannot write checkpoints") != 2 || strings.Count(log, "work again") != 1 {
		t.Errorf("log: %s", log)
	}
}
