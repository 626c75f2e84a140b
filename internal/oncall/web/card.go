package web

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// card is a monitor's health, as the page shows it.
type card struct {
	board.Health
	Name, Topic  string
	Tick         time.Duration
	State, Tone  string
	OtherLetters int64  // dead letters that are not late
	Reasons      string // of those
	Notices      []notice

	alerts *board.Alerts
}

// notice is a line of a card. Its tone is a class of the style sheet, or empty for a plain remark.
type notice struct{ Tone, Text string }

func newCard(m task.Monitor, h board.Health, alerts *board.Alerts) card {
	c := card{Health: h, Name: m.Name, Topic: m.Topic, Tick: m.Tick, alerts: alerts}
	var reasons []string
	for _, reason := range slices.Sorted(maps.Keys(h.DeadLetters)) {
		if reason != "late" {
			c.OtherLetters, reasons = c.OtherLetters+h.DeadLetters[reason], append(reasons, reason)
		}
	}
	c.Reasons = strings.Join(reasons, ", ")
	for _, concern := range h.Concerns {
		if concern.Level >= slog.LevelError {
			c.note("bad", "%s", concern.Text)
		} else {
			c.note("warn", "%s", concern.Text)
		}
	}
	c.State, c.Tone = c.judge(m)
	c.noteUnlisted(m)
	return c
}

func (c *card) note(tone, format string, args ...any) {
	c.Notices = append(c.Notices, notice{tone, fmt.Sprintf(format, args...)})
}

// judge sums the monitor up in a word or two, and adds the notice that explains them.
func (c *card) judge(m task.Monitor) (state, tone string) {
	// The slack allows for a source that sends in batches, and for the wait on an idle partition.
	overdue := time.Since(c.Decided) > 3*m.Tick+m.Grace+2*m.IdleAfter+time.Minute
	switch {
	case c.Err != nil && c.Read.IsZero():
		c.note("bad", "the monitor's health cannot be read: %v", c.Err)
		return "unknown", "bad"
	case c.Err != nil:
		c.note("bad", "the monitor's health cannot be read, so these figures are from %s UTC: %v", human.Time(c.Read.Truncate(time.Second)), c.Err)
		return "unknown", "bad"
	case c.alerts.Err != nil:
		c.note("bad", "the alerts below may be out of date: %v", c.alerts.Err)
		return "unknown", "bad"
	case c.Read.IsZero():
		return "asking Kafka", ""
	case slices.ContainsFunc(c.Notices, func(n notice) bool { return n.Tone == "bad" }):
		return "needs attention", "bad"
	case c.Records+c.Lag == 0:
		c.note("", "no record has arrived in topic %s yet", m.Topic)
		return "waiting for records", ""
	case c.Decided.IsZero():
		c.note("", "the first tick is decided once every partition has passed its end, or has been idle")
		return "starting", ""
	case overdue && c.Lag > 0:
		return "behind", "warn"
	case overdue:
		return "no recent records", "warn"
	case len(c.Notices) > 0:
		return "needs attention", "warn"
	case c.Streams > 0 && c.Learning == c.Streams:
		c.note("", "every stream is still learning what is normal for it, and cannot be judged until it has")
		return "learning", ""
	}
	return "watching", "good"
}

// noteUnlisted owns up to the open alerts that the board does not hold.
func (c *card) noteUnlisted(m task.Monitor) {
	listed := c.alerts.Open
	// The health is the older of the two readings, so an alert that has ended since is not missing.
	missing := c.Open - len(listed)
	for i := range c.alerts.Recent {
		if e := &c.alerts.Recent[i]; e.Kind != processor.KindAnomaly && time.Since(e.Ended) < 5*time.Second {
			missing--
		}
	}
	c.Open = len(listed) + max(missing, 0)
	if missing > 0 && c.alerts.Loaded {
		c.note("warn", "open alerts that are not listed below: %s. The page lists up to %s of a kind, and none raised during a warm-up; topic %s has all that were published",
			human.Whole(int64(missing)), human.Whole(task.MaxOpenAlerts), m.Output.Topic)
	}
}
