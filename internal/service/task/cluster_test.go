package task

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// cluster runs real tasks on the fake servers, one effect at a time.
type cluster struct {
	*servers
	t        *testing.T
	monitor  Monitor
	first    Monitor // the settings before any change
	actors   []*actor
	failures float64
	log      strings.Builder
	fatal    error // the first permanent error

	crashesInSaves map[string]int // by step
}

func newCluster(t *testing.T, seed uint64, partitions int, settings string) *cluster {
	t.Helper()
	c := &cluster{servers: newServers(rand.New(rand.NewPCG(seed, 0))), t: t, crashesInSaves: map[string]int{}}
	c.configure(settings)
	c.first = c.monitor
	c.createTopic("in", partitions)
	c.createTopic(c.monitor.internal("repartition"), 2)
	for _, topic := range []string{c.monitor.Source(Aggregator), c.monitor.Output.Topic, c.monitor.Output.DeadLetters, c.monitor.Alerts()} {
		c.createTopic(topic, 1)
	}
	return c
}

func (c *cluster) configure(settings string) {
	c.t.Helper()
	input := "topic: in, stream: host, time: ts"
	if !strings.Contains(settings, "measures") {
		input += ", values: v"
	}
	parsed, err := config.Parse("test", []byte("monitors: [{name: m, input: {"+input+"}, "+settings+"}]"), ".")
	if err != nil {
		c.t.Fatal(err)
	}
	c.monitor = Monitor{&parsed.Monitors[0], "g"}
}

func (c *cluster) env(yield func()) Env {
	link := connection{c.servers, yield, func() float64 { return c.failures }}
	atOnce := func(work func()) (wait func()) {
		work()
		return func() {}
	}
	return Env{Log: link, Store: link, Go: atOnce, Now: func() time.Time { return c.now }, Logger: slog.New(slog.NewTextHandler(&c.log, nil))}
}

func (c *cluster) startAll() {
	for _, role := range c.monitor.Roles() {
		for partition := range c.topics[c.monitor.Source(role)].partitions {
			c.start(role, partition)
		}
	}
}

func (c *cluster) killAll() {
	for _, a := range c.actors {
		a.kill()
	}
	c.actors = nil
}

// stopAll lets every task write its last checkpoint.
func (c *cluster) stopAll() {
	for _, a := range c.actors {
		a.revoked = true
	}
	c.runUntil("the tasks have stopped", func() bool { return len(c.actors) == 0 })
}

// turn lets one actor take one step, and moves the clock on a little.
func (c *cluster) turn() {
	c.now = c.now.Add(time.Duration(c.random.IntN(20)) * time.Millisecond)
	if len(c.actors) == 0 {
		return
	}
	i := c.random.IntN(len(c.actors))
	a := c.actors[i]
	a.frozenFor--
	if a.frozenFor >= 0 || c.random.IntN(a.slowness) > 0 {
		return
	}
	a.graceLeft--
	a.crashIn--
	if a.crashIn == 0 {
		a.kill()
		if !a.revoked {
			c.start(a.task.role, a.task.key.Partition)
		}
	}
	if a.job != nil && c.random.IntN(3) > 0 {
		a.stepJob()
	}
	if _, alive := a.main.resume(); !alive {
		a.kill()
		c.actors = slices.Delete(c.actors, i, i+1)
	}
}

func (c *cluster) runUntil(what string, done func() bool) {
	c.t.Helper()
	for turns := 0; turns%16 != 0 || !done(); turns++ {
		c.turn()
		if turns > 3_000_000 {
			c.t.Fatalf("it never came to pass that %s\n%s", what, &c.log)
		}
	}
}

// settled reports whether every task has read and published all there is.
func (c *cluster) settled() bool {
	return !slices.ContainsFunc(c.actors, func(a *actor) bool {
		t := a.task
		return a.revoked || t.phase == Claiming || t.recovering() || !t.outbox.isEmpty() || t.page != nil ||
			t.position.Offset < c.topics[t.source].partitions[t.key.Partition].end || t.topic.ID != c.topics[t.source].id ||
			t.role == Aggregator && !t.position.Health.Decided.Equal(t.published.Health.Decided)
	})
}

func (c *cluster) settle() { c.t.Helper(); c.runUntil("all was published", c.settled) }

func (c *cluster) decisions() []string   { return c.values(c.monitor.Output.Topic) }
func (c *cluster) deadLetters() []string { return c.values(c.monitor.Output.DeadLetters) }

func (c *cluster) health() health.Snapshot {
	stored := c.marks[markKey{c.monitor.MarkGroup(), c.monitor.Source(Aggregator), 0}]
	mark, _ := parseMark(0, stored.Note)
	return mark.Health
}

var monday = time.Date(2026, 1, 5, 0, 0, 0, 0, time.UTC)

func minute(n int) time.Time { return monday.Add(time.Duration(n) * time.Minute) }

func point(partition int, host string, at time.Time, value float64) kafka.Message {
	return kafka.Message{Topic: "in", Partition: partition, Value: fmt.Appendf(nil, `{"host":%q,"ts":%d,"v":%.2f}`, host, at.Unix(), value)}
}

func difference(what string, got, want []string) error {
	if slices.Equal(got, want) {
		return nil
	}
	i := 0
	for i < len(got) && i < len(want) && got[i] == want[i] {
		i++
	}
	return fmt.Errorf("%d %s, want %d; number %d is\n%q, want\n%q", len(got), what, len(want), i, got[i:min(i+1, len(got))], want[i:min(i+1, len(want))])
}
