package task

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire/pin"
)

const saysTruncated = "lost records that were already read"

// junk writes n unreadable records, so that the dead letters tell which were read, and how often.
func (c *cluster) junk(topic, name string, n int) {
	for i := range n {
		c.append(kafka.Message{Topic: topic, Value: fmt.Appendf(nil, "%s-%d;", name, i)})
	}
}

// wantOnce checks that each of the n records of that name has one dead letter.
func (c *cluster) wantOnce(name string, n int) {
	c.t.Helper()
	letters := strings.Join(c.deadLetters(), "\n")
	for i := range n {
		if times := strings.Count(letters, fmt.Sprintf(`"value":"%s-%d;`, name, i)); times != 1 {
			c.t.Fatalf("%s-%d was read %d times\n%s", name, i, times, &c.log)
		}
	}
}

func (c *cluster) wantLogged(text string, times int) {
	c.t.Helper()
	if log := c.log.String(); strings.Count(log, text) != times {
		c.t.Fatalf("want %q %d times in the log:\n%s", text, times, log)
	}
}

// restart stops every task with a checkpoint, and returns a copy of Redis from then.
func (c *cluster) restart() redisData {
	c.settle()
	c.stopAll()
	c.startAll()
	return c.redis.clone()
}

// asReleased takes from the marks and checkpoints what release 52bc500 did not write.
func (c *cluster) asReleased() {
	added := regexp.MustCompile(`,"last_read":\{.*?\}|,"truncations":\d+`)
	for key, mark := range c.marks {
		mark.Note = added.ReplaceAllString(mark.Note, "")
		c.marks[key] = mark
	}
	for key, saved := range c.redis.checkpoints {
		saved.Note = added.ReplaceAllString(saved.Note, "")
		c.redis.checkpoints[key] = saved
	}
}

func TestEveryRecordAfterATruncationIsReadOnce(t *testing.T) {
	roles := []Role{Router, Worker, Aggregator}
	moments := []string{"running", "stopped", "recovering", "after the truncation"}
	checkpoints := []string{"none", "before the divergence", "after the divergence", "at the mark"}
	for i := range len(roles) * len(moments) * len(checkpoints) * 2 {
		role, moment, checkpoint, regrowth := roles[i%3], moments[i/3%4], checkpoints[i/12%4], []int{10, 200}[i/48]
		t.Run(fmt.Sprintf("%s, %s, checkpoint %s, %d new", role, moment, checkpoint, regrowth), func(t *testing.T) {
			c := started(t, 1, "repartition: true, checkpoint_every: 1d, idle_after: 1000d, "+plain)
			topic := c.monitor.Source(role)
			p := c.topics[topic].partitions[0]
			copies := map[string]redisData{"none": c.redis.clone()}
			c.junk(topic, "early", 60)
			copies["before the divergence"] = c.restart()
			c.junk(topic, "kept", 60)
			divergence := p.end
			c.junk(topic, "lost", 40)
			copies["after the divergence"] = c.restart()
			c.junk(topic, "gone", 40)
			copies["at the mark"] = c.restart()
			c.settle()
			crash := func() {
				c.killAll()
				c.redis = copies[checkpoint].clone()
				c.startAll()
			}

			if moment == "stopped" || moment == "recovering" {
				crash()
			}
			if moment == "recovering" {
				i := slices.IndexFunc(c.actors, func(a *actor) bool { return a.task.role == role })
				for c.actors[i].task.phase == Claiming {
					c.turn()
				}
			}
			p.truncate(divergence)
			c.junk(topic, "new", regrowth)
			c.runUntil("it is noticed", func() bool { return strings.Contains(c.log.String(), saysTruncated) })
			c.settle()
			if moment == "after the truncation" {
				crash()
			}
			c.junk(topic, "later", 100)
			c.settle()

			for name, n := range map[string]int{"early": 60, "kept": 60, "lost": 40, "new": regrowth, "later": 100} {
				c.wantOnce(name, n)
			}
			c.wantLogged(saysTruncated, 1)
			c.wantLogged(fmt.Sprint(" to=", divergence, "\n"), 1)
		})
	}
}

