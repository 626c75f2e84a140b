package simulate

import (
	"context"
	"fmt"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Measure returns the error rates and delays of each of the monitor's tests. It makes e.Runs runs
// with no change, each until its first alert, and as many with the change. The scenario must be
// complete.
func Measure(ctx context.Context, s Scenario, e Effort) ([]Figure, error) {
	healthy, err := s.healthy().repeat(ctx, e, "no change")
	if err != nil {
		return nil, err
	}
	changed, err := s.changed().repeat(ctx, e, "with the change")
	if err != nil {
		return nil, err
	}

	var figures []Figure
	for _, test := range testsOf(s.Monitor) {
		r := report{test: test, promise: promiseOf(s.Monitor, test)}
		r.section("no change, at the first alert")
		r.runLength(healthy[test])
		r.errors(healthy[test], func(t *trace) flags { return t.first })

		if s.Changed > 0 {
			r.section("with the change, at the first alert")
			r.add("tick", average(changed[test], firstAlertTick), "")
			r.errors(changed[test], func(t *trace) flags { return t.first })
		}
		r.section(fmt.Sprintf("at tick %d", s.Ticks))
		r.errors(changed[test], func(t *trace) flags { return t.history[s.Ticks-1] })
		r.detection(changed[test], s)
		figures = append(figures, r.figures...)
	}
	return figures, nil
}

// promise is what the patience guarantee bounds: the named error, over the mean tick, by alpha.
type promise struct {
	error string  // empty for the tests that have no patience
	alpha float64 // 0 where there is no such promise
}

func promiseOf(m processor.Monitor, t test) promise {
	if t.kind != processor.KindChange && t.kind != processor.KindGlobal {
		return promise{}
	}
	p := promise{error: "global error"}
	if !t.whole {
		p.error = map[string]string{"bh": "FDR", "none": "FDR", "bonferroni": "PFER", "holm": "FWER"}[m.Change.Procedure]
	}
	// Holm's bound is proved at fixed ticks only, and the naive rule has none.
	if outline, err := m.Outline(); err == nil && m.Change.Guarantee == "patience" &&
		(t.whole || m.Change.Procedure == "bh" || m.Change.Procedure == "bonferroni") {
		p.alpha = outline.Alpha
	}
	return p
}

// report gathers the figures of one test.
type report struct {
	test    test
	promise promise
	title   string
	figures []Figure
}

func (r *report) section(when string) {
	r.title = string(r.test.kind) + ": " + when
	if r.test.kind == processor.KindOutbreak && !r.test.whole {
		r.title = "outbreak, named streams: " + when
	}
}

func (r *report) add(name string, e estimate, note string) {
	r.figures = append(r.figures, e.figure(r.title, name, note))
}

func (r *report) runLength(traces []*trace) {
	var note string
	if r.promise.alpha > 0 {
		note = fmt.Sprintf("promised: %.6g or more", 1/r.promise.alpha)
	}
	if quiet := countQuiet(traces); quiet > 0 {
		note = fmt.Sprintf("a lower bound: %d of %d runs ended with no alert", quiet, len(traces))
	}
	r.add("run length", average(traces, firstAlertTick), note)
}

func countQuiet(traces []*trace) (quiet int) {
	for _, t := range traces {
		if !t.alerted() {
			quiet++
		}
	}
	return quiet
}

// errors adds the error rates at a stopping time, and the procedure's own error over its mean.
func (r *report) errors(traces []*trace, at func(*trace) flags) {
	var overPatience estimate
	for _, rate := range []struct {
		name string
		of   func(flags) float64
	}{{"FDR", flags.falseShare}, {"FWER", flags.anyFalse}, {"PFER", flags.falseCount}, {"global error", flags.globalError}} {
		measure := func(t *trace) float64 { return rate.of(at(t)) }
		if !r.test.whole || rate.name == "global error" {
			r.add(rate.name, average(traces, measure), "")
		}
		if rate.name == r.promise.error {
			overPatience = ratio(traces, measure, func(t *trace) float64 { return float64(at(t).tick) })
		}
	}
	if r.promise.error == "" {
		return
	}
	note := r.promise.error + " over the mean tick"
	if r.promise.alpha > 0 {
		note += fmt.Sprintf("; promised: %.3g or less", r.promise.alpha)
	}
	r.add("error over patience", overPatience, note)
}

func (r *report) detection(traces []*trace, s Scenario) {
	if r.test.kind == processor.KindAnomaly {
		wrong := func(t *trace) (sum float64) {
			for _, f := range t.history {
				sum += f.falseCount()
			}
			return sum
		}
		if points := s.Streams*s.Ticks - s.Changed*(s.Ticks-s.At+1); points > 0 {
			r.add("healthy points flagged", ratio(traces, wrong, func(*trace) float64 { return float64(points) }), "their share, over the whole run")
		}
	}
	if s.Changed == 0 {
		return
	}
	changes := float64(s.Changed)
	if r.test.whole {
		changes = 1
	}
	detected := average(traces, func(t *trace) float64 { return float64(len(t.delays)) / changes })
	r.add("changes detected", detected, "their share, by this tick")
	if detected.mean > 0 {
		r.add("delay", delay(traces), "ticks after the change, of those detected")
	}
}
