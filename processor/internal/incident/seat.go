package incident

import "github.com/shiftwatch-stream/shiftwatch/processor/internal/keyed"

// seat is a group's place in an incident. A wide incident has many, and any other has one.
type seat struct {
	incident    *incident
	group       string
	began       int64
	lastRaised  int64
	lastOpen    int64 // the last tick at which it had an open alert
	open        int
	silent      int // how many of those are silences
	silentSince int64
	blame       float64 // the highest of its alerts'
}

// seating holds the seats of the open alerts, by kind and stream.
type seating map[string]*keyed.Map[*seat]

// of returns nil for an alert that is not open.
func (s seating) of(a Alert) *seat {
	if streams := s[a.Kind]; streams != nil {
		return streams.Get(a.Stream)
	}
	return nil
}

func (s seating) put(a Alert, at *seat) {
	if s[a.Kind] == nil {
		s[a.Kind] = &keyed.Map[*seat]{}
	}
	s[a.Kind].Set(a.Stream, at)
}

// remove takes an alert that is open.
func (s seating) remove(a Alert) {
	streams := s[a.Kind]
	streams.Delete(a.Stream)
	if streams.Len() == 0 {
		delete(s, a.Kind)
	}
}

// take puts a sighting's alert into its incident, and returns its seat there, or nil where it has none.
func (t *Tracker) take(s *Sighting, wide *incident) *seat {
	at := t.alerts.of(s.Alert)
	if s.State == Stirred || s.State == Ended && at == nil {
		return nil
	}
	isNew := at == nil
	if isNew {
		at = t.seatFor(s, wide)
	}
	if s.State != Ended && t.isSettled(at.incident) && at.isOutdoneBy(s) {
		at.incident.outdoneAt = t.now
	}
	if isNew {
		at.lastRaised = t.now
		at.incident.since = min(at.incident.since, s.Since)
		if s.State != Instant {
			t.hold(s.Alert, at)
		}
	}
	at.lastOpen = t.now
	in := at.incident
	if s.State == Ended {
		t.letGo(s.Alert, at)
		in.outcome = max(in.outcome, s.Outcome)
		return at
	}
	if s.State == Instant {
		in.outcome = max(in.outcome, Recovered)
	}
	at.blame = max(at.blame, s.blame())
	in.admit(s.Stream, s.blame(), t.Labels)
	in.see(&s.Sizes)
	return at
}

func (t *Tracker) hold(a Alert, at *seat) {
	t.alerts.put(a, at)
	at.open++
	if a.Kind != KindSilence {
		return
	}
	if at.silent == 0 {
		at.silentSince = t.now
	}
	at.silent++
}

func (t *Tracker) letGo(a Alert, at *seat) {
	t.alerts.remove(a)
	at.open--
	if a.Kind == KindSilence {
		at.silent--
	}
}

// Rename gives an open alert's stream another key. It does nothing where there is no such alert.
func (t *Tracker) Rename(a Alert, key string) {
	at := t.alerts.of(a)
	if at == nil {
		return
	}
	t.alerts.remove(a)
	t.alerts.put(Alert{a.Kind, key}, at)
	at.incident.rename(a.Stream, key)
}

func (t *Tracker) groupOf(stream string) []byte {
	t.key = t.Labels.AppendShared(t.key[:0], stream, t.GroupBy)
	return t.key
}

// seatFor returns the seat that takes a new alert. One that is a day old takes no more, or a group that is never
// quiet would have one incident, and so one page, for ever.
func (t *Tracker) seatFor(s *Sighting, wide *incident) *seat {
	group := t.groupOf(s.Stream)
	at := t.seats[string(group)]
	fit := at != nil && t.now-at.began < t.Day && (at.open > 0 || t.now-at.lastOpen <= linger)
	if fit && (wide == nil || at.incident == wide || !at.incident.wide && !at.incident.page) {
		return at
	}
	at = &seat{incident: wide, group: string(group), began: t.now}
	if wide == nil {
		at.incident = t.begin(at.group, false)
	}
	at.incident.seats = append(at.incident.seats, at)
	t.seats[at.group] = at
	return at
}

// vacate gives up a seat whose alerts are over, and reports whether it has.
func (t *Tracker) vacate(s *seat, atOnce bool) bool {
	if s.open > 0 || t.now-s.lastOpen < linger && !atOnce {
		return false
	}
	t.retire(s)
	return true
}

// retire has the seat take no more alerts.
func (t *Tracker) retire(s *seat) {
	if t.seats[s.group] == s {
		delete(t.seats, s.group)
	}
}
