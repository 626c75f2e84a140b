package web

import (
	"bytes"
	"context"
	_ "embed" // for the templates
	"html/template"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
)

const (
	// How long a page waits for Kafka and for Redis before it shows what it has without them.
	healthWait = 700 * time.Millisecond
	streamWait = 4 * time.Second

	// zoneCookie is set by the page's script to the name of the visitor's time zone.
	zoneCookie = "shiftwatch_zone"
)

var (
	//go:embed page.html
	pageText string
	//go:embed lists.html
	listsText string
	//go:embed monitors.html
	monitorsText string
	//go:embed stream.html
	streamText string
)

// The commands that show no page should not pay for parsing it.
var pageTemplate = sync.OnceValue(func() *template.Template { return view.Template(pageText + listsText + monitorsText + streamText) })

// page is what page.html shows: a Refusal, or one Alert, or one Stream, or else the Lists.
type page struct {
	*survey.Survey
	Address  address
	Zone     alert.Zone
	Now      time.Time
	Totals   totals
	Warnings []string
	Owner    *survey.Status // the monitor of the one alert, incident or stream that is shown

	Refusal *refusal
	Alert   *view.Row
	Stream  *streamView
	Lists   *lists

	status       int
	named        bool // there are several monitors
	alertmanager config.Alertmanager
}

// refusal says why a page has nothing to show.
type refusal struct{ Title, Text string }

func (p *page) refuse(status int, title, text string) {
	p.status, p.Refusal = status, &refusal{title, text}
}

// totals sums up the monitors that are shown, whatever else is filtered.
type totals struct {
	Incidents, Alerts int
	Pages, Notices    int  // the incidents that are listed
	Troubled          int  // monitors
	Unwatched         int  // monitors that have yet to start or to learn
	Loading, Unsure   bool // why an empty list may not mean that all is well
	Asking            bool // some monitor's health has yet to come
}

func sum(monitors []*survey.Status) (t totals) {
	for _, m := range monitors {
		t.Pages += m.OpenPages
		t.Notices += m.OpenNotices
		t.Incidents += m.Incidents
		t.Alerts += m.Open
		if m.Troubled() {
			t.Troubled++
		} else if m.Tone != survey.Good {
			t.Unwatched++
		}
		t.Asking = t.Asking || m.Read.IsZero()
		t.Loading = t.Loading || !m.Listed()
		t.Unsure = t.Unsure || m.Unsure()
	}
	return t
}

func (h *handler) servePage(w http.ResponseWriter, r *http.Request) {
	p := h.page(r)
	var body bytes.Buffer
	if err := pageTemplate().Execute(&body, p); err != nil {
		http.Error(w, "The page could not be drawn: "+err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(p.status)
	_, _ = body.WriteTo(w) // a visitor who has left cannot be told
}

func (h *handler) page(r *http.Request) *page {
	values := r.URL.Query()
	p := &page{Address: address(values), Now: time.Now().Truncate(time.Second), status: http.StatusOK, named: len(h.Sources) > 1, alertmanager: h.Alertmanager}
	if cookie, err := r.Cookie(zoneCookie); err == nil {
		p.Zone = alert.ZoneNamed(cookie.Value)
	}
	filter, err := survey.ParseFilter(values)
	ctx, cancel := context.WithTimeout(r.Context(), healthWait)
	defer cancel()
	p.Survey = survey.Take(ctx, h.Sources, filter)
	p.Totals = sum(p.Monitors)

	ctx, cancel = context.WithTimeout(r.Context(), streamWait)
	defer cancel()
	switch {
	case err != nil:
		p.refuse(http.StatusBadRequest, "This address cannot be read", err.Error())
	case len(p.Monitors) == 0:
		p.refuse(http.StatusNotFound, "There is no monitor “"+filter.Monitor+"”", "")
	case filter.Alert != "":
		p.showAlert(ctx)
	case values.Get("stream") != "":
		p.showStream(ctx, values.Get("stream"))
	case filter.Incident != "" && len(p.Incidents)+len(p.EndedIncidents) == 0:
		p.missing("incident")
	default:
		p.showLists(ctx)
	}
	return p
}

func (p *page) missing(thing string) {
	switch {
	case p.Totals.Unsure:
		p.refuse(http.StatusNotFound, "Not known", "the "+thing+"s cannot be read now")
	case p.Totals.Loading:
		p.refuse(http.StatusNotFound, "Still reading the "+thing+"s", "")
	default:
		p.refuse(http.StatusNotFound, "This "+thing+" is not on the page", "only open and recent ones are kept here, and the decisions topic has the rest")
	}
}

func (p *page) showAlert(ctx context.Context) {
	found := slices.Concat(p.Open, p.Recent)
	if len(found) == 0 {
		p.missing("alert")
		return
	}
	p.Owner = p.Status(found[0].Monitor)
	p.Alert = new(p.row(found[0], p.sequels(ctx, found[:1])))
	p.Alert.Unfolded = true
}

func (p *page) sequels(ctx context.Context, alerts []*board.Entry) *survey.Sequels {
	sequels := p.Sequels(ctx, alerts)
	p.Warnings = append(p.Warnings, sequels.Warnings...)
	return sequels
}

func (p *page) row(e *board.Entry, sequels *survey.Sequels) view.Row {
	a := sequels.Of(e)
	a.Zone = p.Zone
	row := view.NewRow(a, p.Status(e.Monitor).Tick)
	row.Live = true
	row.Named = p.named
	row.Labels = row.Labels.Linked(p.Address.withLabel)
	if e.Incident != "" {
		row.IncidentLink = incidentLink(e.Incident)
	}
	if e.Stream != "" {
		row.StreamLink = streamLink(e.Monitor, e.Stream, e.Labels, e.Namesake)
	}
	return row
}
