package task

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

const plain = "change: {detector: gaussian, mean: 0, sd: 1}"

// write gives each partition's host a value in each of the minutes [from, to).
func (c *cluster) write(from, to int, value float64, partitions ...int) {
	for n := from; n < to; n++ {
		for _, partition := range partitions {
			c.append(point(partition, fmt.Sprint("h", partition), minute(n), value))
		}
	}
}

func (c *cluster) runUntilDecided(n int) {
	c.t.Helper()
	c.runUntil(fmt.Sprint("minute ", n, " was decided"), func() bool { return !c.health().Decided.Before(minute(n)) })
}

// want checks that there is one value for each part, which holds it.
func (c *cluster) want(values []string, parts ...string) {
	c.t.Helper()
	if !slices.EqualFunc(values, parts, strings.Contains) {
		c.t.Fatalf("got %q, want them to hold %q", values, parts)
	}
}

func started(t *testing.T, partitions int, settings string) *cluster {
	c := newCluster(t, 1, partitions, settings)
	t.Cleanup(c.killAll)
	c.startAll()
	return c
}

func TestAnEmptyPartitionHoldsTheOthersBackForIdleAfter(t *testing.T) {
	c := started(t, 2, plain)
	began := c.now
	c.write(0, 10, 9, 0)
	c.settle()
	if h := c.health(); !h.Decided.IsZero() {
		t.Fatalf("decided at once: %+v", h)
	}
	c.runUntilDecided(7)
	if took := c.now.Sub(began); took < time.Minute || took > 80*time.Second {
		t.Errorf("it took %v", took)
	}
}

func TestASlowOrFrozenPartitionIsNotIdle(t *testing.T) {
	c := started(t, 2, "idle_after: 1s, "+plain)
	c.runUntil("both are idle", func() bool { return c.actors[0].task.phase == Idle && c.actors[1].task.phase == Idle })
	frozen := c.actors[1]
	frozen.frozenFor = 20_000
	c.write(0, 10, 0, 0)
	c.write(0, 10, 12, 1)
	c.runUntil("it thaws", func() bool { return frozen.frozenFor < 20 })
	if h := c.health(); !h.Decided.IsZero() {
		t.Fatalf("decided without it: %+v", h)
	}
	c.runUntilDecided(9)
	c.want(c.decisions(), `"stream":"h1","time":"2026-01-05T00:00:00Z"`)
}

func TestAPartitionFarAheadWaits(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	c := started(t, 2, "idle_after: 1000d, "+plain)
	const ticks = 60_000
	c.write(0, ticks, 0, 0)
	ahead := c.actors[0].task
	c.runUntil("it waits", func() bool { return ahead.Status().Phase == Waiting })
	for range 1000 {
		c.turn()
	}
	if sent := len(c.topics[c.monitor.Source(Aggregator)].partitions[0].records); sent > ticks*2/3 {
		t.Fatalf("it sent %d summaries while the other partition had none", sent)
	}
	c.write(0, ticks, 0, 1)
	c.runUntilDecided(ticks - 3)
}

func TestAddedPartitionsAreWaitedFor(t *testing.T) {
	c := started(t, 1, plain)
	c.write(0, 10, 0, 0)
	c.runUntilDecided(7)
	c.topics["in"].partitions = append(c.topics["in"].partitions, &fakePartition{})
	c.start(Worker, 1)
	for n := 10; n < 20; n++ { // the key has moved
		c.append(point(1, "h0", minute(n), 12))
	}
	c.runUntilDecided(17)
	c.want(c.decisions(), `"status":"raised","stream":"h0","time":"2026-01-05T00:10:00Z"`)
}

func TestATopicMadeAnewKeepsTheState(t *testing.T) {
	for _, running := range []bool{true, false} {
		c := started(t, 1, "checkpoint_every: 1s, "+plain)
		c.write(0, 10, 9, 0)
		c.runUntilDecided(9)
		c.stopAll()
		if running {
			c.startAll()
			c.settle()
		}
		c.createTopic("in", 1)
		c.write(10, 100, 0, 0) // more records than before, so no offset is out of range
		if running {
			c.now = c.now.Add(topicCheckEvery) // it was frozen, and so never saw the topic missing
		} else {
			c.startAll()
		}
		c.runUntilDecided(99)
		c.want(c.decisions(), `"raised"`, `"cleared"`)
		c.want(c.deadLetters())
		if !strings.Contains(c.log.String(), "deleted and made again") {
			t.Errorf("log: %s", &c.log)
		}
	}
}

func TestRecordsLostToRetentionAreReported(t *testing.T) {
	c := started(t, 1, plain)
	c.write(0, 10, 0, 0)
	c.settle()
	c.stopAll()
	p := c.topics["in"].partitions[0]
	unread := p.end
	c.write(10, 20, 0, 0)
	p.records, p.first = nil, p.end
	c.write(20, 30, 9, 0)
	c.startAll()
	c.runUntilDecided(27)
	c.want(c.deadLetters(), fmt.Sprintf(`"reason":"lost","detail":"offsets %d to %d were`, unread, p.first-1))
	c.want(c.decisions(), `"time":"2026-01-05T00:20:00Z"`)
}

func TestARebuildFromShortenedTopicsRepeatsNothing(t *testing.T) {
	c := started(t, 2, plain)
	c.write(0, 15, 9, 0, 1)
	c.settle()
	for _, p := range append(c.topics["in"].partitions, c.topics[c.monitor.Source(Aggregator)].partitions...) {
		p.records, p.first = nil, p.end
	}
	c.write(15, 30, 9, 0, 1)
	c.settle()
	c.killAll()
	c.flushRedis()
	c.write(30, 40, 9, 0, 1)
	c.startAll()
	c.runUntilDecided(37)
	c.want(c.decisions(), `"h0"`, `"h1"`)
	c.want(c.deadLetters())
}

