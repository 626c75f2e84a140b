package simulate

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func gaussianScenario(t *testing.T, edit func(*Scenario)) Scenario {
	t.Helper()
	s := Scenario{Monitor: processor.NewMonitor("test", time.Minute), Streams: 10, Changed: 2, Shift: 1, At: 20, Ticks: 80, Noise: "normal"}
	c := processor.NewChange()
	c.Detector, c.Mean, c.SD, c.Shift, c.Alpha = "gaussian", new(100.0), new(5.0), []float64{5}, 0.02
	s.Monitor.Change = c
	edit(&s)
	s, err := s.Complete()
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func find(t *testing.T, figures []Figure, section, name string) Figure {
	t.Helper()
	i := slices.IndexFunc(figures, func(f Figure) bool { return strings.Contains(f.Section, section) && f.Name == name })
	if i < 0 {
		t.Fatalf("no figure %q in a section like %q", name, section)
	}
	return figures[i]
}

func measure(t *testing.T, s Scenario, runs int) []Figure {
	t.Helper()
	figures, err := Measure(t.Context(), s, Effort{Runs: runs, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return figures
}

// For one stream, Shiryaev-Roberts with threshold A and a shift of one deviation has a run length
// of about A/0.5603 (Pollak, 1987).
func TestRunLengthOfOneStreamIsTheKnownOne(t *testing.T) {
	s := gaussianScenario(t, func(s *Scenario) { s.Streams, s.Changed, s.Monitor.Change.Alpha = 1, 1, 0.01 })
	got := find(t, measure(t, s, 600), "no change", "run length")
	if want := 100 / 0.5603; math.Abs(got.Mean-want) > 3*got.SE || got.SE > 10 {
		t.Errorf("run length %.0f ± %.1f, want %.0f", got.Mean, got.SE, want)
	}
}

// With e-values that are given, every figure can be worked out by hand.
func TestCountsRightAndWrongFlags(t *testing.T) {
	m := processor.NewMonitor("test", time.Minute)
	m.Change = processor.NewChange()
	m.Change.Detector, m.Change.Procedure, m.Change.Alpha = "e-value", "none", 0.01
	script := [][]float64{{0, 0, 0}, {0, 0, 500}, {0, 0, 0}, {0, 0, 0}, {500, 500, 500}}
	traces, err := trial{monitor: m, streams: 3, ticks: 5, changes: []change{{1, 3}}, values: func(*rand.Rand) generator {
		calls := -1
		return func(stream int, _ bool) (x, y float64) { calls++; return script[calls/3][stream], 0 }
	}}.run(t.Context(), rand.New(rand.NewPCG(1, 1)))
	if err != nil {
		t.Fatal(err)
	}
	got := traces[changeTest]
	want := []flags{{1, 0, 0, false}, {2, 0, 1, false}, {3, 0, 0, true}, {4, 0, 0, true}, {5, 1, 2, true}}
	if !slices.Equal(got.history, want) || got.first != want[1] || !slices.Equal(got.delays, []int{2}) {
		t.Errorf("got %+v", got)
	}
	if last := want[4]; last.falseShare() != 2.0/3 || last.falseCount() != 2 || last.globalError() != 0 || want[1].globalError() != 1 {
		t.Errorf("wrong errors for %+v", last)
	}
}

func TestErrorOverPatienceKeepsItsPromiseUnlessAnAssumptionFails(t *testing.T) {
	figures := measure(t, gaussianScenario(t, func(s *Scenario) { s.Monitor.Change.Global = true }), 100)
	checked := 0
	for _, f := range figures {
		if f.Name == "error over patience" {
			checked++
			if f.Mean > 0.02 {
				t.Errorf("%+v", f)
			}
		}
	}
	if detected := find(t, figures, "change: at tick 80", "changes detected"); checked != 6 || detected.Mean < 0.95 {
		t.Errorf("%d errors over patience, and %+v", checked, detected)
	}

	correlated := measure(t, gaussianScenario(t, func(s *Scenario) { s.Autocorrelation = 0.8 }), 100)
	if f := find(t, correlated, "no change", "error over patience"); f.Mean < 0.02 {
		t.Errorf("with autocorrelated noise: %+v", f)
	}
}

func TestEveryKindOfMonitorFindsALargeChange(t *testing.T) {
	detector := func(name string) func(*processor.Monitor) {
		return func(m *processor.Monitor) { m.Change = processor.NewChange(); m.Change.Detector = name }
	}
	for name, edit := range map[string]func(*processor.Monitor){
		"default": func(*processor.Monitor) {}, "gaussian": detector("gaussian"), "conformal": detector("conformal"),
		"e-value": detector("e-value"), "symmetry": detector("symmetry"), "independence": detector("independence"),
		"anomaly":  func(m *processor.Monitor) { m.Anomaly = processor.NewAnomaly(); m.Anomaly.Score = "p-value" },
		"outbreak": func(m *processor.Monitor) { m.Outbreak = processor.NewOutbreak(); m.Outbreak.Every = 20 },
	} {
		s := Scenario{Monitor: processor.NewMonitor("test", time.Hour), Streams: 20, Changed: 4, Shift: 8, MaxTicks: 50, Noise: "normal"}
		edit(&s.Monitor)
		s, err := s.Complete()
		if err != nil {
			t.Fatal(name, err)
		}
		figures := measure(t, s, 2)
		i := len(figures) - 2
		if figures[i].Name != "changes detected" || figures[i].Mean < 0.75 {
			t.Errorf("%s: %+v", name, figures[i])
		}
	}
}

func TestTheSeedDecidesTheResult(t *testing.T) {
	s := gaussianScenario(t, func(s *Scenario) { s.Monitor.Change.Detector = "conformal" })
	other, _ := Measure(t.Context(), s, Effort{Runs: 8, Seed: 2})
	if first := measure(t, s, 8); !slices.Equal(first, measure(t, s, 8)) || slices.Equal(first, other) {
		t.Error("the same seed gave other figures, or another seed the same")
	}
}

func TestFindsTheThresholdForARunLength(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	const wanted = 60
	s, err := gaussianScenario(t, func(*Scenario) {}).ForRunLength(wanted)
	if err != nil {
		t.Fatal(err)
	}
	threshold, err := FindThreshold(t.Context(), s, wanted, Effort{Runs: 300, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	got := find(t, measure(t, s.WithThreshold(threshold), 300), "no change", "run length")
	if threshold >= wanted || math.Abs(got.Mean-wanted) > 4*got.SE {
		t.Errorf("threshold %.3g gave a run length of %.1f ± %.1f on fresh values", threshold, got.Mean, got.SE)
	}
}

func TestNoisesAreStandardised(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, draw := range noises {
		values := make([]float64, 400_000)
		for i := range values {
			values[i] = draw(rng)
		}
		mean, variance := average(values, func(x float64) float64 { return x }), average(values, func(x float64) float64 { return x * x })
		if math.Abs(mean.mean) > 0.01 || math.Abs(variance.mean-1) > 0.1 {
			t.Errorf("%s: mean %v, variance %v", name, mean, variance)
		}
	}
}

func TestWrongScenariosNameTheirFlag(t *testing.T) {
	for flag, edit := range map[string]func(*Scenario){
		"--streams": func(s *Scenario) { s.Streams = 0 }, "--changed": func(s *Scenario) { s.Changed = 11 },
		"--at": func(s *Scenario) { s.At = 81 }, "--noise": func(s *Scenario) { s.Noise = "pink" },
		"--shift": func(s *Scenario) { s.Shift = math.NaN() }, "--autocorrelation": func(s *Scenario) { s.Autocorrelation = 1 },
		"--ticks": func(s *Scenario) { s.Ticks = -1 }, "--max-ticks": func(s *Scenario) { s.MaxTicks = -1 },
	} {
		s := gaussianScenario(t, func(*Scenario) {})
		edit(&s)
		_, err := s.Complete()
		if wrong, ok := errors.AsType[*setting.Error](err); !ok || wrong.Key != flag {
			t.Errorf("got %v, want an error about %s", err, flag)
		}
	}
}

func TestStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, p := range Presets {
		if _, err := p.Run(ctx, Effort{}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", p.Name, err)
		}
	}
}

func TestWrite(t *testing.T) {
	figures := []Figure{{"a", "run length", 2907.4, 291.2, "promised"}, {"a", "FDR", 0.000344, 0, ""}}
	for format, want := range map[string]string{
		"table": "a\n  run length  2907 ± 291  promised\n  FDR         0.000344\n\n± is one standard error.\n",
		"csv":   "section,name,mean,standard_error,note\na,run length,2907.4,291.2,promised\na,FDR,0.000344,0,\n",
		"jsonl": `{"section":"a","name":"run length","mean":2907.4,"standard_error":291.2,"note":"promised"}` + "\n" +
			`{"section":"a","name":"FDR","mean":0.000344,"standard_error":0}` + "\n",
	} {
		var got strings.Builder
		if err := Write(&got, format, figures); err != nil || got.String() != want {
			t.Errorf("%s: got %q, %v", format, got.String(), err)
		}
	}
}
