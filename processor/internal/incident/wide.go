package incident

import (
	"math"
	"slices"
)

// widen takes the step's stirs into account, and returns the wide incident that takes its alerts, if there is one.
func (t *Tracker) widen(tick *Tick, sightings []Sighting) *incident {
	t.stirs.expire(t.now)
	t.raisings.expire(t.now)
	for i := range sightings {
		switch s := &sightings[i]; {
		case s.State == Lasts || s.State == Ended:
		case t.inAftermath(t.seats[string(t.groupOf(s.Stream))]): // that page explains it
		case s.State == Stirred:
			t.stirs.recent = append(t.stirs.recent, t.stirOf(s))
		default:
			t.raisings.recent = append(t.raisings.recent, t.stirOf(s))
		}
	}
	ofStirs, ofAlerts := t.stirs.step(tick, float64(t.Day)), t.raisings.step(tick, float64(t.Day))
	deviations := max(ofStirs, ofAlerts)

	wide := t.taking()
	if wide == nil && deviations >= wideAt {
		wide = t.beginWide()
	}
	if wide == nil || deviations < narrowAt {
		return wide
	}
	wide.takesUntil = min(t.now+linger, wide.began+t.Day)
	wide.seen[Breadth] = math.Log(deviations)
	// Some streams stir by chance at any tick, so they are members only where the alerts do not tell the story.
	if ofAlerts < wideAt && ofStirs >= wideAt {
		for _, s := range t.stirs.recent {
			wide.admit(s.stream, s.blame, t.Labels)
			wide.since = min(wide.since, s.tick)
		}
	}
	return wide
}

// beginWide returns a new wide incident. A fault seldom reaches all its groups in one tick, so a page that
// has only just begun is taken to be its start, and is widened: a second page would wake someone for the same thing.
func (t *Tracker) beginWide() *incident {
	for _, in := range t.incidents {
		if in.page && t.now-in.began <= linger {
			in.wide = true
			return in
		}
	}
	return t.begin("", true)
}

// inAftermath reports whether the seat, which may be nil, is in a wide page that has stopped spreading.
func (t *Tracker) inAftermath(s *seat) bool {
	return s != nil && s.incident.wide && s.incident.page && t.now > s.incident.takesUntil
}

// escalation is by how much an alert's blame must pass its group's for it to be new trouble: about threefold.
const escalation = 1.1

// setApart makes an alert begin afresh if it is far worse than what its group has shown in a wide page's aftermath.
// Such a page can stay open for a day on a few slow alerts, and must not hide an outage in one of their groups.
func (t *Tracker) setApart(s *Sighting) {
	if s.State == Stirred || s.State == Ended {
		return
	}
	at, isOpen := t.alerts[s.Alert]
	if !isOpen {
		at = t.seats[string(t.groupOf(s.Stream))]
	}
	if !t.inAftermath(at) || s.blame() <= at.blame+escalation {
		return
	}
	t.retire(at)
	if isOpen {
		at.open--
		delete(t.alerts, s.Alert)
		s.State = Began
	}
}

func (t *Tracker) stirOf(s *Sighting) stir {
	unit := s.Stream
	if len(t.GroupBy) > 0 {
		unit = string(t.groupOf(s.Stream))
	}
	return stir{s.Stream, unit, t.now, s.blame()}
}

// taking returns the wide incident that takes new alerts, or nil.
func (t *Tracker) taking() *incident {
	for _, in := range t.incidents {
		if t.now <= in.takesUntil {
			return in
		}
	}
	return nil
}

// isStirring reports whether a notice is part of the wide trouble: it has a new alert, or is stronger than
// it has been. So while that trouble lasts, nothing becomes a page beside it.
func (t *Tracker) isStirring(in *incident) bool {
	return !in.page && (t.hasJustRaised(in) || in.grows())
}

func (t *Tracker) hasJustRaised(in *incident) bool {
	return slices.ContainsFunc(in.seats, func(s *seat) bool { return t.now-s.lastRaised <= linger })
}

// merge has the wide incident absorb those that belong to it, and returns their events.
func (t *Tracker) merge(wide *incident, belongs func(*incident) bool) (events []Event) {
	t.incidents = slices.DeleteFunc(t.incidents, func(in *incident) bool {
		if in == wide || !belongs(in) {
			return false
		}
		e := in.event(Cleared)
		e.Outcome, e.Into = Merged, wide.id
		events = append(events, e)
		wide.absorb(in, t.Labels)
		return true
	})
	return events
}
