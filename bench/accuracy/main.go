// Command accuracy scores `processor scan`, and rival detectors, on folders of labelled data. Start
// it with bench/accuracy/run, which builds it and the processor. Its help describes the folders.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"
)

const help = `Score Shiftwatch on labelled data.

A FOLDER is a set, or holds sets as its subfolders. A set has CSV files, gzipped or not, with a
header, the time in the first column and a metric in each other one, and a labels.json:

  [{"file": "web.csv.gz", "tick_seconds": 60,
    "scored_from": "2026-01-08T00:00:00Z", "scored_to": "2026-01-31T23:59:00Z",
    "incidents": [{"start": "2026-01-09T10:00:00Z", "end": "2026-01-09T10:20:00Z", "streams": ["cpu"]}]}]

Rows before scored_from are history to learn from. "streams" is optional.

An alert, which is a raised decision of any kind but silence, catches an incident from two ticks
before its start to half an hour after its end. Other alerts from scored_from to scored_to are
false, and those within an hour of one count as that one. NAB is the score of the Numenta Anomaly
Benchmark's standard profile. "Right streams" is the share of the streams alerted in an incident
that its label lists.

With --rivals, bench/accuracy/run also installs and scores a rolling z-score, River's ADWIN and
Page-Hinkley, and Random Cut Forest, which takes minutes for a million values. Each is shown at the
settings that give it the best F1 and the best NAB score on each set, which favours it.`

type options struct {
	folders   []string
	processor string
	scanFlags []string
	rivals    []string
	keep      string
	json      bool
}

func main() {
	if err := command().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(1)
	}
}

func command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:           "bench/accuracy/run FOLDER... [flags] [-- SCAN-FLAG...]",
		Long:          help,
		Example:       "  bench/accuracy/run data --rivals\n  bench/accuracy/run data/asd data/smd -- --patience 7d",
		SilenceErrors: true,
		SilenceUsage:  true,
		RunE: func(cmd *cobra.Command, args []string) error {
			o.folders = args
			if dash := cmd.ArgsLenAtDash(); dash >= 0 {
				o.folders = args[:dash]
				o.scanFlags = args[dash:]
			}
			return benchmark(o, cmd.OutOrStdout())
		},
	}
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error {
		return fmt.Errorf("%w (flags for scan go after --)", err)
	})
	flags := cmd.Flags()
	flags.StringVar(&o.processor, "processor", "", "the `binary` to score, in place of one built from this checkout")
	flags.StringArrayVar(&o.rivals, "rival", nil, "also score this `program`; rival.go says what it must read and print")
	flags.StringVar(&o.keep, "keep", "", "keep the rivals' answers in this `folder` and use them again; empty it when a rival changes")
	flags.BoolVar(&o.json, "json", false, "print JSON, with the figures of every setting")
	return cmd
}

func benchmark(o options, out io.Writer) error {
	if len(o.folders) == 0 {
		return errors.New("name a folder of labelled data; -h describes it")
	}
	if o.processor == "" {
		return errors.New("give --processor, or start this with bench/accuracy/run")
	}
	sets, err := findSets(o.folders)
	if err != nil {
		return err
	}
	contenders := []contender{scanner{binary: o.processor, flags: o.scanFlags}}
	for _, program := range o.rivals {
		r := &rival{program: program, keep: o.keep}
		defer r.stop()
		contenders = append(contenders, r)
	}
	methods, err := contest(contenders, sets)
	if err != nil {
		return err
	}
	if o.json {
		return writeJSON(out, methods)
	}
	return writeTable(out, methods)
}
