package simulate

// The experiments of Dandapanthula and Ramdas, "Multiple testing in multi-stream sequential change
// detection".
//
// Apart from its appendix B, the paper gives its results as plots. We read that appendix's "consistently detect all
// changes" as the slowest of its 50 runs. For the PFER the naive rule has the same level, a threshold of 1/β, since
// at 1/α it would be stricter than e-d-Bonferroni.
//
// Our detectors differ from the paper's where it needs memory that grows, or where its text has a slip:
//
//   - In additive symmetry, a wealth stays at 0 once it gets there, or it could go negative. Wealths above 64 are
//     pooled.
//   - The conformal step uses the new value's p-value, and not the last one. Its ranks come from 31 kept values.
//   - In independence, one bet serves all start times. Its witness has the last 64 points, and the Newton step's A
//     stops at 32.

import (
	"fmt"
	"math/rand/v2"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var procedureNames = map[string]string{"none": "naive", "bh": "e-d-BH", "bonferroni": "e-d-Bonferroni", "holm": "e-d-Holm"}

// paperTrial has the paper's plain recursion and level, on values that go from N(before, 1) to
// N(after, 1).
func paperTrial(detector string, streams, ticks int, before, after float64, changes ...change) trial {
	m := paperMonitor()
	m.Change = processor.NewChange()
	m.Change.Detector = detector
	m.Change.Alpha = 0.001
	m.Change.Recover = false
	switch detector {
	case "gaussian":
		m.Change.Mean = &before
		m.Change.SD = new(1.0)
		m.Change.Shift = []float64{after - before}
	case "symmetry":
		m.Change.Form = "additive"
	case "conformal":
		m.Change.Direction = "up"
	}
	return trial{monitor: m, streams: streams, ticks: ticks, changes: changes, values: func(rng *rand.Rand) generator {
		return func(_ int, changed bool) (x, y float64) {
			return before + (after-before)*indicator(changed) + rng.NormFloat64(), 0
		}
	}}
}

func (t trial) with(procedure string) trial {
	change := *t.monitor.Change
	change.Procedure, t.monitor.Change = procedure, &change
	return t
}

func runLengths(s *study) {
	t := paperTrial("gaussian", 1000, 20_000, -1, 1)
	t.untilAlert = true
	for _, procedure := range []string{"none", "bh", "bonferroni"} {
		name, note := procedureNames[procedure], "promised: 1000 or more"
		traces := s.traces(name, t.with(procedure), changeTest)
		if procedure == "none" {
			note = ""
		}
		if quiet := countQuiet(traces); quiet > 0 {
			note += fmt.Sprintf("; a lower bound: %d runs ended with no alert", quiet)
		}
		s.report("ticks to the first alert, with no change", name, average(traces, firstAlertTick), note)
	}
}

func gaussianErrors(s *study) {
	t := paperTrial("gaussian", 1000, 1000, -1, 1)
	naive := s.traces("naive", t.with("none"), changeTest)
	compare := func(figure, rate string, measure func(flags) float64, naive []*trace, procedure string, t trial) {
		p := panel{title: figure + ": no change", x: "tick", y: rate}
		for i, traces := range [][]*trace{naive, s.traces(procedureNames[procedure], t.with(procedure), changeTest)} {
			name := procedureNames[[]string{"none", procedure}[i]]
			p.lines = append(p.lines, meanByTick(name, traces, measure))
			s.report(figure+": "+rate+", averaged over the ticks", name, average(traces, func(t *trace) (mean float64) {
				for _, f := range t.history {
					mean += measure(f) / float64(len(t.history))
				}
				return mean
			}), "")
		}
		s.panels = append(s.panels, p)
	}
	compare("Figure 2", "FDR", flags.falseShare, naive, "bh", t)
	compare("Figure 3", "FWER", flags.anyFalse, naive, "holm", t)

	// The paper's β = 10: thresholds of K/β, and 1/β for the naive rule. Hundreds of streams are
	// flagged at every tick, so fewer and shorter runs will do.
	t = t.with("none")
	t.monitor.Change.Threshold = 0.1
	t.ticks = 200
	s.effort.Runs = (s.effort.Runs + 3) / 4
	compare("Figure 4", "PFER", flags.falseCount, s.traces("naive, β = 10", t, changeTest), "bonferroni", t)
}

func gaussianDetections(s *study) {
	s.evidence("Figure 1: all change at 200", paperTrial("gaussian", 50, 250, -1, 1, change{50, 200}))
	for _, delta := range []float64{1, 0.25} {
		t := paperTrial("gaussian", 1000, 20+int(12/(delta*delta)), -delta, delta, change{1000, 10})
		s.detections(fmt.Sprintf("Figure 5: all 1,000 change at 10, δ = %v", delta), t, "bonferroni")
	}
	s.effort.Runs = max(s.effort.Runs/20, 2) // the paper has 5 runs here, and 100 elsewhere
	s.detections("Figure 6: 100 change at 400, δ = 0.125", paperTrial("gaussian", 1000, 1200, -0.125, 0.125, change{100, 400}), "bonferroni")
}

func symmetryDetections(s *study) {
	all := paperTrial("symmetry", 50, 1000, 0, 1, change{50, 400})
	s.evidence("Figure 7: all change at 400", all)
	s.detections("Figure 8: all 50 change at 400", all, "holm")
	s.detections("Figure 9: 10 change at 400", paperTrial("symmetry", 50, 1000, 0, 1, change{10, 400}), "holm")
}

func conformalDetections(s *study) {
	t := paperTrial("conformal", 50, 1500, 0, 1, change{50, 400})
	s.evidence("Figure 10: all change at 400", t)
	s.detections("Figure 11: all 50 change at 400", t, "bonferroni")
}

func independenceDetections(s *study) {
	t := paperTrial("independence", 50, 1200, 0, 0, change{50, 400})
	t.values = func(rng *rand.Rand) generator {
		return func(_ int, changed bool) (x, y float64) {
			x, y = rng.NormFloat64(), rng.NormFloat64()
			if changed {
				y = (x + y) / 2
			}
			return x, y
		}
	}
	s.evidence("Figure 13: all change at 400", t)
	s.detections("Figure 14: all 50 change at 400", t, "holm")
}

func piggyback(s *study) {
	t := paperTrial("symmetry", 50, 1000, 0, 1, change{10, 100}, change{10, 500})
	t.monitor.Change.Alpha = 0.0002
	traces := s.traces("e-d-BH", t, changeTest)
	s.panels = append(s.panels, panel{
		title: "Figure 12: 10 change at 100, and 10 at 500", x: "tick", y: "streams flagged",
		lines: []line{meanByTick("e-d-BH", traces, flags.count)},
	})

	for i, c := range t.changes {
		// wait returns the ticks from the change until a run first flags all that have changed.
		wait := func(t *trace) float64 {
			tick := c.at
			for tick < len(t.history) && t.history[tick-1].right < 10*(i+1) {
				tick++
			}
			return float64(tick - c.at)
		}
		var slowest estimate
		for _, t := range traces {
			slowest.mean = max(slowest.mean, wait(t))
		}
		section := fmt.Sprintf("ticks until all are flagged, after the change at %d", c.at)
		s.report(section, "mean", average(traces, wait), "")
		s.report(section, "slowest run", slowest, "paper: "+[]string{"340", "247"}[i])
	}
}

// detections compares the naive rule, e-d-BH and one stricter procedure on the same values.
func (s *study) detections(title string, t trial, strict string) {
	p := panel{title: title, x: "tick", y: "streams flagged"}
	for _, procedure := range []string{"none", "bh", strict} {
		name := procedureNames[procedure]
		traces := s.traces(name, t.with(procedure), changeTest)
		p.lines = append(p.lines, meanByTick(name, traces, flags.count))
		detected := average(traces, func(r *trace) float64 { return float64(len(r.delays)) / float64(t.changes[0].streams) })
		s.report(title, name+" delay", delay(traces), fmt.Sprintf("%.1f%% detected", 100*detected.mean))
		if t.changes[0].streams < t.streams {
			s.report(title, name+" false flags", average(traces, func(r *trace) float64 { return r.history[t.ticks-1].falseCount() }), "at the last tick")
		}
	}
	s.panels = append(s.panels, p)
}

// evidence plots each stream's evidence in one run.
func (s *study) evidence(title string, t trial) {
	rng := rand.New(rand.NewPCG(s.effort.Seed, 0))
	t.monitor.All = true
	f, err := newFleet(t.monitor, t.streams, rng)
	changesAt, _ := t.schedule()
	value, lines := t.values(rng), make([]line, t.streams)
	for err == nil && f.tick < t.ticks {
		var decisions []processor.Decision
		decisions, err = f.step(s.ctx, func(i int) (x, y float64) { return value(i, f.tick >= changesAt[i]) })
		for i := range decisions {
			// The additive form is often exactly 0, which has no place on a log scale.
			if log := decisions[i].LogEvidence; log != nil && *log > -1000 {
				lines[streamOf(&decisions[i])].add(float64(f.tick), *log)
			}
		}
	}
	if s.err == nil {
		s.err = err
	}
	s.panels = append(s.panels, panel{title: title, x: "tick", y: "log evidence", lines: lines})
}

func meanByTick(name string, traces []*trace, measure func(flags) float64) line {
	l := line{name: name}
	if len(traces) > 0 {
		for i := range traces[0].history {
			l.add(float64(i+1), average(traces, func(t *trace) float64 { return measure(t.history[i]) }).mean)
		}
	}
	return l
}
