// Package survey answers the questions of the page and of the API, across an instance's monitors: how each is
// doing, which alerts and incidents fit a filter, and what a stream has done since.
package survey

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/streams"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// Source is where a monitor is read from: its board from Kafka, and its streams from Redis.
type Source struct {
	*board.Board
	finder  *streams.Finder
	outline processor.Outline
}

// NewSource returns the source of a board's monitor.
func NewSource(b *board.Board, store *state.Store) *Source {
	outline, _ := b.Monitor.Outline() // the configuration has been validated
	return &Source{b, streams.New(b.Monitor, store), outline}
}

// Survey is what a filter finds at one moment. Its entries are shared, and must not be changed.
type Survey struct {
	Filter
	Monitors []*Status // empty where the filter names one that there is not

	Open, Recent              []*board.Entry   // alerts, newest first
	Incidents, EndedIncidents []*board.Entry   // the open ones have their pages first
	Kinds                     []processor.Kind // of which there are alerts, whatever the filter

	members membership
}

// Take reads the monitors. One whose health has not come when ctx ends goes without.
func Take(ctx context.Context, sources []*Source, f Filter) *Survey {
	s := &Survey{Filter: f, Monitors: statuses(ctx, sources, f.Monitor), members: membership{}}
	for _, m := range s.Monitors {
		if m.alerts.Loaded {
			s.members.add(m.alerts)
			s.addAlerts(m.alerts)
			s.addIncidents(m.alerts)
		}
	}
	if len(s.Monitors) > 1 {
		slices.SortFunc(s.Open, board.Newer)
		slices.SortFunc(s.Recent, board.Newer)
	}
	s.Kinds = slices.DeleteFunc(slices.Clone(alert.Kinds), func(k processor.Kind) bool { return !slices.Contains(s.Kinds, k) })
	slices.SortFunc(s.Incidents, Graver)
	slices.SortStableFunc(s.EndedIncidents, func(a, b *board.Entry) int { return b.AsIncident().Time.Compare(a.AsIncident().Time) })
	return s
}

// Graver orders open incidents: pages first, and then the newest first.
func Graver(a, b *board.Entry) int {
	rank := func(e *board.Entry) int {
		if e.AsIncident().Severity == processor.Page {
			return 0
		}
		return 1
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), b.Since.Compare(a.Since), cmp.Compare(a.Incident, b.Incident))
}

// AwaitLists gives boards that are still being read, as at an instance's start, a moment to finish.
func AwaitLists(ctx context.Context, sources []*Source, monitor string) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	for _, source := range chosen(sources, monitor) {
		source.Await(ctx)
	}
}

func chosen(sources []*Source, monitor string) []*Source {
	return slices.DeleteFunc(slices.Clone(sources), func(s *Source) bool { return monitor != "" && s.Monitor.Name != monitor })
}

func statuses(ctx context.Context, sources []*Source, monitor string) []*Status {
	sources = chosen(sources, monitor)
	all := make([]*Status, len(sources))
	var readers sync.WaitGroup
	for i, source := range sources {
		readers.Go(func() { all[i] = newStatus(source, source.Health(ctx), source.Alerts()) })
	}
	readers.Wait()
	return all
}

func (s *Survey) addAlerts(alerts *board.Alerts) {
	var within map[*board.Entry]bool
	if s.Incident != "" {
		within = s.members.set(s.Incident)
	}
	for e := range alerts.All() {
		if !slices.Contains(s.Kinds, e.Kind) {
			s.Kinds = append(s.Kinds, e.Kind)
		}
		switch {
		case s.Incident != "" && !within[e] || !s.findsAlert(e):
		case e.Open:
			s.Open = append(s.Open, e)
		default:
			s.Recent = append(s.Recent, e)
		}
	}
}

func (s *Survey) addIncidents(alerts *board.Alerts) {
	seen := map[string]bool{} // after a reset, an incident may be raised again under its id
	for e := range alerts.Incidents.All() {
		switch {
		case seen[e.Incident] || !s.findsIncident(e, s.members[e.Incident]):
		case e.Open:
			s.Incidents = append(s.Incidents, e)
		default:
			s.EndedIncidents = append(s.EndedIncidents, e)
		}
		seen[e.Incident] = true
	}
}

// Status returns that of the monitor with this name, which must be among the survey's.
func (s *Survey) Status(monitor string) *Status {
	return s.Monitors[slices.IndexFunc(s.Monitors, func(m *Status) bool { return m.Name == monitor })]
}

// ByTrouble returns the monitors, with those that somebody should look at first.
func (s *Survey) ByTrouble() []*Status {
	fine := slices.DeleteFunc(slices.Clone(s.Monitors), (*Status).Troubled)
	troubled := slices.DeleteFunc(slices.Clone(s.Monitors), func(m *Status) bool { return !m.Troubled() })
	return append(troubled, fine...)
}
