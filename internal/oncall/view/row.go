package view

import (
	"html/template"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Row is an alert as the template "alert" takes it.
type Row struct {
	alert.Alert
	Charts
	Course template.HTML // its stream over a long span, or empty
	Labels Labels
	Anchor string // its element's id

	Live     bool // it is on the page of a running service, so it has an age and an address
	Named    bool // there are several monitors, so it names its own
	Unfolded bool

	IncidentLink, StreamLink string // empty where those are not shown
}

// NewRow draws an alert of a monitor with that tick.
func NewRow(a alert.Alert, tick time.Duration) Row {
	return Row{Alert: a, Charts: chartsOf(a, tick), Labels: NewLabels(a.Labels), Anchor: "a" + a.ID()}
}

// Present returns what the row shows in place of the value at the raising: the latest, while a live alert is open.
func (r Row) Present() *processor.Point {
	if !r.Live || !r.Open {
		return nil
	}
	return r.Latest()
}
