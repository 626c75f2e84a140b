package task

import (
	"strings"
	"testing"
	"time"
)

const saysMadeAnew = "deleted and made again"

// beforeIDs returns a cluster whose brokers give no topic ids, and that has read 50 records.
func beforeIDs(t *testing.T) *cluster {
	c := started(t, 1, "checkpoint_every: 1d, "+plain)
	c.withholdsID = func() bool { return true }
	c.junk("in", "old", 50)
	c.write(0, 10, 9, 0)
	c.runUntilDecided(7)
	return c
}

// pass runs the tasks through some checks of their topics.
func (c *cluster) pass() {
	until := c.now.Add(5 * topicCheckEvery)
	c.runUntil("time has passed", func() bool { return c.now.After(until) })
}

func TestATopicThatGainsAnIDIsTheSameTopic(t *testing.T) {
	for name, upgrade := range map[string]func(c *cluster){
		"running": func(c *cluster) { c.withholdsID = nil },
		"stopped": func(c *cluster) {
			c.stopAll()
			c.withholdsID = nil
			c.startAll()
		},
		"stopped until the marks expire": func(c *cluster) {
			c.stopAll()
			c.withholdsID = nil
			clear(c.marks)
			c.now = c.now.Add(8 * 24 * time.Hour)
			c.startAll()
		},
		"with a checkpoint from before": func(c *cluster) {
			c.stopAll()
			before := c.redis.clone()
			c.withholdsID = nil
			c.startAll()
			c.pass()
			c.killAll()
			c.redis = before
			c.startAll()
		},
		"one broker at a time": func(c *cluster) {
			c.withholdsID = func() bool { return c.random.IntN(2) == 0 }
			for range 6 {
				c.pass()
				c.stopAll()
				c.startAll()
			}
			c.withholdsID = nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := beforeIDs(t)
			upgrade(c)
			c.pass()
			c.write(10, 20, 9, 0)
			c.runUntilDecided(17)
			c.wantOnce("old", 50)
			c.want(c.decisions(), `"raised"`)
			c.wantLogged(saysMadeAnew, 0)
			c.wantLogged("rebuilding", 0)
			for key, saved := range c.redis.checkpoints {
				if !strings.Contains(saved.Note, `"topic_id":"id-`) {
					t.Errorf("the checkpoint of %v lacks the id: %s", key, saved.Note)
				}
			}
			for key, mark := range c.marks {
				if !strings.Contains(mark.Note, c.topics[key.topic].id) {
					t.Errorf("the mark of %v lacks the id: %s", key, mark.Note)
				}
			}
		})
	}
}

func TestATopicMadeAnewAroundAnUpgradeIsNoticed(t *testing.T) {
	for _, seen := range []bool{false, true} { // whether the tasks saw the first topic's id
		for _, stopped := range []bool{false, true} {
			c := beforeIDs(t)
			if seen {
				c.withholdsID = nil
				c.pass()
			}
			if stopped {
				c.stopAll()
				c.startAll()
			}
			c.withholdsID = nil
			c.createTopic("in", 1)
			c.now = c.now.Add(topicCheckEvery)
			c.junk("in", "new", 200)
			c.pass()
			c.wantOnce("new", 200)
			c.wantLogged(saysMadeAnew, 1)
			c.wantLogged(saysTruncated, 0)
		}
	}
}

func TestAResetDuringAnUpgradeHolds(t *testing.T) {
	c := beforeIDs(t)
	c.withholdsID = nil
	c.pass()
	c.stopAll()
	c.withholdsID = func() bool { return true }
	c.monitor.Start = "latest"
	if _, err := c.monitor.Reset(t.Context(), c.env(func() {})); err != nil {
		t.Fatal(err)
	}
	c.withholdsID = nil
	c.startAll()
	c.junk("in", "new", 5)
	c.pass()
	c.wantOnce("old", 50)
	c.wantOnce("new", 5)
	if h := c.health(); h.Streams != 0 {
		t.Errorf("the state outlived the reset: %+v", h)
	}
}
