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

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const (
	pageRows = 25
	// healthWait is how long a page waits for Kafka before it shows what was known before.
	healthWait = 700 * time.Millisecond
)

//go:embed page.html
var pageText string

// The commands that show no page should not pay for parsing it.
var pageTemplate = sync.OnceValue(func() *template.Template { return view.Template(pageText) })

// query is what a visitor asks to see.
type query struct {
	Text, Monitor, Alert string
	Kind                 processor.Kind
}

// With returns a link to the first page of the same search, with one parameter changed.
func (q query) With(name string, value any) string {
	values := url.Values{}
	for key, text := range map[string]string{"q": q.Text, "monitor": q.Monitor, "kind": string(q.Kind)} {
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

// page is what page.html shows.
type page struct {
	Query     query
	Now       time.Time
	Monitors  []card
	OpenCount int
	Kinds     []processor.Kind // of which there are alerts
	Lists     []list
	Single    []view.Row

	Loading, Unsure bool // why an empty list may not mean that all is well
}

// list is one page of the open alerts, or of the recent ones.
type list struct {
	ID, Title          string
	Rows               []view.Row
	First, Last, Total int
	Newer, Older       int // the numbers of those pages, or 0
}

func (h *handler) servePage(w http.ResponseWriter, r *http.Request) {
	p := h.page(r.Context(), r.URL.Query())
	var body bytes.Buffer
	if err := pageTemplate().Execute(&body, p); err != nil {
		http.Error(w, "The page could not be drawn: "+err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if len(p.Monitors) == 0 || p.Query.Alert != "" && len(p.Single) == 0 {
		w.WriteHeader(http.StatusNotFound)
	}
	_, _ = body.WriteTo(w) // a visitor who has left cannot be told
}

func (h *handler) page(ctx context.Context, values url.Values) *page {
	q := query{strings.TrimSpace(values.Get("q")), values.Get("monitor"), values.Get("alert"), processor.Kind(values.Get("kind"))}
	p := &page{Query: q, Now: time.Now().Truncate(time.Second), Monitors: h.cards(ctx, q.Monitor)}
	kinds, text := map[processor.Kind]bool{}, strings.ToLower(q.Text)
	matching := func(found []*board.Entry, entries []board.Entry) []*board.Entry {
		for i := range entries {
			e := &entries[i]
			kinds[e.Kind] = true
			if (q.Alert == "" || e.ID == q.Alert) && (q.Kind == "" || e.Kind == q.Kind) &&
				(text == "" || strings.Contains(strings.ToLower(e.Name()), text)) {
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
		p.Lists = []list{h.list("open", "Open alerts", open, values), h.list("recent", "Recent alerts", recent, values)}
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
		readers.Go(func() { cards[i] = newCard(b.Monitor, b.Health(ctx), b.Alerts()) })
	}
	readers.Wait()
	return cards
}

// list draws only the page of the entries that is asked for, so its cost hardly grows with their number.
func (h *handler) list(id, title string, entries []*board.Entry, values url.Values) list {
	slices.SortFunc(entries, board.Newer)
	pages := max((len(entries)+pageRows-1)/pageRows, 1)
	number, _ := strconv.Atoi(values.Get(id)) // anything else means the first
	number = min(max(number, 1), pages)
	l := list{ID: id, Title: title, Total: len(entries), First: (number-1)*pageRows + 1, Last: min(number*pageRows, len(entries)), Newer: number - 1}
	if number < pages {
		l.Older = number + 1
	}
	for _, e := range entries[l.First-1 : l.Last] {
		l.Rows = append(l.Rows, h.row(e))
	}
	return l
}

func (h *handler) row(e *board.Entry) view.Row {
	row := view.NewRow(e.Alert, h.ticks[e.Monitor])
	row.Live, row.Named = true, len(h.Boards) > 1
	return row
}
