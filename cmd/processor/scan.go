package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/terminal"
	"github.com/shiftwatch-stream/shiftwatch/internal/offline"
	"github.com/shiftwatch-stream/shiftwatch/internal/offline/datafile"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

type scanFlags struct {
	config  configFlags
	results resultFlags
	file    datafile.Options
	tick    time.Duration
	schema  string
}

func scanCommand() *cobra.Command {
	var f scanFlags
	command := &cobra.Command{
		Use:   "scan FILE...",
		Short: "Find the changes in files, with no servers",
		Long: `Run the engine on files, gzipped or not, or on - for standard input: CSV, JSON, Avro, Protobuf,
OTLP, remote-write, Influx, Graphite, collectd, or Prometheus's answer to a range query.
It infers the format, the columns and the tick, and says on standard error what it chose.`,
		Example: `  processor scan metrics.csv
  processor scan --time ts --stream host --value cpu,mem --tick 5m --patience 7d metrics.csv.gz
  processor scan --config shiftwatch.yaml --format jsonl export.jsonl`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, paths []string) error { return f.scan(command.Context(), paths) },
	}
	f.config.add(command, false)
	f.config.addMonitor(command)
	f.results.add(command)
	flags := command.Flags()
	flags.Var(durationFlag{&f.tick}, "tick", "the step in which all streams advance")
	flags.StringVar(&f.file.Time, "time", "", "the `column` of times")
	flags.StringSliceVar(&f.file.Stream, "stream", nil, "the `columns` that name a stream")
	flags.StringSliceVar(&f.file.Values, "value", nil, "the `columns` of values")
	flags.StringVar(&f.file.TimeLayout, "time-layout", "", "how times are written: s, ms, us, ns, excel, excel1904, or a Go or strftime `layout`")
	flags.StringVar(&f.file.TimeZone, "time-zone", "", "the `zone` of times that state none, and of daily and weekly cycles (default UTC)")
	flags.StringVar(&f.file.DateOrder, "date-order", "", "dmy, mdy or ymd, for dates such as 01/02/2026")
	flags.StringVar(&f.file.Delimiter, "delimiter", "", "the `character` between cells, or tab or space")
	flags.StringVar(&f.file.Decimal, "decimal", "", "the decimal `mark`: . or ,")
	flags.StringVar(&f.file.Encoding, "encoding", "", "the text's `encoding`, such as windows-1251")
	flags.StringVar(&f.file.Format, "input-format", "", "the files' `format`: "+strings.Join(datafile.Formats(), ", "))
	flags.StringVar(&f.schema, "schema", "", "a .proto or .avsc `file`, for binary messages")
	flags.StringVar(&f.file.Message, "message", "", "the `name` of the message, where the .proto file leaves a choice")
	return command
}

func (f *scanFlags) scan(ctx context.Context, paths []string) error {
	options, err := f.results.options()
	if err != nil {
		return err
	}
	m, err := f.monitor()
	if err != nil {
		return err
	}
	data, err := f.open(ctx, paths, m)
	if err != nil {
		return err
	}
	defer func() { _ = data.Close() }() // it only removes temporary files
	fmt.Fprintln(os.Stderr, data.Chosen())
	if advice := data.Advice(); advice != "" {
		fmt.Fprintln(os.Stderr, "warning:", advice)
	}
	m.Labels = new(data.Labels())
	m.SeriesLabels = pointerTo(data.SeriesLabels())
	m.Measures = pointerTo(data.Measures())
	f.chooseTick(m, data)
	if err := m.SetTimeZone(cmp.Or(f.file.TimeZone, m.Input.TimeZone)); err != nil {
		return usage(err)
	}
	if err := f.results.apply(&m.Monitor); err != nil {
		return err
	}
	return offline.Scan(ctx, m.Monitor, data, options)
}

// pointerTo returns nil for an empty list, as a Monitor has it.
func pointerTo[T any](list []T) *[]T {
	if len(list) == 0 {
		return nil
	}
	return &list
}

