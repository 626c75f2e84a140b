package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/offline/replay"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
)

type replayFlags struct {
	config  configFlags
	results resultFlags
	stretch replay.Stretch
}

func replayCommand() *cobra.Command {
	var f replayFlags
	command := &cobra.Command{
		Use:   "replay --config FILE",
		Short: "Run a stretch of a topic's history, and print the decisions",
		Long: `Run a stretch of a topic's history through a monitor, print the decisions and exit. It touches
no live group, state or output, and needs no Redis.`,
		Example: `  processor replay --config shiftwatch.yaml
  processor replay --config shiftwatch.yaml --from 2026-03-01 --to 2026-03-08 --warm-up 14d
  processor replay --config shiftwatch.yaml --from 2d --patience 7d --format jsonl`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return f.replay(command.Context()) },
	}
	f.config.add(command, true)
	f.config.addMonitor(command)
	f.results.add(command)
	flags := command.Flags()
	flags.Var(timeFlag{&f.stretch.From}, "from", "report from this time, date or duration ago (default: the topic's start)")
	flags.Var(timeFlag{&f.stretch.To}, "to", "stop before this time (default: the topic's end)")
	flags.Var(durationFlag{&f.stretch.WarmUp}, "warm-up", "learn from this much history before --from, without reporting it")
	flags.StringVar(&f.stretch.OutputTopic, "output-topic", "", "also publish the decisions to this `topic`")
	return command
}

func (f *replayFlags) replay(ctx context.Context) error {
	options, err := f.results.options()
	if err != nil {
		return err
	}
	c, servers, err := f.config.connect()
	if err != nil {
		return err
	}
	defer servers.Close()
	m, err := c.Monitor(f.config.monitor)
	if err != nil {
		return usage(err)
	}
	if err := f.check(c); err != nil {
		return err
	}
	if err := f.results.apply(&m.Monitor); err != nil {
		return err
	}
	return replay.Run(ctx, servers, m, f.stretch, options)
}

func (f *replayFlags) check(c *config.Config) error {
	s := f.stretch
	if !s.From.IsZero() && !s.To.IsZero() && !s.From.Before(s.To) {
		return usagef("--from, %s, is not before --to, %s", s.From.Format(time.RFC3339), s.To.Format(time.RFC3339))
	}
	if s.WarmUp > 0 && s.From.IsZero() {
		return usagef("--warm-up needs --from: it is the history before that time")
	}
	for _, m := range service.Monitors(c) {
		for _, live := range service.OwnTopics(m, 1) {
			if s.OutputTopic == live.Name || s.OutputTopic == m.Topic {
				return usagef("--output-topic %s belongs to the live monitor %q; name another topic", s.OutputTopic, m.Name)
			}
		}
	}
	return nil
}
