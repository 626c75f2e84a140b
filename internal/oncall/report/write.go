package report

import (
	"bufio"
	"cmp"
	_ "embed" // for the template
	"errors"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

//go:embed report.html
var pageText string

// page is what report.html shows.
type page struct {
	Run
	Monitor processor.Monitor
	Raised  int
	Kinds   []kindCount
	Length  string

	Timeline template.HTML
	Column   time.Duration
	Lanes    []*lane
	Alerted  int // the streams that had any alert, where there are lanes

	Choices []choice
	Rows    []view.Row

	Tally     alert.Tally
	Incidents []view.IncidentRow
}

type kindCount struct {
	Kind   processor.Kind
	Raised int
}

// choice is a row of the table of patiences.
type choice struct {
	Patience
	PerDay string
	Bar    template.HTML
}

// Write writes the page.
func (r *Report) Write(to io.Writer, run Run) error {
	p := page{Run: run, Monitor: r.monitor, Length: human.Roughly(run.To.Sub(run.From))}
	for _, kind := range view.Kinds {
		if n := r.raised[kind]; n > 0 {
			p.Raised, p.Kinds = p.Raised+n, append(p.Kinds, kindCount{kind, n})
		}
		for _, a := range r.listed[kind] {
			p.Rows = append(p.Rows, view.NewRow(*a, r.monitor.Tick))
		}
	}
	slices.SortStableFunc(p.Rows, func(a, b view.Row) int { return cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.Stream, b.Stream)) })
	p.Tally = r.incidents.Tally
	p.Incidents = r.incidents.rows(p.Rows)
	if p.Raised > 0 {
		whole := view.Span{From: run.From, To: run.To}
		p.Timeline = r.timeline.draw(whole)
		p.Lanes = r.timeline.busiest(whole)
		p.Alerted = r.timeline.streams()
		p.Column, p.Rows[0].Unfolded = r.timeline.width, true
	}

	most := 1
	for _, c := range run.Patiences {
		most = max(most, c.Alerts)
	}
	for _, c := range run.Patiences {
		perDay := float64(c.Alerts) / (max(run.To.Sub(run.From), r.monitor.Tick).Hours() / 24)
		text := fmt.Sprintf("%.2f", perDay)
		if perDay >= 100 {
			text = human.Whole(int64(perDay + 0.5))
		}
		p.Choices = append(p.Choices, choice{c, text, view.Bar(float64(c.Alerts) / float64(most))})
	}

	buffered := bufio.NewWriter(to)
	return errors.Join(view.Template(pageText).Execute(buffered, p), buffered.Flush())
}

// CheckPath says, before any long work, whether a report can be saved there. It insists on the name's
// ending, since `--report data.csv more.csv` would otherwise replace the user's data.
func CheckPath(path string) error {
	if ending := strings.ToLower(filepath.Ext(path)); ending != ".html" && ending != ".htm" {
		return fmt.Errorf("%s does not end in .html; the report is a web page, and replaces any file of its name", path)
	}
	_, missing := os.Lstat(path)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	if err := file.Close(); err != nil || !errors.Is(missing, fs.ErrNotExist) {
		return err
	}
	return os.Remove(path)
}

// Save writes the page to a file.
func (r *Report) Save(path string, run Run) error {
	file, err := os.Create(path)
	if err == nil {
		err = errors.Join(r.Write(file, run), file.Close())
	}
	if err != nil {
		return fmt.Errorf("writing the report: %w", err)
	}
	return nil
}