func TestATruncationKeepsTheStateAndTheOpenAlerts(t *testing.T) {
	c := started(t, 1, "idle_after: 1000d, "+plain)
	p := c.topics["in"].partitions[0]
	c.write(0, 10, 0, 0)
	divergence := p.end
	c.write(10, 20, 9, 0)
	c.runUntilDecided(17)
	saved := c.restart()
	c.settle()
	p.truncate(divergence)
	c.write(20, 25, 9, 0)
	c.runUntilDecided(22)

	// The only checkpoint stands past the new mark, and is still worth more than a rebuild.
	c.killAll()
	c.redis = saved
	c.startAll()
	c.write(25, 60, 9, 0)
	c.runUntilDecided(57)
	c.want(c.decisions(), `"status":"raised","stream":"h0","time":"2026-01-05T00:10:00Z"`)
	c.want(c.deadLetters())
	c.wantLogged("rebuilding", 0)
}

func TestATruncationBelowTheMonitorsStartMovesTheStart(t *testing.T) {
	c := newCluster(t, 1, 1, plain)
	t.Cleanup(c.killAll)
	c.monitor.Start = "latest"
	c.junk("in", "before", 50)
	c.startAll()
	c.settle()
	c.junk("in", "lost", 1)
	c.settle()
	c.topics["in"].partitions[0].truncate(10)
	c.junk("in", "new", 5)
	c.runUntil("they are read", func() bool { return len(c.deadLetters()) == 6 })
	c.killAll()
	c.flushRedis()
	c.junk("in", "later", 100)
	c.startAll()
	c.settle()
	c.wantOnce("later", 100)
}

// The checkpoint has no leader epoch, so only the mark's shows that the logs diverge before it.
func TestATruncationBelowAnEarlierReleasesCheckpointSkipsNothing(t *testing.T) {
	for _, regrowth := range []int{10, 200} {
		c := started(t, 1, "checkpoint_every: 1d, "+plain)
		p := c.topics["in"].partitions[0]
		c.junk("in", "kept", 20)
		divergence := p.end
		c.junk("in", "lost", 50)
		c.restart()
		c.killAll()
		c.asReleased()
		released := c.redis.clone()
		c.startAll()
		c.junk("in", "gone", 5)
		c.settle()
		c.killAll()
		c.redis = released

		p.truncate(divergence)
		c.junk("in", "new", regrowth)
		c.startAll()
		c.runUntil("it is noticed", func() bool { return strings.Contains(c.log.String(), saysTruncated) })
		c.junk("in", "later", 100)
		c.settle()
		for name, n := range map[string]int{"kept": 20, "lost": 50, "new": regrowth, "later": 100} {
			c.wantOnce(name, n)
		}
		c.wantLogged(saysTruncated, 1)
	}
}

func TestAMarkWithoutALeaderEpochGainsOne(t *testing.T) {
	c := started(t, 1, plain)
	c.junk("in", "old", 50)
	c.restart()
	c.killAll()
	c.asReleased()
	c.startAll()
	p := c.topics["in"].partitions[0]
	divergence := p.end
	c.junk("in", "lost", 5)
	c.restart()
	c.wantLogged(saysTruncated, 0)
	p.truncate(divergence)
	c.junk("in", "new", 50)
	c.settle()
	c.wantOnce("old", 50)
	c.wantOnce("new", 50)
}

func TestWithoutLeaderEpochsAShorterLogIsReadFromItsEnd(t *testing.T) {
	for _, crashed := range []bool{false, true} {
		c := started(t, 1, "checkpoint_every: 1d, "+plain)
		c.noLeaderEpochs = true
		c.junk("in", "old", 50)
		c.settle()
		if crashed { // so that it must recover up to a mark that the log no longer reaches
			c.killAll()
			c.startAll()
		}
		c.topics["in"].partitions[0].truncate(20)
		c.runUntil("it is noticed", func() bool { return strings.Contains(c.log.String(), saysTruncated) })
		c.junk("in", "new", 50)
		c.settle()
		c.wantOnce("old", 50)
		c.wantOnce("new", 50)
	}
}

func TestAMarksLeaderEpochIsPinned(t *testing.T) {
	mark := Mark{LastRead: kafka.Span{Epoch: 1, From: 2, To: 3}, Truncations: 4}
	pin.Text(t, "mark-truncated", markFormat.Version(), mark.note()+"\n")
}
