package task

import (
	"context"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

const paging = "checkpoint_every: 1000d, change: {detector: gaussian, mean: 0, sd: 1, per: [host]}"

// openIncidents returns how many the alerts topic holds.
func (c *cluster) openIncidents() int {
	c.t.Helper()
	open, err := c.monitor.openNotices(context.Background(), c.env(func() {}).Log, nil)
	if err != nil {
		c.t.Fatal(err)
	}
	maps.DeleteFunc(open, func(key string, _ Notice) bool { return !strings.HasPrefix(key, incidentKey("")) })
	return len(open)
}

// incidents returns the decisions of that kind which raise or clear one.
func (c *cluster) incidents() []string {
	return slices.DeleteFunc(c.decisions(), func(d string) bool {
		return !strings.Contains(d, `"kind":"incident"`) || strings.Contains(d, `"status":"updated"`)
	})
}

func TestAnIncidentThatARecoveryLosesIsCleared(t *testing.T) {
	for settings, want := range map[string]struct {
		incidents []string
		open      int
	}{
		", incidents: {group_by: []}": {[]string{`"status":"raised"`, `"status":"raised"`, `"reason":"gone"`}, 1},
		"":                            {[]string{`"status":"raised"`, `"reason":"disabled"`}, 0},
	} {
		c := started(t, 1, paging+", incidents: {}")
		c.write(0, 15, 9, 0)
		c.runUntilDecided(12)
		c.killAll()
		c.flushRedis()
		c.configure(paging + settings)
		c.write(15, 30, 9, 0)
		c.startAll()
		c.runUntilDecided(27)
		c.want(c.incidents(), want.incidents...)
		if open := c.openIncidents(); open != want.open {
			t.Errorf("with %q, %d are open", settings, open)
		}
	}
}

func TestAnIncidentThatOutlastsTheWarmUpIsShown(t *testing.T) {
	c := newCluster(t, 1, 1, paging+", incidents: {}")
	t.Cleanup(c.killAll)
	c.now = minute(20)
	c.start(Worker, 0) // the fake log cannot seek by time, and the worker needs no more than its start
	c.configure(paging + ", incidents: {}")
	c.monitor.WarmUp = time.Hour
	c.start(Aggregator, 0)
	c.settle()
	c.write(0, 15, 9, 0)
	c.runUntilDecided(12)
	if open := c.openIncidents(); open != 0 {
		t.Errorf("%d are open during the warm-up", open)
	}
	c.write(15, 30, 9, 0)
	c.runUntilDecided(27)
	if open := c.openIncidents(); open != 1 {
		t.Errorf("%d are open after it", open)
	}
	c.want(c.decisions())
}

func TestANewPerIsCountedAfterARecovery(t *testing.T) {
	const settings = "checkpoint_every: 1000d, change: {detector: gaussian, mean: 0, sd: 1, alpha: 0.001"
	c := started(t, 2, settings+"}")
	c.write(0, 15, 0, 0, 1)
	c.runUntilDecided(12)
	c.killAll()
	c.configure(settings + ", per: [host]}")
	c.write(15, 20, 0, 0, 1)
	c.startAll()
	c.runUntilDecided(17)
	if h := c.health(); h.Families != 2 {
		t.Errorf("%+v", h)
	}
}

const silent = "idle_after: 1s, silence_after: 3m, " + plain

func TestRestartsDoNotPutOffTheEndOfADeadTopicsAlerts(t *testing.T) {
	c := started(t, 1, silent)
	c.write(0, 15, 9, 0)
	c.runUntilDecided(12)
	for range 3 {
		c.lieIdle(3 * 24 * time.Hour)
		c.stopAll()
		c.startAll()
	}
	c.want(c.decisions(), `"change","status":"raised"`, `"silence","status":"raised"`, `"reason":"gone"`, `"reason":"gone"`)
}

func TestAlertsEndThoughTheStateAndTheRecordsAreGone(t *testing.T) {
	c := started(t, 1, silent)
	c.write(0, 15, 9, 0)
	c.lieIdle(time.Hour)
	c.killAll()
	for _, topic := range []string{"in", c.monitor.Source(Aggregator)} {
		p := c.topics[topic].partitions[0]
		p.records, p.first = nil, p.end
	}
	c.flushRedis()
	c.startAll()
	c.lieIdle(8 * 24 * time.Hour)
	c.want(c.decisions(), `"change","status":"raised"`, `"silence","status":"raised"`, `"reason":"gone"`, `"reason":"gone"`)
}

func TestAResetClearsWhatIsOpenAndRaisesWhatLasts(t *testing.T) {
	c := started(t, 2, plain)
	c.write(0, 15, 9, 0)
	c.write(0, 15, 0, 1)
	c.runUntilDecided(12)
	c.stopAll()
	c.reset()
	c.want(c.decisions(), `"raised"`, `"reason":"gone"`)
	c.write(15, 20, 9, 0)
	c.write(15, 20, 0, 1)
	c.startAll()
	c.runUntilDecided(17)
	c.want(c.decisions(), `"raised"`, `"reason":"gone"`, `"raised","stream":"h0"`)
}

func TestAPartitionWhoseMajorityHasStoppedGoesOnAfterIdleAfter(t *testing.T) {
	c := started(t, 1, "idle_after: 2s, silence_after: 3m, "+plain)
	for n := range 25 {
		for _, host := range []string{"a", "b", "c"} {
			if n < 5 || host == "a" {
				c.append(point(0, host, minute(n), 0))
			}
		}
		next := c.now.Add(time.Second / 2) // so it is never idle
		c.runUntil("the next value is due", func() bool { return c.now.After(next) })
	}
	c.want(c.decisions(), `"stream":"b","time":"2026-01-05T00:07:00Z"`, `"stream":"c"`)
	if log := c.log.String(); strings.Count(log, "going on without them") != 1 {
		t.Errorf("log: %s", log)
	}
}
