package view

import (
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
)

// IncidentRow is an incident as the template "incident" takes it.
type IncidentRow struct {
	alert.Incident
	ID     string
	Labels Labels

	Alerts  []Row    // those that are shown within it, the likeliest cause's first; see Nest
	Members []Member // the named members that those leave out
	More    int      // how many members are shown in neither way

	Link, WiderLink string // to itself, and to the incident that it was merged into
	SilenceLink     string

	Live, Named, Unfolded bool // as in Row
	OpenAlerts            int  // where it is Live
}

// Member is a stream of an incident. It has no link where nothing more is shown of it.
type Member struct{ Stream, Link string }

// Links says where a document shows things. Each returns "" for what it does not show.
type Links interface {
	Incident(id string) string
	// Member returns the address of what is known of a stream.
	Member(stream string) string
}

// NewIncidentRow names an incident's members.
func NewIncidentRow(i alert.Incident, links Links) IncidentRow {
	row := IncidentRow{
		Incident: i, ID: i.Incident, Labels: NewLabels(i.Labels), Link: links.Incident(i.Incident),
		More: max(i.Flagged-len(i.Members), 0),
	}
	if i.MergedInto != "" {
		row.WiderLink = links.Incident(i.MergedInto)
	}
	for _, stream := range i.Members {
		row.Members = append(row.Members, Member{stream, links.Member(stream)})
	}
	return row
}

// Nest shows the alerts within the incident, in place of their streams' names.
func (r *IncidentRow) Nest(alerts []Row) {
	shown := map[string]bool{"": true} // a family's alert is no member
	for _, a := range alerts {
		a.Labels = a.Labels.Without(r.Incident.Labels)
		a.Named = false
		r.Alerts = append(r.Alerts, a)
		shown[a.Stream] = true
	}
	r.Members = slices.DeleteFunc(r.Members, func(m Member) bool { return shown[m.Stream] })
	r.More = max(r.Flagged-(len(shown)-1)-len(r.Members), 0)
}

// NameAtMost counts any further named members with those that are not shown.
func (r *IncidentRow) NameAtMost(n int) {
	n = min(n, len(r.Members))
	r.More += len(r.Members) - n
	r.Members = r.Members[:n]
}

// Began returns when the incident probably began.
func (r IncidentRow) Began() time.Time {
	if r.Since.IsZero() {
		return r.Time
	}
	return r.Since
}
