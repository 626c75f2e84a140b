package survey

import (
	"fmt"
	"net/url"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Filter is what is asked for. An empty field rules nothing out.
type Filter struct {
	Monitor, Alert, Incident string
	Kind                     processor.Kind // of alert
	Query                    label.Query
}

// ParseFilter reads the parameters that the page and the API share.
func ParseFilter(values url.Values) (f Filter, err error) {
	f = Filter{Monitor: values.Get("monitor"), Alert: values.Get("alert"), Incident: values.Get("incident"), Kind: processor.Kind(values.Get("kind"))}
	if f.Kind != "" && !slices.Contains(alert.Kinds, f.Kind) {
		return f, fmt.Errorf("kind %q: use one of %v", f.Kind, alert.Kinds)
	}
	f.Query, err = label.ParseQuery(values.Get("q"), values["label"])
	return f, err
}

func (f *Filter) findsAlert(e *board.Entry) bool {
	return (f.Alert == "" || e.ID == f.Alert) && (f.Kind == "" || e.Kind == f.Kind) && f.Query.Finds(e.Stream, e.Labels)
}

// findsIncident finds an incident by any of its alerts too, since it has only the labels that all of them share.
func (f *Filter) findsIncident(e *board.Entry, alerts []*board.Entry) bool {
	if f.Incident != "" {
		return e.Incident == f.Incident
	}
	i := e.AsIncident()
	return f.Query.Finds("", i.Labels) ||
		slices.ContainsFunc(i.Members, func(member string) bool { return f.Query.Finds(member, i.Labels) }) ||
		slices.ContainsFunc(alerts, func(a *board.Entry) bool { return f.Query.Finds(a.Stream, a.Labels) })
}
