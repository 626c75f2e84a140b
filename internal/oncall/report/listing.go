package report

import (
	"cmp"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// maxMergers bounds the memory of merged incidents. The members of later ones lack their links.
const maxMergers = 100_000

// incidents counts a run's incidents, and keeps the rarest.
type incidents struct {
	alert.Tally
	listed  []alert.Incident // rarest first
	mergers alert.Mergers
}

func (in *incidents) add(d *processor.Decision) {
	in.Add(d)
	if d.MergedInto != "" && len(in.mergers) < maxMergers {
		in.mergers[d.Incident] = d.MergedInto
	}
	latest := alert.Incident{Decision: new(*d), Open: d.Status != processor.Cleared}
	switch place := slices.IndexFunc(in.listed, func(i alert.Incident) bool { return i.Incident == d.Incident }); {
	case place >= 0:
		in.listed[place] = latest
	case latest.Open:
		in.listed = append(in.listed, latest)
	default:
		return // it is not among the rarest, or was raised before the report's start
	}
	slices.SortStableFunc(in.listed, func(a, b alert.Incident) int { return cmp.Compare(b.OnceIn, a.OnceIn) })
	in.listed = in.listed[:min(len(in.listed), maxListed)]
}

// rows draws the listed incidents, and links them and the alerts' rows to each other.
func (in *incidents) rows(alerts []view.Row) (rows []view.IncidentRow) {
	links := anchors{in, alerts}
	for _, i := range in.listed {
		rows = append(rows, view.NewIncidentRow(i, links))
	}
	for i := range alerts {
		alerts[i].IncidentLink = links.Incident(alerts[i].Incident)
	}
	slices.SortStableFunc(rows, func(a, b view.IncidentRow) int {
		return cmp.Or(alert.Graver(a.Incident, b.Incident), a.Began().Compare(b.Began()))
	})
	return rows
}

// anchors finds things within the report.
type anchors struct {
	incidents *incidents
	alerts    []view.Row
}

func (a anchors) Incident(id string) string {
	if slices.ContainsFunc(a.incidents.listed, func(i alert.Incident) bool { return i.Incident == id }) {
		return "#i" + id
	}
	return ""
}

func (a anchors) Member(incident, stream string) string {
	for i := range a.alerts {
		if row := &a.alerts[i]; row.Stream == stream && a.incidents.mergers.Holds(incident, row.Alert) {
			return "#a" + row.ID()
		}
	}
	return ""
}
