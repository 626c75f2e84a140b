package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/terminal"
	"github.com/shiftwatch-stream/shiftwatch/internal/simulate"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

type simulateFlags struct {
	config    configFlags
	scenario  simulate.Scenario
	effort    simulate.Effort
	runLength float64
	preset    string
	plots     string
	format    string
}

const defaultRuns = 100

func simulateCommand() *cobra.Command {
	var f simulateFlags
	var presets strings.Builder
	var names []string
	for _, p := range simulate.Presets {
		fmt.Fprintf(&presets, "\n  %-16s %s", p.Name, p.About)
		names = append(names, p.Name)
	}
	command := &cobra.Command{
		Use:   "simulate",
		Short: "Measure a configuration's error rates and delays on generated streams",
		Long: `Run a monitor on generated streams, first with no change and then with a planted one, and report
its run length, error rates and delay. Without --config it is the default monitor, with a tick of 1m.

--preset reruns one of the papers' experiments instead:
` + presets.String(),
		Example: `  processor simulate --config shiftwatch.yaml --streams 500 --changed 10 --shift 2
  processor simulate --config shiftwatch.yaml --run-length 1440
  processor simulate --preset piggyback --plots .`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if !command.Flags().Changed("changed") {
				f.scenario.Changed = max(f.scenario.Streams/10, 1)
			}
			return f.simulate(command.Context(), names)
		},
	}
	f.config.add(command, false)
	f.config.addMonitor(command)
	flags, s := command.Flags(), &f.scenario
	flags.IntVar(&s.Streams, "streams", 100, "the `number` of streams")
	flags.IntVar(&s.Changed, "changed", 0, "the `number` of them that change (default a tenth)")
	flags.Float64Var(&s.Shift, "shift", 1, "the size of the change, in `deviations`")
	flags.IntVar(&s.At, "at", 0, "the first changed `tick` (default 300 after the warm-up)")
	flags.IntVar(&s.Ticks, "ticks", 0, "the `length` of a run with the change (default 300 after it)")
	flags.IntVar(&s.MaxTicks, "max-ticks", 0, "the greatest `length` of a run with no change (default 20/alpha)")
	flags.StringVar(&s.Noise, "noise", "normal", "normal, exponential or heavy")
	flags.Float64Var(&s.Autocorrelation, "autocorrelation", 0, "the noise's `correlation` from one tick to the next")
	flags.Float64Var(&f.runLength, "run-length", 0, "find the empirical threshold that gives this mean number of `ticks` to a false alert")
	flags.IntVar(&f.effort.Runs, "runs", 0, "the `number` of runs (default 100, or the preset's own)")
	flags.Uint64Var(&f.effort.Seed, "seed", 1, "the same `seed` gives the same results")
	flags.StringVar(&f.preset, "preset", "", "the `name` of an experiment from the papers")
	flags.StringVar(&f.plots, "plots", "", "the `directory` to draw the preset's plots in, as NAME.png")
	flags.StringVar(&f.format, "format", "table", "table, jsonl or csv")
	for _, own := range strings.Fields("config monitor streams changed shift at ticks max-ticks noise autocorrelation run-length") {
		command.MarkFlagsMutuallyExclusive("preset", own)
	}
	_ = command.RegisterFlagCompletionFunc("preset", cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp))
	return command
}

func (f *simulateFlags) simulate(ctx context.Context, presets []string) error {
	switch err := setting.OneOf("--format", f.format, simulate.Formats...); {
	case err != nil:
		return err
	case f.effort.Runs < 0 || f.effort.Runs == 1 || f.effort.Runs > 1_000_000:
		return usagef("--runs is %d; give 2 to a million", f.effort.Runs)
	case f.plots != "" && f.preset == "":
		return usagef("--plots needs --preset")
	}
	var bar stageBar
	f.effort.Progress = bar.start

	var figures []simulate.Figure
	var err error
	if f.preset == "" {
		figures, err = f.measure(ctx)
	} else if preset, ok := simulate.FindPreset(f.preset); ok {
		figures, err = f.rerun(ctx, preset)
	} else {
		err = setting.OneOf("--preset", f.preset, presets...)
	}
	bar.close()
	if err != nil {
		return err
	}
	return simulate.Write(os.Stdout, f.format, figures)
}

