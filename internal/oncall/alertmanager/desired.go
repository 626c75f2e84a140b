package alertmanager

import (
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// identity is what an alert's labels say. Alertmanager takes alerts with the same labels as one.
type identity struct {
	monitor  string
	subject  alert.Subject
	severity processor.Severity
	route    string // an incident's RouteBy
}

func identityOf(monitor string, e *board.Entry) identity {
	return identity{monitor, e.Subject, e.Severity, label.Pairs(e.RouteBy)}
}

// plain returns what stays of an identity when an incident becomes a page, or becomes wide.
func (id identity) plain() identity { return identity{monitor: id.monitor, subject: id.subject} }

// kindOverflow is the kind of the one alert that stands for those which a full board has turned away.
const kindOverflow processor.Kind = "overflow"

// alertState is what a board says of an identity.
type alertState struct {
	entry    *board.Entry // nil for an overflow
	unlisted int          // of an overflow
	began    time.Time
	ended    time.Time // zero while it is open
	moot     bool      // it has ended, and is worth no notification: another alert took its place, or it is history
}

// desiredStates returns what the boards say now, and which monitors are this instance's to deliver.
func (s *Sender) desiredStates(now time.Time) (desired map[identity]alertState, ours map[string]bool) {
	desired, ours = map[identity]alertState{}, map[string]bool{}
	for monitor, source := range s.sources {
		owned, open := s.ownership(monitor)
		if !owned {
			continue
		}
		alerts := source.Alerts()
		if !alerts.Loaded {
			continue
		}
		ours[monitor] = true
		gathers := source.Monitor.Incidents != nil
		addEntries(desired, monitor, &alerts.Incidents, now, func(e *board.Entry) bool {
			return e.Status != processor.Cleared // one that is known only by its clearing was never seen open
		})
		addEntries(desired, monitor, &alerts.List, now, func(e *board.Entry) bool { return !gathers || e.Incident == "" })
		if gathers {
			s.addOverflow(desired, monitor, &alerts.Incidents, open.Incidents, now)
		} else {
			s.addOverflow(desired, monitor, &alerts.List, open.Alerts, now)
		}
	}
	return desired, ours
}

func addEntries(desired map[identity]alertState, monitor string, list *board.List, now time.Time, sent func(*board.Entry) bool) {
	// What ended within a lease may still be firing, as another instance sent it. The oldest go
	// first, so that a stream's latest alert overwrites them.
	for i := range slices.Backward(list.Recent) {
		if e := &list.Recent[i]; now.Sub(e.Ended) < lease && sent(e) {
			moot := e.Cleared != nil && (e.Cleared.Reason == processor.Merged || isHistory(e.Cleared, list, now))
			desired[identityOf(monitor, e)] = alertState{entry: e, began: e.Began, ended: e.Ended, moot: moot}
		}
	}
	for i := range list.Open {
		if e := &list.Open[i]; sent(e) {
			desired[identityOf(monitor, e)] = alertState{entry: e, began: e.Began}
		}
	}
}

// isHistory reports whether an alert cleared so long before both the present and the list's newest alert that the
// monitor must be working through a topic's past. Last week's outages are to wake nobody.
func isHistory(cleared *processor.Decision, list *board.List, now time.Time) bool {
	const long = time.Hour
	isLater := func(entries []board.Entry) bool { return len(entries) > 0 && entries[0].Time.Sub(cleared.Time) > long }
	return now.Sub(cleared.Time) > long && (isLater(list.Open) || isLater(list.Recent))
}

// addOverflow adds the alert that counts what is open and not in the list. For incidents, it has the
// highest severity that has been turned away.
func (s *Sender) addOverflow(desired map[identity]alertState, monitor string, list *board.List, open int, now time.Time) {
	unlisted := open - len(list.Open)
	if unlisted <= 0 {
		return
	}
	for _, severity := range []processor.Severity{processor.Page, processor.Notice, ""} {
		id := identity{monitor: monitor, subject: alert.Subject{Kind: kindOverflow}, severity: severity}
		if before := s.deliveries[id]; before != nil && before.ended.IsZero() {
			desired[id] = alertState{unlisted: unlisted, began: before.began}
			return
		}
		// The two counts are not of one moment, so only a full board begins an overflow.
		if slices.ContainsFunc(list.Full, func(c task.Class) bool { return c.Severity == severity }) {
			desired[id] = alertState{unlisted: unlisted, began: now}
			return
		}
	}
}
