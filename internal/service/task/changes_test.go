package task

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// TestEveryAlertEndsThroughFaultsAndChanges adds to the faults what operators do. There is then no undisturbed
// run to compare with, but each raising must still be followed by one clearing.
func TestEveryAlertEndsThroughFaultsAndChanges(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	faults, endings := map[string]int{}, map[string]int{}
	for seed := *firstSeed; seed < *firstSeed+(*schedules+1)/2; seed++ {
		c := simulate(t, seed, faults, true)
		if err := errors.Join(c.fatal, c.checkEveryAlertEnds()); err != nil {
			t.Fatalf("%v\nrepeat it with: go test ./internal/service/task -run TestEveryAlertEnds -schedules 1 -seed %d", err, seed)
		}
		for _, d := range c.published() {
			if d.Status == processor.Cleared {
				endings[d.Kind+" "+d.Reason]++
			}
		}
	}
	t.Logf("endings: %v, faults: %v", endings, faults)
	for _, ending := range []string{"change gone", "change disabled", "global gone", "outbreak gone", "silence gone", "incident gone", "incident disabled"} {
		if *schedules >= 200 && endings[ending] == 0 {
			t.Errorf("no schedule came to the ending %q", ending)
		}
	}
}

// produce writes a little more of each partition's records where the topic's present size puts them, and reports
// whether any are left.
func (c *cluster) produce(whole []fakePartition) (left bool) {
	for i := range whole {
		p := &whole[i]
		n := min(c.random.IntN(5), len(p.records))
		for _, r := range p.records[:n] {
			var point struct{ Host string }
			_ = json.Unmarshal(r.Value, &point) // some are garbage
			key := i
			if point.Host != "" && !c.monitor.Repartition {
				key = int(point.Host[len(point.Host)-1])
			}
			c.append(kafka.Message{Topic: "in", Partition: key % len(c.topics["in"].partitions), Value: r.Value})
		}
		p.records = p.records[n:]
		left = left || len(p.records) > 0
	}
	return left
}

// change makes one change, and returns its name.
func (c *cluster) change() string {
	input := c.topics["in"]
	switch c.random.IntN(8) {
	case 0:
		input.partitions = append(input.partitions, &fakePartition{})
		c.start(c.monitor.Roles()[0], len(input.partitions)-1)
		return "partition added"
	case 1:
		c.killAll()
		c.createTopic("in", 1+c.random.IntN(len(input.partitions)))
		c.startAll()
		return "topic made anew"
	case 2:
		c.killAll()
		c.reset()
		c.startAll()
		return "reset"
	case 3:
		c.killAll()
		for _, p := range slices.Concat(input.partitions, c.topics[c.monitor.Source(Aggregator)].partitions) {
			if cut := c.random.IntN(len(p.records) + 1); cut < len(p.records) {
				p.records, p.first = p.records[cut:], p.records[cut].Offset
			}
		}
		c.flushRedis()
		c.startAll()
		return "rebuild from what retention has left"
	}
	before := c.monitor
	c.reconfigure(c.changeSetting)
	if was, is := c.shapeOf(c.first), c.shapeOf(c.monitor); processor.CheckShape(was, is) != nil {
		c.monitor = before // with no section left, the default detector would take over
		return "setting refused"
	}
	if c.random.IntN(2) == 0 { // or else each task gets the new settings when a fault replaces it
		c.killAll()
		c.startAll()
	}
	return "setting changed"
}

func (c *cluster) shapeOf(m Monitor) map[string]string {
	shape, err := m.shape()
	if err != nil {
		c.t.Fatal(err)
	}
	return shape
}

// reset tries until it has worked, as an operator would.
func (c *cluster) reset() {
	for {
		c.now = c.now.Add(time.Second)
		if _, err := c.monitor.Reset(context.Background(), c.env(func() {})); err == nil {
			break
		}
	}
	c.flushRedis()
}

// reconfigure changes the settings of the tasks that start from now on.
func (c *cluster) reconfigure(edit func(*processor.Monitor)) {
	c.monitor.Monitor = new(*c.monitor.Monitor)
	edit(&c.monitor.Monitor.Monitor)
}

// changeSetting turns a section off or on, or changes a setting that keeps the state.
func (c *cluster) changeSetting(m *processor.Monitor) {
	change := *c.first.Change
	if m.Change != nil {
		change = *m.Change
	}
	switch c.random.IntN(7) {
	case 0:
		m.Change = toggle(m.Change, c.first.Change)
		return
	case 1:
		m.Outbreak = toggle(m.Outbreak, c.first.Outbreak)
	case 2:
		m.Incidents = toggle(m.Incidents, processor.NewIncidents())
	case 3:
		m.SilenceAfter = time.Duration(c.random.IntN(3)) * 2 * time.Minute
	case 4:
		m.ForgetAfter = time.Duration(5+c.random.IntN(10)) * time.Minute
	case 5:
		change.Global = !change.Global
	case 6:
		change.Per = [][]string{nil, {"host"}}[c.random.IntN(2)]
	}
	m.Change = &change
}

func toggle[T any](section, on *T) *T {
	if section != nil {
		return nil
	}
	return on
}

// published is a decision as its consumers read it.
type published struct {
	ID, Kind, Stream, Reason, Incident string
	Status                             processor.Status
	Labels                             map[string]string
}

func (c *cluster) published() []published {
	all := make([]published, len(c.decisions()))
	for i, text := range c.decisions() {
		if err := json.Unmarshal([]byte(text), &all[i]); err != nil {
			c.t.Fatal(err)
		}
	}
	return all
}

// lieIdle lets the time pass with no records, and then a few heartbeats.
func (c *cluster) lieIdle(d time.Duration) {
	c.settle()
	c.now = c.now.Add(d)
	until := c.now.Add(3 * time.Second)
	c.runUntil("heartbeats have been sent", func() bool { return c.now.After(until) })
	c.settle()
}

// checkEveryAlertEnds lets the topic lie dead until its streams are forgotten. Each raising must by then have had one
// clearing, with a reason, and the alerts topic must hold nothing open.
func (c *cluster) checkEveryAlertEnds() error {
	c.reconfigure(func(m *processor.Monitor) { m.IdleAfter = time.Second })
	c.startAll()
	defer c.killAll()
	for range 3 { // until records that wait are used, and their streams have lapsed too
		c.lieIdle(8 * 24 * time.Hour)
	}

	open := map[string]bool{}
	for _, d := range c.published() {
		subject := fmt.Sprint(d.Kind, " ", d.Stream, " ", d.Labels)
		if d.Kind == "incident" {
			subject = d.Incident
		}
		if d.Kind == "anomaly" {
			continue
		}
		if open[subject] == (d.Status == processor.Raised) || (d.Reason != "") != (d.Status == processor.Cleared) {
			return fmt.Errorf("out of turn, or with no reason: %+v", d)
		}
		open[subject] = d.Status != processor.Cleared
	}
	maps.DeleteFunc(open, func(_ string, isOpen bool) bool { return !isOpen })
	notices, err := c.monitor.openNotices(context.Background(), c.env(func() {}).Log, nil)
	if len(open)+len(notices) > 0 {
		return fmt.Errorf("never cleared: %v; open in the alerts topic: %v", slices.Sorted(maps.Keys(open)), slices.Sorted(maps.Keys(notices)))
	}
	return errors.Join(err, c.fatal)
}
