package survey

import (
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Status is a monitor's health, summed up.
type Status struct {
	board.Health
	Name, Topic string
	Tick        time.Duration
	State       string
	Tone        Tone
	Notices     []Notice
	Gathers     bool // the monitor has incidents
	FalseAlerts alert.FalseAlerts

	OpenPages, OpenNotices int // among the incidents that are listed

	source   *Source
	alerts   *board.Alerts
	unlisted []string // the notices of what the board does not hold
}

// Tone says how bad something is. It is empty for a plain remark.
type Tone string

// The tones are also classes of the page's style sheet.
const (
	Good Tone = "good"
	Warn Tone = "warn"
	Bad  Tone = "bad"
)

// Notice is a remark on a monitor.
type Notice struct {
	Tone Tone
	Text string
}

func newStatus(source *Source, h board.Health, alerts *board.Alerts) *Status {
	m := source.Monitor
	s := &Status{Health: h, Name: m.Name, Topic: m.Topic, Tick: m.Tick, Gathers: m.Incidents != nil, source: source, alerts: alerts}
	s.FalseAlerts = alert.ExpectFalse(source.outline, h.Families, h.Streams)
	for _, concern := range h.Concerns {
		if concern.Level >= slog.LevelError {
			s.note(Bad, "%s", concern.Text)
		} else {
			s.note(Warn, "%s", concern.Text)
		}
	}
	if alerts.Loaded { // until then, the board holds some that are long over
		s.Open = s.count(&alerts.List, s.Open, "alerts", "kind")
		s.Incidents = s.count(&alerts.Incidents, s.Incidents, "incidents", "severity")
		for i := range alerts.Incidents.Open {
			if alerts.Incidents.Open[i].Severity == processor.Page {
				s.OpenPages++
			}
		}
		s.OpenNotices = len(alerts.Incidents.Open) - s.OpenPages
	}
	s.State, s.Tone = s.judge(m)
	return s
}

// Troubled reports whether somebody should look at the monitor itself.
func (s *Status) Troubled() bool { return s.Tone == Warn || s.Tone == Bad }

// Listed reports whether its alerts have been read to the end of their topic.
func (s *Status) Listed() bool { return s.alerts.Loaded }

// Current reports whether they are still being read, too.
func (s *Status) Current() bool { return s.Listed() && s.alerts.Err == nil }

// Unsure reports whether Kafka fails to answer for it.
func (s *Status) Unsure() bool { return s.Err != nil || s.alerts.Err != nil }

// Gaps says why its lists of alerts and incidents may not be whole or fresh.
func (s *Status) Gaps() (gaps []string) {
	switch {
	case s.alerts.Err != nil:
		gaps = append(gaps, fmt.Sprint("its alerts cannot be read: ", s.alerts.Err))
	case !s.alerts.Loaded:
		gaps = append(gaps, "its alerts have not been read yet")
	case s.Err != nil:
		gaps = append(gaps, fmt.Sprint("its health cannot be read, so more may be open: ", s.Err))
	}
	return append(gaps, s.unlisted...)
}

func (s *Status) note(tone Tone, format string, args ...any) {
	s.Notices = append(s.Notices, Notice{tone, fmt.Sprintf(format, args...)})
}

// judge sums the monitor up in a word or two, and adds the notice that explains them.
func (s *Status) judge(m task.Monitor) (state string, tone Tone) {
	// The slack allows for a source that sends in batches, and for the wait on an idle partition.
	overdue := time.Since(s.Decided) > 3*m.Tick+m.Grace+2*m.IdleAfter+time.Minute
	switch {
	case s.Err != nil && s.Read.IsZero():
		s.note(Bad, "the monitor's health cannot be read: %v", s.Err)
		return "unknown", Bad
	case s.Err != nil:
		s.note(Bad, "the monitor's health cannot be read, so these figures are from %s UTC: %v", human.Time(s.Read.Truncate(time.Second)), s.Err)
		return "unknown", Bad
	case s.alerts.Err != nil:
		s.note(Bad, "its alerts may be out of date: %v", s.alerts.Err)
		return "unknown", Bad
	case s.Read.IsZero():
		return "asking Kafka", ""
	case slices.ContainsFunc(s.Notices, func(n Notice) bool { return n.Tone == Bad }):
		return "needs attention", Bad
	case s.Records+s.Lag == 0:
		s.note("", "no record has arrived in topic %s yet", m.Topic)
		return "waiting for records", ""
	case s.Decided.IsZero():
		s.note("", "the first tick is decided once every partition has passed its end, or has been idle")
		return "starting", ""
	case overdue && s.Lag > 0:
		s.note(Warn, "records are waiting, and recent ticks have not been decided, so a new outage would not show yet")
		return "behind", Warn
	case overdue:
		s.note(Warn, "topic %s has had no recent records, so its streams are not being judged", m.Topic)
		return "no recent records", Warn
	case len(s.Notices) > 0:
		return "needs attention", Warn
	case s.Streams > 0 && s.Learning == s.Streams:
		s.note("", "every stream is still learning what is normal for it, and cannot be judged until it has")
		return "learning", ""
	}
	return "watching", Good
}

// count returns how many of a list are open, given the health's count, and owns up to those that the board does not hold.
func (s *Status) count(list *board.List, counted int, things, class string) int {
	// The health is the older of the two readings, so one that has ended since is not missing.
	missing := counted - len(list.Open)
	for i := range list.Recent {
		if e := &list.Recent[i]; e.Kind != processor.KindAnomaly && time.Since(e.Ended) < 2*board.HealthLasts {
			missing--
		}
	}
	if missing > 0 && !s.Unsure() {
		s.note(Warn, "open %s that are not listed: %s. Up to %s of a %s are; topic %s has all",
			things, human.Whole(int64(missing)), human.Whole(task.MaxOpenAlerts), class, s.source.Monitor.Output.Topic)
		s.unlisted = append(s.unlisted, s.Notices[len(s.Notices)-1].Text)
	}
	return len(list.Open) + max(missing, 0)
}
