package simulate

// These tests rerun the papers' experiments with few runs. docs/papers.md has the full results.

import (
	"bytes"
	"fmt"
	"image/png"
	"math"
	"testing"
)

func rerun(t *testing.T, name string, runs int) Outcome {
	t.Helper()
	preset, _ := FindPreset(name)
	outcome, err := preset.Run(t.Context(), Effort{Runs: runs, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

func newStudy(t *testing.T, runs int) *study {
	t.Parallel()
	s := &study{ctx: t.Context(), effort: Effort{Runs: runs, Seed: 1}}
	t.Cleanup(func() {
		if s.err != nil {
			t.Error(s.err)
		}
	})
	return s
}

// Runs are cut off at 3/α, which can only lower the mean.
func TestAThousandHealthyStreamsWaitOutThePatience(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	const patience = 100
	s := newStudy(t, 20)
	healthy := paperTrial("gaussian", 1000, 3*patience, -1, 1)
	healthy.untilAlert, healthy.monitor.Change.Alpha = true, 1.0/patience
	bh := average(s.traces("", healthy.with("bh"), changeTest), firstAlertTick)
	naive := average(s.traces("", healthy.with("none"), changeTest), firstAlertTick)
	if bh.mean-2*bh.se < patience || naive.mean > patience/20 {
		t.Errorf("the first alert took %v ticks with e-d-BH, and %v with no procedure", bh, naive)
	}
}

// Section 9.1, figures 2 to 4.
func TestProceduresHoldTheErrorsThatTheNaiveRuleLoses(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	t.Parallel()
	figures := rerun(t, "gaussian-errors", 1).Figures
	for section, name := range map[string]string{"FDR": "e-d-BH", "FWER": "e-d-Holm", "PFER": "e-d-Bonferroni"} {
		if naive, ours := find(t, figures, section, "naive"), find(t, figures, section, name); ours.Mean > naive.Mean/20 || naive.Mean < 0.2 {
			t.Errorf("%s: %.3g with %s, %.3g without", section, ours.Mean, name, naive.Mean)
		}
	}
}

// Sections 9.1 to 9.3 and appendix C: when all streams change, e-d-BH finds them little later than
// the naive rule, and no later than the stricter procedure.
func TestControlCostsLittleDelay(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	s := newStudy(t, 2)
	s.detections("Figure 5", paperTrial("gaussian", 1000, 40, -1, 1, change{1000, 10}), "bonferroni")
	figures := s.Figures
	for _, preset := range []string{"symmetry", "conformal", "independence"} {
		figures = append(figures, rerun(t, preset, 1).Figures...)
	}
	for _, c := range []struct {
		section, strict string
		most            float64
	}{{"Figure 5", "Bonferroni", 5}, {"Figure 8", "Holm", 80}, {"Figure 11", "Bonferroni", 25}, {"Figure 14", "Holm", 150}} {
		naive, bh := find(t, figures, c.section, "naive delay"), find(t, figures, c.section, "e-d-BH delay")
		strict := find(t, figures, c.section, "e-d-"+c.strict+" delay")
		if bh.Note != "100.0% detected" || bh.Mean < naive.Mean || bh.Mean > min(strict.Mean, c.most) {
			t.Errorf("%s: delays of %.1f naive, %.1f e-d-BH (%s), %.1f e-d-%s", c.section, naive.Mean, bh.Mean, bh.Note, strict.Mean, c.strict)
		}
	}
}

func TestPiggybacking(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	t.Parallel()
	outcome := rerun(t, "piggyback", 20)
	for section, paper := range map[string]float64{"at 100": 340, "at 500": 247} {
		if got := find(t, outcome.Figures, section, "slowest run").Mean; math.Abs(got-paper) > 0.08*paper {
			t.Errorf("the change %s was found everywhere after %v ticks; the paper has %v", section, got, paper)
		}
	}
	var image bytes.Buffer
	if err := outcome.WritePNG(&image); err != nil {
		t.Fatal(err)
	}
	if _, err := png.Decode(&image); err != nil {
		t.Error(err)
	}
}

// The authors' figures come from simulation too, so the allowance is for both errors.
func TestOnlineFDRTable(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	t.Parallel()
	figures := rerun(t, "online-fdr", 3).Figures
	for _, rule := range anomalyRules {
		for name, published := range map[string][]float64{"power": rule.power, "decayed FDR": rule.fdr} {
			for i, want := range published {
				got := find(t, figures, fmt.Sprintf("%s, %v ", rule.name, anomalyShares[i]), name)
				if math.Abs(got.Mean-want) > 4*got.SE+0.02 {
					t.Errorf("%s: %s is %.3f ± %.3f; the paper has %v", got.Section, name, got.Mean, got.SE, want)
				}
			}
		}
	}
}

func TestCriticismIsNearlyAsPowerfulAsTheOracle(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	s := newStudy(t, 40)
	for _, affected := range []int{12, 3} {
		m := sparse(false, affected)
		m.permutations = 199
		ours, oracle := m.power(s, "criticism", 2), m.oracle(1000, 1)(2)
		if oracle.mean < 0.6 || ours.mean < oracle.mean-0.15 {
			t.Errorf("%v: power %v, the oracle's %v", m, ours, oracle)
		}
	}
}

func TestCriticismBeatsTheNormalApproximationOnShortExponentialStreams(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	s := newStudy(t, 400)
	m := short(4)
	m.permutations = 199
	if ours, normal := m.power(s, "criticism", 1), m.power(s, "criticism-normal", 1); ours.mean < normal.mean+2*ours.se {
		t.Errorf("power %v, the approximation's %v", ours, normal)
	}
}
