package incident

import "slices"

// A page can stay open for a day on a few slow alerts, and must not hide an outage in the same group.

// inAftermath reports whether the seat, which may be nil, is in a wide page that has stopped spreading.
func (t *Tracker) inAftermath(s *seat) bool {
	return s != nil && s.incident.wide && s.incident.page && t.now > s.incident.takesUntil
}

// escalation is by how much an alert's blame must pass its group's for it to be new trouble: about threefold.
const escalation = 1.1

func (at *seat) isOutdoneBy(s *Sighting) bool {
	return s.blame() > at.blame+escalation || s.fallsSilent() && at.silent == 0
}

// isSettled reports whether the incident is one group's, and has been a page for an hour. Whatever comes sooner is
// taken for the same trouble unfolding.
func (t *Tracker) isSettled(in *incident) bool {
	return in.page && !in.wide && t.now-in.pagedAt > max(linger, t.Day/24)
}

// renew replaces each settled page whose new trouble is rare enough to be a page by itself, and returns their events.
func (t *Tracker) renew() (events []Event) {
	for _, old := range slices.Clone(t.incidents) {
		if !old.pagesAgain {
			continue
		}
		next := t.begin(old.seats[0].group, false)
		events = append(events, t.merge(next, func(in *incident) bool { return in == old })...)
		next.since, next.pagedAt = t.now, t.now
	}
	return events
}

// setApart makes an alert begin afresh if, in a wide page's aftermath, it is far worse than what its group has shown.
func (t *Tracker) setApart(s *Sighting) {
	if s.State == Stirred || s.State == Ended {
		return
	}
	at := t.alerts.of(s.Alert)
	isOpen := at != nil
	if !isOpen {
		at = t.seats[string(t.groupOf(s.Stream))]
	}
	if !t.inAftermath(at) || !at.isOutdoneBy(s) {
		return
	}
	t.retire(at)
	if isOpen {
		t.letGo(s.Alert, at)
		s.State = Began
	}
}
