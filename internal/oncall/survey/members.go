package survey

import (
	"cmp"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
)

// membership holds each incident's alerts, with those of the incidents that were merged into it: the open first,
// and then the newest.
type membership map[string][]*board.Entry

func (m membership) add(alerts *board.Alerts) {
	mergers := alert.Mergers{}
	for e := range alerts.Incidents.All() {
		if wider := e.AsIncident().MergedInto; wider != "" {
			mergers[e.Incident] = wider
		}
	}
	for e := range alerts.All() {
		for id := range mergers.Chain(e.Incident) {
			m[id] = append(m[id], e)
		}
	}
}

func (m membership) set(incident string) map[*board.Entry]bool {
	set := map[*board.Entry]bool{}
	for _, e := range m[incident] {
		set[e] = true
	}
	return set
}

// Members is what the board holds of an incident's alerts.
type Members struct {
	Alerts     []*board.Entry // one for each stream or family: its open one, or else its newest
	OpenAlerts int
}

// Members returns an incident's members: the likeliest cause first, and then those that are still open, by their blame.
func (s *Survey) Members(i alert.Incident) (m Members) {
	seen := map[alert.Subject]bool{}
	for _, e := range s.members[i.Incident] {
		if e.Open {
			m.OpenAlerts++
		}
		if subject := e.Subject.OfAnyKind(); !seen[subject] {
			seen[subject] = true
			m.Alerts = append(m.Alerts, e)
		}
	}
	ranks := map[*board.Entry]int{}
	for _, e := range m.Alerts {
		ranks[e] = rank(e, i.Members)
	}
	slices.SortStableFunc(m.Alerts, func(a, b *board.Entry) int { return cmp.Compare(ranks[a], ranks[b]) })
	return m
}

func rank(e *board.Entry, named []string) int {
	place := slices.Index(named, e.Stream)
	if place < 0 {
		place = len(named) + 1
	}
	if place > 0 && !e.Open {
		place += len(named) + 1
	}
	return place
}
