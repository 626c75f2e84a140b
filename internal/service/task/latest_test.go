package task

import (
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// latestSaved returns the time of the last value of h0 in the workers' checkpoints, or the zero time.
func (c *cluster) latestSaved() time.Time {
	for key, saved := range c.redis.checkpoints {
		fetch := func(first, count int) ([][]byte, error) { return saved.chunks[first:][:count], nil }
		index, err := processor.ReadCheckpointIndex(c.monitor.Monitor.Monitor, saved.Chunks, fetch)
		if key.Role != string(Worker) || err != nil {
			continue
		}
		if s, err := index.ReadStream(fetch, 0, 0, []byte("h0")); err == nil && len(s.Recent) > 0 {
			return s.Recent[len(s.Recent)-1].Time
		}
	}
	return time.Time{}
}

func TestTheLastTickOfAPausedInputIsSoonInACheckpoint(t *testing.T) {
	for _, repartition := range []bool{false, true} {
		c := newCluster(t, 1, 1, "checkpoint_every: 10s, "+plain)
		c.monitor.Repartition = repartition
		t.Cleanup(c.killAll)
		c.startAll()
		c.write(0, 10, 0, 0)
		for _, tick := range []int{7, 9} { // the last that records close, and the last of all
			c.runUntilDecided(tick)
			decided := c.now
			c.runUntil("it is saved", func() bool { return c.latestSaved().Equal(minute(tick)) })
			if took := c.now.Sub(decided); took > c.monitor.CheckpointEvery+time.Second {
				t.Errorf("with repartition %v, minute %d took %v", repartition, tick, took)
			}
		}
	}
}

func TestAWorkerSavesAnewWhatIsNotInChunksEvenIfNoRecordComes(t *testing.T) {
	c := started(t, 1, "idle_after: 1000h, "+plain)
	c.write(0, 10, 0, 0)
	c.settle()
	c.stopAll()
	key := state.Key{Monitor: "m", Role: string(Worker)}
	written := func() time.Time { return c.redis.checkpoints[key].Written }
	before, whole := written(), c.redis.checkpoints[key]
	whole.Chunks = 0
	c.redis.checkpoints[key] = whole
	c.startAll()
	c.runUntil("it is saved anew", func() bool { return written().After(before) })
	once := written()
	c.stopAll()
	c.startAll()
	c.runUntil("some minutes have passed", func() bool { return c.now.Sub(once) > 3*time.Minute })
	if !written().Equal(once) {
		t.Error("it goes on saving the same state")
	}
}

// A finder of streams takes a partition with no checkpoint for one that it could not read.
func TestAWorkerThatHasNeverHadARecordSaves(t *testing.T) {
	for _, repartition := range []bool{false, true} {
		c := newCluster(t, 1, 1, plain)
		c.monitor.Repartition = repartition
		t.Cleanup(c.killAll)
		c.startAll()
		c.runUntil("it is saved", func() bool {
			_, saved := c.redis.checkpoints[state.Key{Monitor: "m", Role: string(Worker)}]
			return saved
		})
	}
}
