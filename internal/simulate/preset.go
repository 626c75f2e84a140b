package simulate

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Preset is one of the papers' experiments.
type Preset struct {
	Name, About string
	runs        int
	run         func(*study)
}

// Presets lists the experiments, which docs/papers.md sets beside the papers' results.
var Presets = []Preset{
	{"run-length", "the first false alert among 1,000 streams, for each procedure", 100, runLengths},
	{"gaussian-errors", "FDR, FWER and PFER with no change (Dandapanthula and Ramdas, section 9.1)", 40, gaussianErrors},
	{"gaussian", "detecting a change of mean (section 9.1)", 100, gaussianDetections},
	{"symmetry", "detecting a loss of symmetry (section 9.2)", 100, symmetryDetections},
	{"conformal", "detecting a loss of exchangeability (section 9.3)", 100, conformalDetections},
	{"piggyback", "one change speeds the detection of the next (appendix B)", 50, piggyback},
	{"independence", "detecting dependence (appendix C)", 100, independenceDetections},
	{"online-fdr", "power and decayed FDR as anomalies get rare (Rebjock et al.)", 50, onlineFDR},
	{"criticism", "power beside the oracle test's (Stoepker et al., section 5.4)", 200, criticismPower},
	{"criticism-short", "power beside the normal approximation's (section 5.5)", 1000, criticismShort},
}

// Outcome is what an experiment found.
type Outcome struct {
	Figures []Figure
	panels  []panel
}

// Run reruns the experiment. With no number of runs, it makes the preset's own.
func (p Preset) Run(ctx context.Context, e Effort) (Outcome, error) {
	e.Runs = cmp.Or(e.Runs, p.runs)
	s := &study{ctx: ctx, effort: e}
	p.run(s)
	return s.Outcome, s.err
}

// study is an experiment under way. After its first error its trials return nothing, so that an
// experiment can be written without a check on every line.
type study struct {
	Outcome
	ctx    context.Context
	effort Effort
	err    error
}

// traces repeats a trial and returns the traces of one of its tests.
func (s *study) traces(stage string, t trial, of test) []*trace {
	if s.err != nil {
		return nil
	}
	traces, err := t.repeat(s.ctx, s.effort, stage)
	s.err = err
	if err != nil {
		return nil
	}
	return traces[of]
}

func (s *study) report(section, name string, e estimate, note string) {
	s.Figures = append(s.Figures, e.figure(section, name, note))
}

// FindPreset returns the preset with the name.
func FindPreset(name string) (Preset, bool) {
	i := slices.IndexFunc(Presets, func(p Preset) bool { return p.Name == name })
	if i < 0 {
		return Preset{}, false
	}
	return Presets[i], true
}

func paperMonitor() processor.Monitor { return processor.NewMonitor("paper", time.Minute) }