func (f *scanFlags) monitor() (*config.Monitor, error) {
	if f.config.path == "" {
		if f.config.monitor != "" {
			return nil, usagef("--monitor needs --config")
		}
		m := &config.Monitor{Monitor: processor.NewMonitor("scan", time.Minute)}
		m.Change = processor.NewChange()
		return m, nil
	}
	c, err := f.config.load()
	if err != nil {
		return nil, err
	}
	m, err := c.Monitor(f.config.monitor)
	return m, usage(err)
}

// fileOptions lets a flag win over the monitor's input section.
func (f *scanFlags) fileOptions(m *config.Monitor) (datafile.Options, error) {
	o, in := f.file, m.Input
	o.Time = cmp.Or(o.Time, in.Time)
	o.TimeLayout = cmp.Or(o.TimeLayout, in.TimeLayout)
	o.TimeZone = cmp.Or(o.TimeZone, in.TimeZone)
	o.Paired = m.Paired()
	o.AsKeyless = f.config.path != "" // the same file must give the same decisions in the service
	o.Points = in.Points
	o.Filter = in.Filter
	if o.Stream == nil {
		o.Stream = in.Stream
	}
	if o.Values == nil {
		o.Values = in.Values
	}
	o.InputFormat, o.FieldsOnly = in.Format, in.FieldsOnly
	o.Measures, o.Counters, o.Gauges = in.Measures, in.Counters, in.Gauges
	if f.schema == "" {
		o.Schema, o.Message = in.Schema, cmp.Or(o.Message, in.Message)
	} else {
		text, err := os.ReadFile(f.schema)
		if err != nil {
			return o, usagef("--schema: %w", err)
		}
		o.Schema = string(text)
	}
	return o, usage(schema.Input{Schema: o.Schema, Message: o.Message}.Validate())
}

func (f *scanFlags) open(ctx context.Context, paths []string, m *config.Monitor) (*datafile.Data, error) {
	const listed = 5
	o, err := f.fileOptions(m)
	if err != nil {
		return nil, err
	}
	bar := terminal.NewBar(os.Stderr, "reading")
	var skipped []string
	count := 0
	o.Progress = bar.Set
	o.Skip = func(file string, line int64, reason string) {
		count++
		if count <= listed {
			skipped = append(skipped, fmt.Sprintf("%s, line %d: %s", file, line, reason))
		}
	}
	data, err := datafile.Open(ctx, paths, o)
	bar.Close()
	for _, line := range skipped {
		fmt.Fprintln(os.Stderr, "warning: skipped", line)
	}
	if count > listed {
		fmt.Fprintf(os.Stderr, "warning: skipped %d unreadable rows or cells in all\n", count)
	}
	return data, err
}

func (f *scanFlags) chooseTick(m *config.Monitor, data *datafile.Data) {
	switch {
	case f.tick > 0:
		m.Tick = f.tick
	case f.config.path == "" && data.Tick() > 0,
		!m.TickSet && m.Topic == "" && data.Tick() > m.Tick: // the monitor is for files alone, and most ticks would be empty
		m.Tick = data.Tick()
		fmt.Fprintf(os.Stderr, "Tick: %s, the usual gap between a stream's rows; --tick sets another.\n", human.FormatDuration(m.Tick))
	case f.config.path != "": // the same file must give the same decisions in the service
		if !m.TickSet && data.Tick() > 0 && data.Tick() != m.Tick {
			fmt.Fprintf(os.Stderr, "Tick: %s, the configuration's default, though a stream's rows are usually %s apart; set `tick` or --tick.\n",
				human.FormatDuration(m.Tick), human.FormatDuration(data.Tick()))
		}
	case m.Measures != nil:
		fmt.Fprintf(os.Stderr, "Tick: %s, the default for events; --tick sets another.\n", human.FormatDuration(m.Tick))
	default:
		fmt.Fprintf(os.Stderr, "Tick: %s, since no stream has rows at two times; --tick sets another.\n", human.FormatDuration(m.Tick))
	}
	m.SetTick(m.Tick)
}
