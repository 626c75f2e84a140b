package scaffold

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

const (
	eventTime = "The event time. A time with no zone is taken as UTC, unless time_zone is set."
	noTime    = "No field holds the time, so the record's own timestamp is used."

	notANumber = "not_a_number" // a dead letter's reason
)

// inferFields returns the monitors of a topic whose fields must be named.
func (p *Plan) inferFields(ctx context.Context, registry *schema.Registry) ([]Monitor, error) {
	t, in, err := p.read(ctx, registry)
	if err != nil {
		return nil, err
	}
	if m := t.asChanges(in, p.options); m != nil && p.options.Values == nil {
		return []Monitor{*m}, nil
	}
	monitors, err := p.fromTable(t, in)
	if err != nil {
		return nil, fmt.Errorf("topic %q: %w", p.sample.Topic, err)
	}
	return monitors, p.dropUnreadable(ctx, &monitors[0].Input, registry)
}

// dropUnreadable takes out the measures whose field is too often no number, since each such record would be dead-lettered.
func (p *Plan) dropUnreadable(ctx context.Context, in *schema.Input, registry *schema.Registry) error {
	recent := p.sample.Latest(10 * glanceRecords)
	var kept []processor.Measure
	for _, m := range in.Measures {
		if m.Of != "" {
			alone := *in
			alone.Measures = []processor.Measure{m}
			v, err := recent.Survey(ctx, alone, registry)
			if err != nil {
				return err
			}
			if 20*v.Unreadable.Counts[notANumber] > v.Records {
				p.warn("%s is not watched, as it is too often no number (%s)", m.Of, v.Unreadable.Examples[notANumber])
				continue
			}
		}
		kept = append(kept, m)
	}
	in.Measures = kept
	return nil
}

// read returns the sample as a table, and the settings that it took to read it.
func (p *Plan) read(ctx context.Context, registry *schema.Registry) (*table, schema.Input, error) {
	s, in := p.sample, p.input("auto")
	in.Schema, in.Message = p.options.Schema, p.options.Message
	t, err := glance(ctx, s, in, registry)
	if err != nil {
		return nil, in, err
	}
	if t.asChanges(in, p.options) == nil { // a row's own arrays hold no points
		in.Points, err = findPoints(ctx, s, t, in, registry)
	}
	if err != nil {
		return nil, in, err
	}
	t, err = tabulate(ctx, s, in, registry, s.Records)
	if err != nil {
		return nil, in, err
	}
	if len(t.rows) == 0 {
		return nil, in, fmt.Errorf("no record of topic %q has a number to watch", s.Topic)
	}
	if len(t.formats) == 1 {
		in.Format = slices.Collect(maps.Keys(t.formats))[0]
	}
	if in.Format == "json" {
		in.Schema, in.Message = "", ""
	}
	return t, in, nil
}

func (p *Plan) fromTable(t *table, in schema.Input) (monitors []Monitor, err error) {
	o := p.options
	r, err := t.assign(o)
	if err != nil {
		return nil, err
	}
	in.Time, in.TimeLayout = r.Time, r.TimeLayout
	reasons := map[string]string{"time": eventTime}
	if r.Time == "" {
		reasons["time"] = noTime
	}
	if r.doubtedTime != "" {
		p.warn("%q could not be read as the event time, so each record's own timestamp is used; if it is the time, give --time and --time-layout", r.doubtedTime)
	}
	p.leftOut = r.leftOut
	if e := t.asEvents(r); e != nil && o.Values == nil {
		return []Monitor{p.measure(t, r, e, Monitor{Input: in, reasons: reasons})}, nil
	}
	if len(r.Values) == 0 {
		return nil, errors.New("no field holds a measurement, as against an id, a code or a part of a stream's name; say which to watch with --value")
	}
	in.Stream, reasons["stream"], err = t.streamPaths(r.Stream)
	if err != nil {
		return nil, err
	}
	sorted := t.sortValues(r, o.Values != nil)
	maps.Copy(p.leftOut, sorted.leftOut)
	for _, w := range sorted.watches {
		m := Monitor{Input: in, Counter: w.counter, reasons: maps.Clone(reasons)}
		m.Input.Values, m.Input.Filter = w.values, w.filter
		m.reasons["filter"] = "The topic mixes kinds of record, and these are this monitor's. A kind that was not in the sample is skipped until you add it."
		monitors = append(monitors, m)
	}
	return monitors, nil
}

// measure completes the monitor of a topic of events.
func (p *Plan) measure(t *table, r *roles, e *events, m Monitor) Monitor {
	m.Input.Stream = p.options.Stream
	if p.options.Stream == nil {
		m.Input.Stream = t.service(r.Stream)
	}
	m.reasons["stream"] = "Each value of this has its own measures. A field with many values, such as a path or a user, would leave each too few events."
	if len(m.Input.Stream) == 0 {
		m.reasons["stream"] = "No field names a service, so the measures take the whole topic. If one does, name it as stream."
	}
	m.reasons["measures"] = "Each record is an event, so the streams are measures of a tick's events."
	moving := slices.DeleteFunc(slices.Clone(r.Values), func(path string) bool {
		return slices.Contains(m.Input.Stream, path) || t.distinct(t.index[path]) == 1
	})
	if e.request && len(e.latencies) == 0 {
		m.reasons["measures"] += " No field looks like a latency; if one is, add {name: p99, of: FIELD, reduce: p99}."
	}
	var leftOut []string
	m.Input.Measures, leftOut = e.measures(moving)
	if len(leftOut) > 0 {
		p.leftOut["are not the rate, the errors or the latency"] = leftOut
	}
	return m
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
	advice := "They are in no format of docs/metrics.md, nor JSON. If they are Avro or Protobuf with no registry, give the writer's .avsc or .proto file with --schema"
	switch {
	case reason == "unknown_schema" && registry == nil && in.Schema == "":
		advice = "They look like Avro or Protobuf: give the schema registry with --registry URL, or the writer's .avsc or .proto file with --schema"
	case reason == "unknown_schema" && registry != nil:
		advice = "Check that --registry is the one that the producers use. If their schemas are in a context, name it with --subject :.NAME:"
	case in.Schema != "":
		advice = "Check that --schema is the one that the producers write with"
	}
	return nil, fmt.Errorf("most records of topic %q cannot be read (%s). %s", s.Topic, t.unreadable.Examples[reason], advice)
}
