package alertmanager

import (
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// delivery is an alert's state, and what Alertmanager has been told of it.
type delivery struct {
	identity
	alertState

	fired    time.Time // when Alertmanager first took it as firing; zero until then
	sent     time.Time // when it was last sent; zero where it has changed since
	resolved bool      // as it was last sent
}

// firing reports whether Alertmanager should take the alert as firing. One that has ended fires until it has
// done so for the hold, unless it is moot.
func (d *delivery) firing(now time.Time, hold time.Duration) bool {
	if d.subject.Kind == processor.KindAnomaly {
		hold = max(hold, lease)
	}
	switch {
	case d.ended.IsZero():
		return true
	case d.moot || d.resolved:
		return false
	}
	return d.fired.IsZero() || now.Sub(d.fired) < hold
}

func (d *delivery) due(now time.Time, hold time.Duration) bool {
	if d.firing(now, hold) {
		return now.Sub(d.sent) >= resendEvery
	}
	return !d.resolved && !d.fired.IsZero()
}

func (d *delivery) noteSent(now time.Time, hold time.Duration) {
	d.resolved = !d.firing(now, hold)
	d.sent = now
	if d.fired.IsZero() {
		d.fired = now
	}
}

// track brings the deliveries into step with the boards, and forgets what no longer matters.
func (s *Sender) track(desired map[identity]alertState, ours map[string]bool, now time.Time) {
	told := make(map[identity]bool, len(desired))
	for id, state := range desired {
		told[id.plain()] = true
		switch d := s.deliveries[id]; {
		case d == nil || !d.began.Equal(state.began):
			s.deliveries[id] = s.newDelivery(id, state, now)
		case state.entry != nil && state.entry.ID != d.entry.ID: // an incident has another likeliest cause
			d.alertState = state
			d.sent = time.Time{}
		default:
			d.alertState = state
		}
	}
	for id, d := range s.deliveries {
		if _, still := desired[id]; still {
			continue
		}
		if d.ended.IsZero() { // it has other labels now, or ended among too many for the board to keep
			d.moot = told[id.plain()]
			d.ended = now
		}
		lapsed := now.Sub(d.sent) >= lease && now.Sub(d.ended) >= lease // in an outage
		if !ours[id.monitor] || d.resolved || lapsed {
			delete(s.deliveries, id)
		}
	}
	s.watched = ours
}

// newDelivery takes an alert that it finds on taking over a monitor as sent when it began. If that is long
// enough ago, another instance may have resolved it, and it must not fire again.
func (s *Sender) newDelivery(id identity, state alertState, now time.Time) *delivery {
	inherited := &delivery{identity: id, alertState: state, fired: state.began}
	if !s.watched[id.monitor] && !inherited.firing(now, s.hold) {
		return inherited
	}
	return &delivery{identity: id, alertState: state}
}
