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
	mergedInto := map[string]string{}
	for e := range alerts.Incidents.All() {
		if wider := e.AsIncident().MergedInto; wider != "" {
			mergedInto[e.Incident] = wider
		}
	}
	for e := range alerts.All() {
		// The bound ends a circle, which ids that come back after a reset could make.
		for id, steps := e.Incident, 0; id != "" && steps <= len(mergedInto); steps++ {
			m[id] = append(m[id], e)
			id = mergedInto[id]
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

// OpenAlerts returns how many of an incident's alerts are open.
func (s *Survey) OpenAlerts(incident string) (open int) {
	for _, e := range s.members[incident] {
		if e.Open {
			open++
		}
	}
	return open
}

// Members returns one alert for each of an incident's streams and families: its open one, or else its newest. The
// likeliest cause's comes first, and then those that are still open, by their blame.
func (s *Survey) Members(i alert.Incident) (members []*board.Entry) {
	seen, ranks := map[alert.Subject]bool{}, map[*board.Entry]int{}
	for _, e := range s.members[i.Incident] {
		if subject := e.Subject.OfAnyKind(); !seen[subject] {
			seen[subject] = true
			ranks[e] = rank(e, i.Members)
			members = append(members, e)
		}
	}
	slices.SortStableFunc(members, func(a, b *board.Entry) int { return cmp.Compare(ranks[a], ranks[b]) })
	return members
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
