package report

import (
	"bufio"
	_ "embed" // for the template
	"errors"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"os"
	"path/filepath"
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

	ByPatience []choice[Patience]
	ByPager    []choice[pagerRow]

	Tally alert.Tally
	rows
}

type kindCount struct {
	Kind   processor.Kind
	Raised int
}

// Write writes the page, which ends the report.
func (r *Report) Write(to io.Writer, run Run) error {
	length, whole := run.To.Sub(run.From), view.Span{From: run.From, To: run.To}
	p := page{Run: run, Monitor: r.monitor, Length: human.Roughly(length), Tally: r.listing.Tally}
	for _, kind := range alert.Kinds {
		if n := r.raised[kind]; n > 0 {
			p.Raised, p.Kinds = p.Raised+n, append(p.Kinds, kindCount{kind, n})
		}
	}
	r.listing.finish()
	p.rows = r.drawRows(whole, p.Raised)
	if p.Raised > 0 {
		p.Timeline = r.timeline.draw(whole)
		p.Lanes = r.timeline.busiest(whole)
		p.Alerted = r.timeline.streams()
		p.Column = r.timeline.width
	}
	length = max(length, r.monitor.Tick)
	p.ByPatience = compare(run.Patiences, func(p Patience) int { return p.Alerts }, length)
	p.ByPager = compare(pagerRows(run.Pagers, &r.listing), func(p pagerRow) int { return p.Pages }, length)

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
