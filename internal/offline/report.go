package offline

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/report"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const day = 24 * time.Hour

// The values that people choose between.
var (
	patienceLadder  = []time.Duration{time.Minute, 10 * time.Minute, time.Hour, 6 * time.Hour, day, 7 * day, 30 * day, 365 * day, 3650 * day}
	pageEveryLadder = []time.Duration{time.Hour, 6 * time.Hour, 12 * time.Hour, day, 3 * day, 7 * day, 30 * day, 90 * day, 365 * day}
)

// nearest returns the rungs around a run's own value, two shorter and three longer, and none below the least.
func nearest(ladder []time.Duration, own, least time.Duration) (others []time.Duration) {
	others = slices.DeleteFunc(slices.Clone(ladder), func(rung time.Duration) bool { return rung == own || rung < least })
	place, _ := slices.BinarySearch(others, own)
	return others[max(place-2, 0):min(place+3, len(others))]
}

func otherPatiences(own, tick time.Duration) []time.Duration {
	const fewestTicks = 10 // a patience of fewer promises next to nothing
	return nearest(patienceLadder, own, fewestTicks*tick)
}

func (r *Run) startReport(options processor.EngineOptions) error {
	r.report = report.New(r.outline.Monitor)
	r.engine.Trace(func(key []byte, p processor.Point) {
		if r.keeps(p.Time) {
			r.report.Trace(key, p)
		}
	})
	r.startPagers()
	return r.startPatiences(options)
}

// startPagers has the engine try other values of page_every, which change no alert.
func (r *Run) startPagers() {
	m := r.outline.Monitor
	if m.Incidents == nil {
		return
	}
	r.pagers = []*report.Pager{{PageEvery: m.Incidents.PageEvery, Chosen: true}}
	for _, pageEvery := range nearest(pageEveryLadder, m.Incidents.PageEvery, m.Tick) {
		pager := &report.Pager{PageEvery: pageEvery}
		r.engine.TryPageEvery(pageEvery, r.onlyKept(pager.Add))
		r.pagers = append(r.pagers, pager)
	}
}

func (r *Run) onlyKept(add func(*processor.Decision)) func(processor.Decision) {
	return func(d processor.Decision) {
		if r.keeps(d.Time) {
			add(&d)
		}
	}
}

// startPatiences adds an engine for each other patience. Their alerts cannot be worked out from this
// run's, since an alert makes its stream relearn.
func (r *Run) startPatiences(options processor.EngineOptions) error {
	m := r.outline.Monitor
	own := alert.Patience(r.outline)
	if own == 0 {
		return nil
	}
	r.patiences = []*report.Patience{{Patience: own, Chosen: true}}
	for _, patience := range otherPatiences(own, m.Tick) {
		count := &report.Patience{Patience: patience}
		m.Change = new(*m.Change)
		m.Outbreak = nil
		m.Incidents = nil
		m.All = false
		m.Change.Patience, m.Change.Alpha = patience, 0
		options.Reject, options.Emit = nil, r.onlyKept(count.Add)
		engine, err := processor.NewEngine(m, options)
		if err != nil {
			return err
		}
		r.patiences, r.others = append(r.patiences, count), append(r.others, engine)
	}
	return nil
}

// each does the same to every engine, side by side, and waits for them all.
func (r *Run) each(do func(*processor.Engine)) {
	var others sync.WaitGroup
	for _, engine := range r.others {
		others.Go(func() { do(engine) })
	}
	do(r.engine)
	others.Wait()
}

func (r *Run) addToReport(d *processor.Decision) {
	r.report.Add(d)
	if len(r.patiences) > 0 {
		r.patiences[0].Add(d)
	}
	if d.Kind == processor.KindIncident {
		r.pagers[0].Add(d)
	}
	if d.Time.Before(r.first) || r.first.IsZero() {
		r.first = d.Time
	}
}

func (r *Run) saveReport(h processor.Health, warnings []string) error {
	facts := report.Run{Source: r.Source, Streams: r.mostStreams, Values: r.read, Warnings: warnings}
	facts.FalseAlerts = alert.ExpectFalse(r.outline, r.mostFamilies, r.mostStreams)
	if h.Ticks > 0 {
		facts.From, facts.To = r.first, h.Decided.Add(r.outline.Monitor.Tick)
		if !r.To.IsZero() && r.To.Before(facts.To) {
			facts.To = r.To
		}
		if r.From.After(facts.From) {
			facts.From = r.From
		}
		if facts.From.After(facts.To) {
			facts.To = facts.From
		}
	}
	for _, p := range r.patiences {
		facts.Patiences = append(facts.Patiences, *p)
	}
	slices.SortFunc(facts.Patiences, func(a, b report.Patience) int { return cmp.Compare(a.Patience, b.Patience) })
	facts.Pagers = slices.SortedFunc(slices.Values(r.pagers), func(a, b *report.Pager) int { return cmp.Compare(a.PageEvery, b.PageEvery) })
	if err := r.report.Save(r.Report, facts); err != nil {
		return err
	}
	fmt.Fprintf(r.Notes, "The report is in %s.\n", r.Report)
	return nil
}
