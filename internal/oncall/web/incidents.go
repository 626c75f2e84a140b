package web

import (
	"cmp"
	"net/url"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
)

// incidents lists those that are asked for: open pages, open notices, and then those that are over.
func (h *handler) incidents(monitors []card, q query, members membership, values url.Values) list[view.IncidentRow] {
	var found []*board.Entry
	shown := q.Incident != ""
	for _, c := range monitors {
		shown = shown || c.Gathers
		if !c.alerts.Loaded {
			continue
		}
		for e := range c.alerts.Incidents.All() {
			if e.Incident == q.Incident || q.Incident == "" && q.finds(e) {
				found = append(found, e)
			}
		}
	}
	if !shown && len(found) == 0 {
		return list[view.IncidentRow]{}
	}
	slices.SortFunc(found, func(a, b *board.Entry) int {
		return cmp.Or(alert.Graver(a.AsIncident(), b.AsIncident()), board.Newer(a, b))
	})
	return newList("incidents", "Incidents", found, values, incidentRows, func(e *board.Entry) view.IncidentRow {
		row := view.NewIncidentRow(e.AsIncident(), members)
		row.Live = true
		row.Named = len(h.Boards) > 1
		row.Unfolded = q.Incident != ""
		return row
	})
}

// membership finds the alerts of incidents among those on the boards.
type membership struct {
	mergers alert.Mergers
	alerts  map[string][]*board.Entry // those in any incident, by stream; the open first, and then the newest
}

func newMembership(monitors []card) membership {
	m := membership{alert.Mergers{}, map[string][]*board.Entry{}}
	for _, c := range monitors {
		for e := range c.alerts.Incidents.All() {
			if wider := e.AsIncident().MergedInto; wider != "" {
				m.mergers[e.Incident] = wider
			}
		}
		for e := range c.alerts.All() {
			if e.Incident != "" {
				m.alerts[e.Stream] = append(m.alerts[e.Stream], e)
			}
		}
	}
	return m
}

func (membership) Incident(id string) string { return incidentLink(id) }

func (m membership) Member(incident, stream string) string {
	for _, e := range m.alerts[stream] {
		if m.mergers.Holds(incident, e.Alert) {
			return "?alert=" + e.ID
		}
	}
	return ""
}

func incidentLink(id string) string { return "?incident=" + url.QueryEscape(id) }
