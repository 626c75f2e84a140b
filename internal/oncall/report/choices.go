package report

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Patience counts the alerts of kind change that a monitor raised with one patience.
type Patience struct {
	Patience time.Duration
	Chosen   bool // it is the run's own
	Alerts   int
	Ticks    int // in which any was raised

	last time.Time
}

// Add counts the next decision that was made with the patience.
func (p *Patience) Add(d *processor.Decision) {
	if d.Kind != processor.KindChange || d.Status != processor.Raised {
		return
	}
	p.Alerts++
	if !d.Time.Equal(p.last) {
		p.Ticks, p.last = p.Ticks+1, d.Time
	}
}

// maxPages is how many pages are listed for each page_every.
const maxPages = 100

// Pager gathers the pages of a monitor with one page_every.
type Pager struct {
	PageEvery time.Duration
	Chosen    bool // it is the run's own
	alert.Tally

	rarest []alert.Incident // of the pages, rarest first
}

// Add takes the next decision of kind incident that was made with the page_every.
func (p *Pager) Add(d *processor.Decision) {
	p.Tally.Add(d)
	if d.Severity != processor.Page {
		return
	}
	latest := alert.Incident{Decision: new(*d), Open: d.Status != processor.Cleared}
	switch place := slices.IndexFunc(p.rarest, func(i alert.Incident) bool { return i.Incident == d.Incident }); {
	case place >= 0:
		p.rarest[place] = latest
	case latest.Open:
		p.rarest = append(p.rarest, latest)
	default:
		return // it is not among the rarest, or paged before the report's start
	}
	slices.SortStableFunc(p.rarest, func(a, b alert.Incident) int { return cmp.Compare(b.OnceIn, a.OnceIn) })
	p.rarest = p.rarest[:min(len(p.rarest), maxPages)]
}

// pagerRow is a Pager as the page shows it.
type pagerRow struct {
	*Pager
	Listed []view.IncidentRow // in order of time; each links to this run's incident of its id, if that is listed
}

func pagerRows(pagers []*Pager, links view.Links) (rows []pagerRow) {
	for _, p := range pagers {
		row := pagerRow{Pager: p}
		for _, i := range p.rarest {
			row.Listed = append(row.Listed, view.NewIncidentRow(i, links))
		}
		slices.SortStableFunc(row.Listed, earlierFirst)
		rows = append(rows, row)
	}
	return rows
}

// choice is a row of the table of patiences, or of that of pagers.
type choice[T any] struct {
	Of     T
	PerDay string
	Bar    template.HTML
}

// compare sets the settings' counts against each other, and against the length of the run.
func compare[T any](settings []T, count func(T) int, length time.Duration) (choices []choice[T]) {
	most := 1
	for _, s := range settings {
		most = max(most, count(s))
	}
	for _, s := range settings {
		perDay := float64(count(s)) / (length.Hours() / 24)
		text := fmt.Sprintf("%.2f", perDay)
		if perDay >= 100 {
			text = human.Whole(int64(perDay + 0.5))
		}
		choices = append(choices, choice[T]{s, text, view.Bar(float64(count(s)) / float64(most))})
	}
	return choices
}
