// Package offline feeds the engine from a file or from a stretch of a topic, in one process, and
// prints what it decides.
package offline

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/duration"
	"github.com/shiftwatch-stream/shiftwatch/internal/printer"
	"github.com/shiftwatch-stream/shiftwatch/internal/progress"
	"github.com/shiftwatch-stream/shiftwatch/internal/report"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
	"github.com/shiftwatch-stream/shiftwatch/internal/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Options says where a run's results go.
type Options struct {
	Printer printer.Printer
	Notes   *os.File // progress and warnings
	Report  string   // the file for a report, if one is wanted
	Source  string   // what the report calls the data
}

// run is one pass of the engine.
type run struct {
	Options
	outline processor.Outline
	engine  *processor.Engine
	bar     *progress.Bar

	from, to time.Time // only the ticks that start in [from, to) are reported; zero is no limit
	forward  func(*processor.Decision) error
	err      error // the first failure to pass a decision on

	raised, cleared int
	read            int64            // observations, and records that gave none
	rejected        map[string]int64 // by reason
	examples        map[string]string
	mostStreams     int
	judged          bool      // some stream has finished learning
	first           time.Time // the start of the first value's tick, or of an earlier decision's

	// Only where a report is wanted.
	report    *report.Report
	patiences []*report.Patience // the run's own, and then one for each of the other engines
	others    []*processor.Engine
}

func newRun(m processor.Monitor, engine processor.EngineOptions, label string, o Options) (r *run, err error) {
	r = &run{Options: o, bar: progress.New(o.Notes, label), rejected: map[string]int64{}, examples: map[string]string{}}
	if r.outline, err = m.Outline(); err != nil {
		return nil, err
	}
	engine.Emit = r.emit
	engine.Reject = func(_ int, rejection processor.Rejection) {
		r.reject(rejection.Reason, fmt.Sprintf("%s: %s", rejection.Stream, rejection.Detail))
	}
	if r.engine, err = processor.NewEngine(m, engine); err != nil || o.Report == "" {
		return r, err
	}
	return r, r.startReport(engine)
}

func (r *run) keeps(d *processor.Decision) bool {
	return !d.Time.Before(r.from) && (r.to.IsZero() || d.Time.Before(r.to))
}

func (r *run) emit(d processor.Decision) {
	if r.err != nil || !r.keeps(&d) {
		return
	}
	if r.report != nil {
		r.addToReport(&d)
	}
	switch d.Status {
	case processor.Raised:
		r.raised++
	case processor.Cleared:
		r.cleared++
	}
	if r.err = r.Printer.Write(&d); r.err == nil && r.forward != nil {
		r.err = r.forward(&d)
	}
}

func (r *run) reject(reason, example string) {
	if r.rejected[reason]++; r.rejected[reason] == 1 {
		r.examples[reason] = printer.Text(example)
	}
}

func (r *run) observe(partition int, b *processor.Batch) error {
	if r.read += int64(b.Len()); r.report != nil && r.first.IsZero() && b.Len() > 0 {
		r.first = time.Unix(0, b.At(0).Time-b.At(0).Time%int64(r.outline.Monitor.Tick)).UTC()
	}
	r.each(func(e *processor.Engine) { e.Observe(partition, b) })
	r.noteHealth()
	return r.err
}

func (r *run) noteHealth() processor.Health {
	h := r.engine.Health()
	r.mostStreams, r.judged = max(r.mostStreams, h.Streams), r.judged || h.Learning < h.Streams
	return h
}

// finish prints what is left, the warnings and the summary.
func (r *run) finish() error {
	r.bar.Close()
	if err := cmp.Or(r.err, r.Printer.Flush()); err != nil {
		return err
	}
	h := r.noteHealth()
	warnings := r.warnings(h)
	for _, warning := range warnings {
		fmt.Fprintln(r.Notes, "warning:", warning)
	}
	if r.report != nil {
		if err := r.saveReport(h, warnings); err != nil {
			return err
		}
	}
	summary := fmt.Sprintf("%s raised and %d cleared, in %s over %s of %s", count(r.raised, "alert"), r.cleared,
		count(r.mostStreams, "stream"), count(h.Ticks, "tick"), duration.FormatDuration(r.outline.Monitor.Tick))
	if patience := r.patience(); patience > 0 {
		summary += ", with a patience of " + duration.FormatDuration(patience)
	}
	if table, forPeople := r.Printer.(*printer.Table); forPeople {
		return table.Summarise(summary + ".")
	}
	_, err := fmt.Fprintln(r.Notes, summary+".")
	return err
}

func (r *run) warnings(h processor.Health) (warnings []string) {
	for _, reason := range slices.Sorted(maps.Keys(r.rejected)) {
		warnings = append(warnings, fmt.Sprintf("%d of %d values or records were not used, as %q; the first: %s", r.rejected[reason], r.read, reason, r.examples[reason]))
	}
	for _, concern := range service.HealthConcerns(task.HealthOf(h)) {
		warnings = append(warnings, concern.Text)
	}
	switch {
	case h.Ticks == 0:
		warnings = append(warnings, "there was nothing to test")
	case !r.judged:
		warnings = append(warnings, fmt.Sprintf("the data is too short to judge: every stream is still learning. A stream needs values in about %d ticks, and there are %s",
			r.outline.WarmUp, count(h.Ticks, "tick")))
	case h.Learning > 0:
		warnings = append(warnings, fmt.Sprintf("%d of %d streams are still learning: each needs values in about %d ticks", h.Learning, h.Streams, r.outline.WarmUp))
	}
	return warnings
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
