package web

import (
	"bytes"
	"context"
	_ "embed" // for the template
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const (
	pageRows     = 25
	incidentRows = 10 // they are above the alerts, which should stay within reach
	// healthWait is how long a page waits for Kafka before it shows what was known before.
	healthWait = 700 * time.Millisecond
)

//go:embed page.html
var pageText string

// The commands that show no page should not pay for parsing it.
var pageTemplate = sync.OnceValue(func() *template.Template { return view.Template(pageText) })

// query is what a visitor asks to see.
type query struct {
	Text, Monitor, Alert, Incident string
	Kind                           processor.Kind
}

func newQuery(values url.Values) query {
	return query{strings.TrimSpace(values.Get("q")), values.Get("monitor"), values.Get("alert"), values.Get("incident"), processor.Kind(values.Get("kind"))}
}

// With returns a link to the first page of the same search, with one parameter changed.
func (q query) With(name string, value any) string {
	values := url.Values{}
	for key, text := range map[string]string{"q": q.Text, "monitor": q.Monitor, "kind": string(q.Kind), "incident": q.Incident} {
		values.Set(key, text)
	}
	values.Set(name, fmt.Sprint(value))
	for key := range values {
		if values.Get(key) == "" {
			values.Del(key)
		}
	}
	return "?" + values.Encode()
}

// finds reports whether the text that is searched for is in an entry's name, labels or members.
func (q query) finds(e *board.Entry) bool {
	holds := func(text string) bool {
		return strings.Contains(strings.ToLower(human.Text(text)), strings.ToLower(q.Text))
	}
	if q.Text == "" || holds(e.Name()) || slices.ContainsFunc(e.Members, holds) {
		return true
	}
	for name, value := range e.Labels {
		if holds(name + "=" + value) {
			return true
		}
	}
	return false
}

// page is what page.html shows.
type page struct {
	Query     query
	Now       time.Time
	Monitors  []card
	OpenCount int
	Kinds     []processor.Kind       // of which there are alerts
	Incidents list[view.IncidentRow] // its ID is empty where no monitor has any
	Lists     []list[view.Row]
	Single    []view.Row

	Loading, Unsure bool // why an empty list may not mean that all is well
}

// list is one page of the open alerts, of the recent ones, or of the incidents.
type list[Row any] struct {
	ID, Title          string
	Rows               []Row
	First, Last, Total int
	Previous, Next     string // links to those pages, or empty
}

func (h *handler) servePage(w http.ResponseWriter, r *http.Request) {
	p := h.page(r.Context(), r.URL.Query())
	var body bytes.Buffer
	if err := pageTemplate().Execute(&body, p); err != nil {
		http.Error(w, "The page could not be drawn: "+err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if len(p.Monitors) == 0 || p.Query.Alert != "" && len(p.Single) == 0 || p.Query.Incident != "" && p.Incidents.Total == 0 {
		w.WriteHeader(http.StatusNotFound)
	}
	_, _ = body.WriteTo(w) // a visitor who has left cannot be told
}

func (h *handler) page(ctx context.Context, values url.Values) *page {
	q := newQuery(values)
	p := &page{Query: q, Now: time.Now().Truncate(time.Second), Monitors: h.cards(ctx, q.Monitor)}
	kinds, members := map[processor.Kind]bool{}, newMembership(p.Monitors)
	matching := func(found []*board.Entry, entries []board.Entry) []*board.Entry {
		for i := range entries {
			e := &entries[i]
			kinds[e.Kind] = true
			if (q.Alert == "" || e.ID == q.Alert) && (q.Kind == "" || e.Kind == q.Kind) &&
				(q.Incident == "" || members.mergers.Holds(q.Incident, e.Alert)) && q.finds(e) {
				found = append(found, e)
			}
		}
		return found
	}
	var open, recent []*board.Entry
	for _, c := range p.Monitors {
		p.OpenCount += c.Open
		p.Unsure = p.Unsure || c.alerts.Err != nil
		if c.alerts.Loaded {
			open, recent = matching(open, c.alerts.Open), matching(recent, c.alerts.Recent)
		} else {
			p.Loading = true
		}
	}
	p.Kinds = slices.DeleteFunc(slices.Clone(view.Kinds), func(k processor.Kind) bool { return !kinds[k] && k != q.Kind })
	if q.Alert == "" {
		slices.SortFunc(open, board.Newer)
		slices.SortFunc(recent, board.Newer)
		p.Incidents = h.incidents(p.Monitors, q, members, values)
		p.Lists = []list[view.Row]{
			newList("open", "Open alerts", open, values, pageRows, h.row),
			newList("recent", "Recent alerts", recent, values, pageRows, h.row),
		}
	} else if found := slices.Concat(open, recent); len(found) > 0 {
		p.Single = []view.Row{h.row(found[0])}
		p.Single[0].Unfolded = true
	}
	return p
}

func (h *handler) cards(ctx context.Context, monitor string) []card {
	boards := slices.DeleteFunc(slices.Clone(h.Boards), func(b *board.Board) bool { return monitor != "" && b.Monitor.Name != monitor })
	ctx, cancel := context.WithTimeout(ctx, healthWait)
	defer cancel()
	cards := make([]card, len(boards))
	var readers sync.WaitGroup
	for i, b := range boards {
		readers.Go(func() {
			c := newCard(b.Monitor, b.Health(ctx), b.Alerts())
			c.FalseAlerts = alert.ExpectFalse(h.outlines[c.Name], c.Families, c.Streams)
			cards[i] = c
		})
	}
	readers.Wait()
	return cards
}

// newList draws only the page of the entries that is asked for, so its cost hardly grows with their number.
func newList[Row any](id, title string, entries []*board.Entry, values url.Values, rows int, draw func(*board.Entry) Row) list[Row] {
	pages := max((len(entries)+rows-1)/rows, 1)
	number, _ := strconv.Atoi(values.Get(id)) // anything else means the first
	number = min(max(number, 1), pages)
	l := list[Row]{ID: id, Title: title, Total: len(entries), First: (number-1)*rows + 1, Last: min(number*rows, len(entries))}
	if number > 1 {
		l.Previous = newQuery(values).With(id, number-1) + "#" + id
	}
	if number < pages {
		l.Next = newQuery(values).With(id, number+1) + "#" + id
	}
	for _, e := range entries[l.First-1 : l.Last] {
		l.Rows = append(l.Rows, draw(e))
	}
	return l
}

func (h *handler) row(e *board.Entry) view.Row {
	row := view.NewRow(e.Alert, h.outlines[e.Monitor].Monitor.Tick)
	row.Live, row.Named = true, len(h.Boards) > 1
	if e.Incident != "" {
		row.IncidentLink = incidentLink(e.Incident)
	}
	return row
}
