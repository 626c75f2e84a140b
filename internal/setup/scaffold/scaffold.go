// Package scaffold is `processor init`: it infers monitors from a sample of a topic, and writes them
// as a commented configuration.
package scaffold

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// Options holds what the user knows. All the rest is inferred.
type Options struct {
	Name               string // of the monitor; the topic's by default
	SchemaFile, Schema string // the path and the text of an .avsc file
	Time, TimeLayout   string
	Stream, Values     []string
	Tick               time.Duration
}

// Plan is the monitors for one topic.
type Plan struct {
	Monitors []Monitor
	Warnings []string // what a person should know before they run it

	sample  *sample.Sample
	options Options
	leftOut map[string][]string
}

// Monitor is one inferred monitor.
type Monitor struct {
	Name                 string
	Input                schema.Input
	Tick, Grace          time.Duration
	Counter, Repartition bool
	Per                  []string
	GroupBy              []string // nil: as Per

	survey  *sample.Survey
	reasons map[string]string // by key
}

// Sample reads as much of the topic as it takes to infer its monitors.
func Sample(ctx context.Context, client *kafka.Client, registry *schema.Registry, topic string, limits sample.Limits, o Options) (*Plan, error) {
	var plan *Plan
	var failure error
	s, err := sample.Take(ctx, client, topic, limits, func(s *sample.Sample) bool {
		plan, failure = Infer(ctx, s, registry, o)
		if failure != nil {
			return !errors.Is(failure, errUnnamed) // in a large fleet, names repeat only in a larger sample
		}
		return plan.settled()
	})
	switch {
	case errors.Is(err, kafka.ErrNoTopic):
		return nil, fmt.Errorf("there is no topic %q; check its spelling and --brokers. `kcat -L` or `kafka-topics.sh --list` lists the topics", topic)
	case err != nil:
		return nil, err
	case s.Records == 0:
		return nil, fmt.Errorf("topic %q has no committed record to learn from; start its producer, and try again when each source has reported a few times", topic)
	}
	return plan, failure
}

// settled reports whether a larger sample would be unlikely to change the plan. Within one round of a
// large fleet's reports the names look like ids, and the fleet like a few streams with very many values.
func (p *Plan) settled() bool {
	return !slices.ContainsFunc(p.Monitors, func(m Monitor) bool {
		v := m.survey
		return !v.Settled() || (!v.Steady || v.Gap < time.Second) && v.To.Sub(v.From) < 15*time.Minute
	})
}

// Infer returns the monitors for a sample that is not empty. The registry may be nil.
func Infer(ctx context.Context, s *sample.Sample, registry *schema.Registry, o Options) (*Plan, error) {
	base := schema.Input{Schema: o.Schema}
	t, err := glance(ctx, s, base, registry)
	if err != nil {
		return nil, err
	}
	base.Points, err = findPoints(ctx, s, t, base, registry)
	if err != nil {
		return nil, err
	}
	t, err = tabulate(ctx, s, base, registry, s.Records)
	if err != nil {
		return nil, err
	}
	if len(t.rows) == 0 {
		return nil, fmt.Errorf("no record of topic %q has a number to watch", s.Topic)
	}
	r, err := t.assign(o)
	if err == nil && len(r.Values) == 0 {
		err = errors.New("every number is part of a stream's name; say which to watch with --value")
	}
	if err != nil {
		return nil, fmt.Errorf("topic %q: %w", s.Topic, err)
	}

	reasons := map[string]string{"time": "The event time. A time with no zone is taken as UTC, unless time_zone is set."}
	if r.Time == "" {
		reasons["time"] = "No field holds the time, so the record's own timestamp is used."
	}
	base.Time = r.Time
	base.TimeLayout = r.TimeLayout
	base.Format = "auto"
	if len(t.formats) == 1 {
		base.Format = slices.Collect(maps.Keys(t.formats))[0]
	}
	if base.Format == "json" {
		base.Schema = ""
	}
	base.Stream, reasons["stream"], err = t.streamPaths(r.Stream)
	if err != nil {
		return nil, fmt.Errorf("topic %q: %w", s.Topic, err)
	}

	sorted := t.sortValues(r, o.Values != nil)
	p := &Plan{sample: s, options: o, leftOut: sorted.leftOut}
	for _, path := range r.Ignored {
		if c := t.columns[t.index[path]]; !c.quoted && !slices.Contains(r.Stream, path) && path != written {
			p.leftOut["look like ids or times"] = append(p.leftOut["look like ids or times"], path)
		}
	}
	if r.doubtedTime != "" {
		p.warn("%q could not be read as the event time, so each record's own timestamp is used; if it is the time, give --time and --time-layout", r.doubtedTime)
	}
	name := cmp.Or(o.Name, s.Topic[:min(len(s.Topic), 90)])
	for _, w := range []watch{sorted.gauges, sorted.counters} {
		if len(w.values) == 0 {
			continue
		}
		m := Monitor{Name: name, Input: base, Counter: w.counter, reasons: maps.Clone(reasons)}
		m.Input.Values = w.values
		m.Input.Filter = w.filter
		if len(p.Monitors) > 0 {
			m.Name += "-counters"
		}
		if err := p.try(ctx, &m, registry); err != nil {
			return nil, err
		}
		p.Monitors = append(p.Monitors, m)
	}
	return p, nil
}

