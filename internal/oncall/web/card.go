package web

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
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
	Gathers      bool // the monitor has incidents
	OpenPages    int
	FalseAlerts  alert.FalseAlerts

	alerts *board.Alerts
}

// notice is a line of a card. Its tone is a class of the style sheet, or empty for a plain remark.
type notice struct{ Tone, Text string }

func newCard(m task.Monitor, h board.Health, alerts *board.Alerts) card {
	c := card{Health: h, Name: m.Name, Topic: m.Topic, Tick: m.Tick, Gathers: m.Incidents != nil, alerts: alerts}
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
	c.countIncidents(m)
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

// unlisted returns how many of those that the health counts as open are not in the list.
func unlisted(open int, list *board.List) int {
	// The health is the older of the two readings, so one that has ended since is not missing.
	missing := open - len(list.Open)
	for i := range list.Recent {
		if e := &list.Recent[i]; e.Kind != processor.KindAnomaly && time.Since(e.Ended) < 5*time.Second {
			missing--
		}
	}
	return max(missing, 0)
}

// countIncidents counts the open incidents and pages, and owns up to those that the board does not hold.
func (c *card) countIncidents(m task.Monitor) {
	listed := c.alerts.Incidents.Open
	missing := unlisted(c.Incidents, &c.alerts.Incidents)
	c.Incidents = len(listed) + missing
	for i := range listed {
		if listed[i].Severity == processor.Page {
			c.OpenPages++
		}
	}
	if missing > 0 && c.alerts.Loaded {
		c.note("warn", "open incidents that are not listed below: %s. The page lists up to %s of a severity, and none that is unchanged since a warm-up; topic %s has all that were published",
			human.Whole(int64(missing)), human.Whole(task.MaxOpenAlerts), m.Output.Topic)
	}
}

// noteUnlisted owns up to the open alerts that the board does not hold.
func (c *card) noteUnlisted(m task.Monitor) {
	missing := unlisted(c.Open, &c.alerts.List)
	c.Open = len(c.alerts.Open) + missing
	if missing > 0 && c.alerts.Loaded {
		c.note("warn", "open alerts that are not listed below: %s. The page lists up to %s of a kind, and none raised during a warm-up; topic %s has all that were published",
			human.Whole(int64(missing)), human.Whole(task.MaxOpenAlerts), m.Output.Topic)
	}
}
