package view

import (
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
)

// IncidentRow is an incident as the template "incident" takes it.
type IncidentRow struct {
	alert.Incident
	ID              string
	Members         []Member
	Link, WiderLink string // to itself, and to the incident that it was merged into

	Live, Named, Unfolded bool // as in Row
}

// Member is a stream of an incident. It has no link where its alert is not shown.
type Member struct{ Stream, Link string }

// Links says where a document shows things. Each returns "" for what it does not show.
type Links interface {
	Incident(id string) string
	// Member returns the address of a stream's alert in an incident.
	Member(incident, stream string) string
}

// NewIncidentRow links an incident to its members' alerts.
func NewIncidentRow(i alert.Incident, links Links) IncidentRow {
	row := IncidentRow{Incident: i, ID: i.Incident, Link: links.Incident(i.Incident)}
	if i.MergedInto != "" {
		row.WiderLink = links.Incident(i.MergedInto)
	}
	for _, stream := range i.Members {
		row.Members = append(row.Members, Member{stream, links.Member(i.Incident, stream)})
	}
	return row
}

// Began returns when the incident probably began.
func (r IncidentRow) Began() time.Time {
	if r.Since.IsZero() {
		return r.Time
	}
	return r.Since
}