func TestACheckpointFromAnotherBuildIsLeftAlone(t *testing.T) {
	// Numbers are zigzag varints, so a small one is stored as its double.
	afterName := func(body []byte, part string) []byte {
		_, after, _ := bytes.Cut(body, append([]byte{byte(2 * len(part))}, part...))
		return after
	}
	for _, test := range []struct {
		want error
		text string
		edit func(body []byte)
	}{
		{processor.ErrNewer, `"worker's checkpoint" is version 9`, func(body []byte) {
			_, n := binary.Uvarint(body) // the first frame's length
			body[n] = 2 * 9
		}},
		{processor.ErrNewer, `"detector" is version 9`, func(body []byte) { afterName(body, "detector")[0] = 2 * 9 }},
		{wire.ErrMismatch, "run the build that wrote it", func(body []byte) { // the row keeps its size, and a word changes parts
			afterName(body, "detector")[1] += 2
			afterName(body, "history")[1] -= 2
		}},
	} {
		c := started(t, 1, plain)
		c.write(0, 10, 0, 0)
		c.settle()
		c.stopAll()
		key := state.Key{Monitor: "m", Role: "worker"}
		before := c.redis.checkpoints[key]
		test.edit(before.chunks[0])
		c.startAll()
		c.runUntil("it is refused", func() bool { return c.fatal != nil })
		c.stopAll()
		if !errors.Is(c.fatal, test.want) || !strings.Contains(c.fatal.Error(), test.text) || !c.redis.checkpoints[key].Written.Equal(before.Written) {
			t.Errorf("want %s, and the checkpoint kept; error: %v", test.text, c.fatal)
		}
	}
}

func TestAnInstanceWithAnotherTickIsRefused(t *testing.T) {
	c := started(t, 1, plain)
	c.write(0, 10, 0, 0)
	c.settle()
	c.flushRedis() // the marks alone must be enough
	c.configure("tick: 5m, " + plain)
	c.start(Worker, 0)
	c.runUntil("it is refused", func() bool { return c.fatal != nil })
	if shape, ok := errors.AsType[*processor.ShapeError](c.fatal); !ok || shape.Key != "tick" {
		t.Fatalf("error: %v", c.fatal)
	}
	c.write(10, 20, 9, 0) // the rightful owner was fenced, and takes its partition back
	c.runUntilDecided(17)
	c.want(c.decisions(), `"raised"`)
}

func TestInstancesWithDifferentLevelsWorkTogether(t *testing.T) {
	c := newCluster(t, 1, 2, plain)
	t.Cleanup(c.killAll)
	c.start(Worker, 0)
	c.configure("change: {detector: gaussian, mean: 0, sd: 1, patience: 1h, procedure: holm}, anomaly: {score: learned}, baseline: none")
	c.start(Worker, 1)
	c.start(Aggregator, 0)
	c.write(0, 10, 9, 0, 1)
	c.runUntilDecided(7)
	c.want(c.decisions(), `"stream":"h0","time":"2026-01-05T00:00:00Z","method":"e-d-holm"`, `"h1"`)
}

func TestAnOutageOfKafkaReloadsNothing(t *testing.T) {
	c := started(t, 2, plain)
	c.write(0, 10, 0, 0, 1)
	c.settle()
	loads := c.loads
	c.write(10, 200, 9, 0, 1)
	c.failures = 0.1
	c.runUntilDecided(197)
	c.want(c.decisions(), `"h0"`, `"h1"`)
	if c.loads != loads {
		t.Errorf("%d checkpoints were loaded", c.loads-loads)
	}
}

func TestDecisionsGoOnWithoutRedis(t *testing.T) {
	c := started(t, 1, "checkpoint_every: 1s, "+plain)
	c.settle()
	c.redisDown = true
	c.write(0, 10, 9, 0)
	c.runUntilDecided(9)
	c.redisDown = false
	c.runUntil("a checkpoint is written", func() bool { return strings.Contains(c.log.String(), "checkpoints work again") })
	c.want(c.decisions(), `"raised"`)
}

func TestAStrayRecordInTheEvidenceTopicIsDeadLettered(t *testing.T) {
	c := started(t, 1, plain)
	c.append(kafka.Message{Topic: c.monitor.Source(Aggregator), Value: []byte("hello")})
	c.write(0, 10, 9, 0)
	c.runUntilDecided(7)
	c.want(c.deadLetters(), `"reason":"stray"`)
}

func FuzzEnvelope(f *testing.F) {
	w, err := processor.NewWorker(processor.NewMonitor("m", time.Minute), processor.WorkerOptions{Emit: func(s *processor.Summary) {
		data, _ := s.AppendBinary(nil)
		f.Add((&envelope{tick: time.Minute, partitions: 3, summary: data}).encode())
	}})
	if err != nil {
		f.Fatal(err)
	}
	w.Idle(monday, time.Hour)
	f.Add((&envelope{idleEvent: idleEvent{1, 2, 3, 4, 5, 6}}).encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _, _ = openSummary(data, time.Minute)
		if e, err := decodeEnvelope(data); err == nil {
			if again, err := decodeEnvelope(e.encode()); err != nil || again.idleEvent != e.idleEvent || !slices.Equal(again.summary, e.summary) {
				t.Errorf("%+v came back as %+v: %v", e, again, err)
			}
		}
	})
}
