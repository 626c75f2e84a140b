// Package offline runs the engine in one process, with no group and no Redis, and prints what it
// decides. Scan feeds it from files, and package replay from a topic.
package offline

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/terminal"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/report"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Options says where a run's results go.
type Options struct {
	Printer terminal.Printer
	Notes   *os.File // progress and warnings
	Report  string   // the file for a report, if one is wanted
	Source  string   // what the report calls the data

	From, To time.Time                       // only the ticks that start in [From, To) are reported; zero is no limit
	Forward  func(*processor.Decision) error // also takes each decision that is printed; may be nil
}

// Run is one pass of the engine.
type Run struct {
	Options
	Bar *terminal.Bar // the caller moves it, and closes it

	outline processor.Outline
	engine  *processor.Engine
	err     error // the first failure to pass a decision on

	raised, cleared int // alerts
	incidents       alert.Tally
	read            int64            // observations, and records that gave none
	rejected        map[string]int64 // by reason
	examples        map[string]string
	mostStreams     int
	mostFamilies    int
	judged          bool      // some stream has finished learning
	first           time.Time // the start of the first value's tick, or of an earlier decision's

	// Only where a report is wanted.
	report    *report.Report
	patiences []*report.Patience // the run's own, and then one for each of the other engines
	others    []*processor.Engine
	pagers    []*report.Pager // the run's own first
}

// NewRun returns a run that has read nothing. The label is that of its progress bar.
func NewRun(m processor.Monitor, engine processor.EngineOptions, label string, o Options) (r *Run, err error) {
	r = &Run{Options: o, Bar: terminal.NewBar(o.Notes, label), rejected: map[string]int64{}, examples: map[string]string{}}
	r.outline, err = m.Outline()
	if err != nil {
		return nil, err
	}
	engine.Emit = r.emit
	engine.Reject = func(_ int, rejection processor.Rejection) {
		r.reject(rejection.Reason, fmt.Sprintf("%s: %s", rejection.Stream, rejection.Detail))
	}
	r.engine, err = processor.NewEngine(m, engine)
	if err != nil || o.Report == "" {
		return r, err
	}
	return r, r.startReport(engine)
}

func (r *Run) keeps(tick time.Time) bool {
	return !tick.Before(r.From) && (r.To.IsZero() || tick.Before(r.To))
}

func (r *Run) emit(d processor.Decision) {
	if r.err != nil || !r.keeps(d.Time) {
		return
	}
	if r.report != nil {
		r.addToReport(&d)
	}
	switch {
	case d.Kind == processor.KindIncident:
		r.incidents.Add(&d)
	case d.Status == processor.Raised:
		r.raised++
	case d.Status == processor.Cleared:
		r.cleared++
	}
	r.err = r.Printer.Write(&d)
	if r.err == nil && r.Forward != nil {
		r.err = r.Forward(&d)
	}
}

func (r *Run) reject(reason, example string) {
	r.rejected[reason]++
	if r.rejected[reason] == 1 {
		r.examples[reason] = human.Text(example)
	}
}

// Unreadable counts a record that gave no observation.
func (r *Run) Unreadable(reason, example string) {
	r.read++
	r.reject(reason, example)
}

// Observe takes a partition's next observations.
func (r *Run) Observe(partition int, b *processor.Batch) error {
	r.read += int64(b.Len())
	if r.report != nil && r.first.IsZero() && b.Len() > 0 {
		r.first = time.Unix(0, b.At(0).Time-b.At(0).Time%int64(r.outline.Monitor.Tick)).UTC()
	}
	r.each(func(e *processor.Engine) { e.Observe(partition, b) })
	r.noteHealth()
	return r.err
}

// Behind returns the partition to feed next, or false where all have ended.
func (r *Run) Behind() (partition int, ok bool) { return r.engine.Behind() }

// Decided returns the start of the last tick decided.
func (r *Run) Decided() time.Time { return r.engine.Health().Decided }

// End says that a partition has no more observations.
func (r *Run) End(partition int) { r.each(func(e *processor.Engine) { e.End(partition) }) }

// Flush decides every tick that has a value.
func (r *Run) Flush() { r.each((*processor.Engine).Flush) }

func (r *Run) noteHealth() processor.Health {
	h := r.engine.Health()
	r.mostStreams, r.judged = max(r.mostStreams, h.Streams), r.judged || h.Learning < h.Streams
	r.mostFamilies = max(r.mostFamilies, h.Families)
	return h
}

// Finish prints what is left, the warnings and the summary.
func (r *Run) Finish() error {
	r.Bar.Close()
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
	if table, forPeople := r.Printer.(*terminal.Table); forPeople {
		return table.Summarise(r.summary(h))
	}
	_, err := fmt.Fprintln(r.Notes, r.summary(h))
	return err
}

func (r *Run) summary(h processor.Health) string {
	m := r.outline.Monitor
	summary := fmt.Sprintf("%s raised and %d cleared, in %s over %s of %s", count(r.raised, "alert"), r.cleared,
		count(r.mostStreams, "stream"), count(h.Ticks, "tick"), human.FormatDuration(m.Tick))
	if patience := alert.Patience(r.outline); patience > 0 {
		summary += ", with a patience of " + human.FormatDuration(patience)
		if r.mostFamilies > 1 {
			summary += fmt.Sprintf(" in each of %d families", r.mostFamilies)
		}
	}
	if m.Incidents != nil {
		summary += fmt.Sprintf(". %s, with %s among them", count(r.incidents.Incidents, "incident"), count(r.incidents.Pages, "page"))
	}
	return summary + "."
}

func (r *Run) warnings(h processor.Health) (warnings []string) {
	for _, reason := range slices.Sorted(maps.Keys(r.rejected)) {
		warnings = append(warnings, fmt.Sprintf("%d of %d values or records were not used, as %q; the first: %s", r.rejected[reason], r.read, reason, r.examples[reason]))
	}
	for _, concern := range health.Of(h).Concerns(r.outline.Monitor.Change) {
		warnings = append(warnings, concern.Text)
	}
	switch {
	case h.Ticks == 0:
		warnings = append(warnings, "there was nothing to test")
	case !r.judged:
		warnings = append(warnings, fmt.Sprintf("the data is too short to judge: every stream is still learning. A stream needs values in about %d ticks, and the data has %s",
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
