package main

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/terminal"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/internal/offline"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/report"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// durationFlag is a duration that also takes days and weeks.
type durationFlag struct{ value *time.Duration }

func (durationFlag) Type() string { return "duration" }

func (f durationFlag) String() string {
	if *f.value == 0 {
		return ""
	}
	return human.FormatDuration(*f.value)
}

func (f durationFlag) Set(text string) (err error) {
	*f.value, err = human.ParseDuration(text)
	if err == nil && *f.value == 0 {
		return fmt.Errorf("it must be above 0")
	}
	return err
}

// timeFlag is a date or a time, or a duration before now.
type timeFlag struct{ value *time.Time }

func (timeFlag) Type() string { return "time" }

func (f timeFlag) String() string {
	if f.value.IsZero() {
		return ""
	}
	return f.value.Format(time.RFC3339)
}

func (f timeFlag) Set(text string) error {
	if ago, err := human.ParseDuration(text); err == nil && ago > 0 {
		*f.value = time.Now().Add(-ago).UTC()
		return nil
	}
	parser, err := timestamp.New(timestamp.Options{})
	if err != nil {
		return err
	}
	nanos, err := parser.Text([]byte(text))
	if err != nil {
		return fmt.Errorf("write a time such as 2026-03-01T12:00:00Z, a date, or how long ago, such as 7d")
	}
	*f.value = time.Unix(0, nanos).UTC()
	return nil
}

// configFlags are --config and --monitor.
type configFlags struct{ path, monitor string }

func (f *configFlags) add(command *cobra.Command, required bool) {
	command.Flags().StringVar(&f.path, "config", "", "the configuration `file`")
	_ = command.MarkFlagFilename("config", "yaml", "yml") // fails only for a flag that does not exist
	if required {
		_ = command.MarkFlagRequired("config")
	}
}

func (f *configFlags) addMonitor(command *cobra.Command) {
	command.Flags().StringVar(&f.monitor, "monitor", "", "the monitor's `name`, where the configuration has several")
}

// load reads the configuration, and prints its warnings.
func (f *configFlags) load() (*config.Config, error) {
	c, err := config.Load(f.path)
	if err != nil {
		return nil, usage(err)
	}
	for _, warning := range c.Warnings() {
		fmt.Fprintln(os.Stderr, "warning:", warning)
	}
	return c, nil
}

// connect reads a configuration that has all that the commands which use Kafka need, and returns
// its servers' clients for the caller to close.
func (f *configFlags) connect() (*config.Config, *service.Servers, error) {
	c, err := f.load()
	if err != nil {
		return nil, nil, err
	}
	if err := c.RequireService(); err != nil {
		return nil, nil, usage(err)
	}
	servers, err := service.Connect(c)
	if err != nil {
		return nil, nil, usage(err)
	}
	servers.Kafka.OnWarning(func(text string) { fmt.Fprintln(os.Stderr, "warning:", text) })
	return c, servers, nil
}

func newLogger(settings config.Log) *slog.Logger {
	options := &slog.HandlerOptions{Level: settings.Level}
	if settings.Format == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

// resultFlags are what scan and replay share.
type resultFlags struct {
	format   string
	all      bool
	patience time.Duration
	report   string
	files    func() []string // the command's arguments
}

func (f *resultFlags) add(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.format, "format", "table", "table, jsonl or csv")
	flags.BoolVar(&f.all, "all", false, "print every test, and not only those whose status changed")
	flags.Var(durationFlag{&f.patience}, "patience", "the least mean time to a false alert in the fleet, or in each family of change.per (default 1d, or 100 ticks of over an hour)")
	flags.StringVar(&f.report, "report", "", "also write a web page to this `file.html`: incidents with charts, a timeline, and what other settings would raise")
	f.files = flags.Args
	_ = command.MarkFlagFilename("report", "html")
	_ = command.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(terminal.Formats, cobra.ShellCompDirectiveNoFileComp))
}

// options returns the options of a run. It checks them before any long work begins.
func (f *resultFlags) options() (offline.Options, error) {
	if f.report != "" {
		if err := report.CheckPath(f.report); err != nil {
			return offline.Options{}, usagef("--report: %w", err)
		}
	}
	p, err := terminal.NewPrinter(os.Stdout, f.format)
	return offline.Options{Printer: p, Notes: os.Stderr, Report: f.report, Source: nameFiles(f.files())}, usage(err)
}

// nameFiles leaves out the directories, since a report is passed on.
func nameFiles(paths []string) string {
	switch {
	case len(paths) == 0:
		return ""
	case len(paths) > 1:
		return nameFiles(paths[:1]) + " and " + human.Count(len(paths)-1, "other file")
	case paths[0] == "-":
		return "standard input"
	}
	return filepath.Base(paths[0])
}

// apply puts the flags into the monitor, and validates it.
func (f *resultFlags) apply(m *processor.Monitor) error {
	m.All = f.all
	if f.patience > 0 {
		if m.Change == nil {
			return usagef("--patience sets the level of `change`, and monitor %q has no such section", m.Name)
		}
		m.Change.Patience = f.patience
		m.Change.Alpha = 0
		m.Change.Threshold = 0
	}
	return usage(m.Validate())
}
