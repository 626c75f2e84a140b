package web

import (
	"context"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alertmanager"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// The rows of one page. Those that come first are few, so that the rest stays within reach.
const (
	incidentRows = 10
	streamRows   = 10
	alertRows    = 25
	memberRows   = 3 // alerts within an incident
	namedRows    = 6 // further members that an incident names, except on its own page
	unfoldedRows = 3 // pages that come with their members showing
)

// lists is the overview, or one incident with its alerts.
type lists struct {
	Incidents, Ended list[view.IncidentRow]
	Open, Recent     list[view.Row]
	Streams          *list[streamRow] // nil where none are looked for
}

// streamRow is a stream that a search has found.
type streamRow struct {
	Monitor, Name, Link string
	Labels              view.Labels
}

func (p *page) showLists(ctx context.Context) {
	a := p.Address
	l := &lists{
		Incidents: newList[view.IncidentRow]("incidents", "Open incidents", a, len(p.Incidents), incidentRows),
		Ended:     newList[view.IncidentRow]("ended", "Recent incidents", a, len(p.EndedIncidents), incidentRows),
		Open:      newList[view.Row]("open", "Open alerts", a, len(p.Open), alertRows),
		Recent:    newList[view.Row]("recent", "Recent alerts", a, len(p.Recent), alertRows),
	}
	p.Lists = l
	if p.Incident != "" {
		p.Owner = p.Status(slices.Concat(p.Incidents, p.EndedIncidents)[0].Monitor)
	}
	incidents, open := shown(&l.Incidents, p.Incidents), shown(&l.Open, p.Open)
	live := slices.Clone(open)
	members := make([][]*board.Entry, len(incidents))
	for i, e := range incidents {
		members[i] = p.Members(e.AsIncident())
		live = append(live, nested(members[i])...)
	}
	sequels := p.sequels(ctx, live)

	for i, e := range incidents {
		row := p.incidentRow(e, members[i], sequels)
		row.Unfolded = row.Unfolded || i < unfoldedRows && e.Severity == processor.Page && p.Query.Empty()
		l.Incidents.Rows = append(l.Incidents.Rows, row)
	}
	for _, e := range shown(&l.Ended, p.EndedIncidents) {
		l.Ended.Rows = append(l.Ended.Rows, p.incidentRow(e, p.Members(e.AsIncident()), sequels))
	}
	for _, e := range open {
		l.Open.Rows = append(l.Open.Rows, p.row(e, sequels))
	}
	for _, e := range shown(&l.Recent, p.Recent) {
		l.Recent.Rows = append(l.Recent.Rows, p.row(e, sequels))
	}
	if p.Incident == "" && (!p.Query.Empty() || a.Get("streams") != "") {
		l.Streams = p.search(ctx)
	}
}

// nested returns the alerts that are shown within an incident.
func nested(members []*board.Entry) []*board.Entry {
	return members[:min(len(members), memberRows)]
}

func (p *page) incidentRow(e *board.Entry, members []*board.Entry, sequels *survey.Sequels) view.IncidentRow {
	i := e.AsIncident()
	i.Zone = p.Zone
	var joined []*alert.Alert
	for _, member := range members {
		joined = append(joined, &member.Alert)
	}
	i = i.Joined(joined)
	row := view.NewIncidentRow(i, monitorLinks(i.Monitor))
	row.Live = true
	row.Named = p.named
	row.Unfolded = p.Incident != ""
	row.Labels = row.Labels.Linked(p.Address.withLabel)
	row.OpenAlerts = p.OpenAlerts(i.Incident)
	if i.Open {
		row.SilenceLink = alertmanager.SilenceLink(p.alertmanager, i)
	}
	var alerts []view.Row
	for _, member := range nested(members) {
		inner := p.row(member, sequels)
		inner.Anchor += "-" + i.Incident // it is in a list of alerts too
		alerts = append(alerts, inner)
	}
	row.Nest(alerts)
	if p.Incident == "" {
		row.NameAtMost(namedRows)
	}
	return row
}

// monitorLinks are the addresses of a monitor's incidents and streams.
type monitorLinks string

func (monitorLinks) Incident(id string) string { return incidentLink(id) }

func (m monitorLinks) Member(stream string) string {
	return streamLink(string(m), stream, nil, false)
}

func (p *page) search(ctx context.Context) *list[streamRow] {
	offset := (p.Address.pageNumber("streams") - 1) * streamRows
	matches := p.Search(ctx, offset, streamRows)
	l := newList[streamRow]("streams", "Streams", p.Address, matches.Total, streamRows)
	if l.First-1 != offset { // there is no such page
		matches = p.Search(ctx, l.First-1, streamRows)
	}
	p.Warnings = append(p.Warnings, matches.Warnings...)
	l.Rows = p.streamRows(matches.Streams)
	return &l
}

func (p *page) streamRows(matches []survey.Match) (rows []streamRow) {
	names := map[string]int{}
	for _, m := range matches {
		names[m.Name]++
	}
	for _, m := range matches {
		row := streamRow{Name: m.Name, Link: streamLink(m.Monitor, m.Name, m.Labels, names[m.Name] > 1)}
		row.Labels = view.NewLabels(m.Labels).Linked(p.Address.withLabel)
		if p.named {
			row.Monitor = m.Monitor
		}
		rows = append(rows, row)
	}
	return rows
}