func (p *Plan) warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(p.Warnings, text) {
		p.Warnings = append(p.Warnings, text)
	}
}

// glanceRecords are enough to see the shape of a topic's records.
const glanceRecords = 500

// glance tabulates a few records, and explains what is missing where most cannot be read.
func glance(ctx context.Context, s *sample.Sample, in schema.Input, registry *schema.Registry) (*table, error) {
	t, err := tabulate(ctx, s, in, registry, glanceRecords)
	if err == nil && len(t.rows) == 0 { // the end may be a run of tombstones
		t, err = tabulate(ctx, s, in, registry, s.Records)
	}
	switch {
	case err != nil:
		return nil, err
	case t.unreadable.Total == 0 && len(t.rows) == 0:
		return nil, fmt.Errorf("the sampled records of topic %q are all tombstones or empty; try again when it has some values", s.Topic)
	case t.unreadable.Total <= t.read():
		return t, nil
	}
	reason := t.unreadable.Reasons()[0]
	advice := "Shiftwatch reads JSON and Avro. If this is Avro with no registry, give the writer's .avsc file with --schema"
	switch {
	case reason == "unknown_schema" && registry == nil && in.Schema == "":
		advice = "They look like Avro: give the schema registry with --registry URL, or the writer's .avsc file with --schema"
	case reason == "unknown_schema" && registry != nil:
		advice = "Check that --registry is the one that the producers use"
	case in.Schema != "":
		advice = "Check that --schema is the one that the producers write with"
	}
	return nil, fmt.Errorf("most records of topic %q cannot be read (%s). %s", s.Topic, t.unreadable.Examples[reason], advice)
}

// try decodes the sample as the monitor would, and settles what only that can tell.
func (p *Plan) try(ctx context.Context, m *Monitor, registry *schema.Registry) (err error) {
	m.survey, err = p.sample.Survey(ctx, m.Input, registry)
	if err != nil {
		return err
	}
	v := m.survey
	if dead := &v.Unreadable; dead.Total > 0 {
		example := dead.Examples[dead.Reasons()[0]]
		if v.Values == 0 {
			return fmt.Errorf("no inferred setting reads topic %q (%s); name the fields with --stream, --time and --value", p.sample.Topic, example)
		}
		p.warn("monitor %s would dead-letter %d of the %d sampled records, such as %s", m.Name, dead.Total, v.Records, example)
	}
	m.Tick, m.reasons["tick"] = chooseTick(v)
	if p.options.Tick > 0 {
		m.Tick, m.reasons["tick"] = p.options.Tick, "All streams advance together, one tick at a time."
	}
	switch {
	case v.Typical > minSteps:
	case p.sample.Whole():
		p.warn("a typical stream has only %d values so far, too few to be sure of the tick or to tell counters; run init again later", v.Typical)
	default:
		p.warn("a typical stream has only %d values in the sample, too few to be sure of the tick or to tell counters; raise --records", v.Typical)
	}
	m.Per, m.GroupBy = chooseFamilies(m.Input, v)
	m.Repartition = v.Split > 0
	m.Grace, m.reasons["grace"], err = chooseGrace(v, m.Tick, m.Repartition)
	return err
}