func (f *simulateFlags) measure(ctx context.Context) (figures []simulate.Figure, err error) {
	s := f.scenario
	f.effort.Runs = cmp.Or(f.effort.Runs, defaultRuns)
	s.Monitor, err = f.monitor()
	if err != nil {
		return nil, err
	}
	s, err = s.Complete()
	if err == nil && f.runLength != 0 {
		s, err = s.ForRunLength(f.runLength)
	}
	if err != nil {
		return nil, usage(err)
	}
	fmt.Fprintf(os.Stderr, "%d runs of %d streams with %s noise; %d change by %v deviations at tick %d of %d.\n",
		f.effort.Runs, s.Streams, s.Noise, s.Changed, s.Shift, s.At, s.Ticks)

	if f.runLength != 0 {
		threshold, err := simulate.FindThreshold(ctx, s, f.runLength, f.effort)
		if err != nil {
			return nil, err
		}
		s = s.WithThreshold(threshold)
		figures = append(figures, simulate.Figure{
			Section: fmt.Sprintf("for a run length of %v", f.runLength), Name: "threshold", Mean: threshold,
			Note: "set change.threshold to this; the other figures use it, on fresh values",
		})
	}
	measured, err := simulate.Measure(ctx, s, f.effort)
	return append(figures, measured...), err
}

func (f *simulateFlags) monitor() (processor.Monitor, error) {
	if f.config.path == "" {
		if f.config.monitor != "" {
			return processor.Monitor{}, usagef("--monitor needs --config")
		}
		return processor.NewMonitor("simulate", time.Minute), nil
	}
	c, err := f.config.load()
	if err != nil {
		return processor.Monitor{}, err
	}
	m, err := c.Monitor(f.config.monitor)
	if err != nil {
		return processor.Monitor{}, usage(err)
	}
	m.Ignore = nil // generated ticks have no dates
	return asOneFamily(m.Monitor), nil
}

// asOneFamily leaves out what needs labels, which generated streams lack, and says so.
func asOneFamily(m processor.Monitor) processor.Monitor {
	if c := m.Change; c != nil && len(c.Per)+len(c.Overrides) > 0 {
		fmt.Fprintln(os.Stderr, "warning: generated streams have no labels, so they are one family, with no overrides; give --streams the size of a family")
		c.Per = nil
		c.Overrides = nil
	}
	if m.Incidents != nil {
		fmt.Fprintln(os.Stderr, "warning: the figures are those of alerts, and not of incidents or pages")
		m.Incidents = nil
	}
	return m
}

func (f *simulateFlags) rerun(ctx context.Context, preset simulate.Preset) ([]simulate.Figure, error) {
	if f.plots != "" { // before the work, which can take minutes
		if err := os.MkdirAll(f.plots, 0o755); err != nil {
			return nil, usagef("--plots: %w", err)
		}
	}
	outcome, err := preset.Run(ctx, f.effort)
	if err != nil || f.plots == "" || !outcome.HasPlots() {
		return outcome.Figures, err
	}
	var image bytes.Buffer
	if err := outcome.WritePNG(&image); err != nil {
		return nil, fmt.Errorf("drawing the plots: %w", err)
	}
	return outcome.Figures, os.WriteFile(filepath.Join(f.plots, preset.Name+".png"), image.Bytes(), 0o644)
}

// stageBar shows one progress bar for each stage of a simulation, whose runs end on any goroutine.
type stageBar struct {
	mu  sync.Mutex
	bar *terminal.Bar
}

func (b *stageBar) start(stage string, runs int) (done func()) {
	b.close()
	b.bar = terminal.NewBar(os.Stderr, stage)
	var finished int64
	return func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		finished++
		b.bar.Set(finished, int64(runs))
	}
}

func (b *stageBar) close() {
	if b.bar != nil {
		b.bar.Close()
	}
}
