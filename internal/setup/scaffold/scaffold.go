package scaffold

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/audit"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// Options holds what the user knows. All the rest is inferred.
type Options struct {
	Name                string // of the monitor; the topic's by default
	SchemaFile, Schema  string // the path and the text of an .avsc or a .proto file
	Message             string // in a .proto file
	Subject, KeySubject string // in the registry
	Time, TimeLayout    string
	Stream, Values      []string
	Tick                time.Duration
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

	lasting []string // the labels that outlast a deploy, where others do not
	survey  *sample.Survey
	reasons map[string]string // by key
}

// Sample reads as much of the topic as it takes to infer its monitors.
func Sample(ctx context.Context, client *kafka.Client, registry *schema.Registry, topic string, limits sample.Limits, o Options) (*Plan, error) {
	var plan *Plan
	var failure error
	s, err := sample.Take(ctx, client, topic, limits, func(s *sample.Sample) bool {
		plan, failure = infer(ctx, s, registry, o)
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
	case failure != nil:
		return nil, failure
	}
	return plan, plan.audit(ctx, registry)
}

// input returns the settings that every monitor of the topic starts from.
func (p *Plan) input(format string) schema.Input {
	return schema.Input{Format: format, Topic: p.sample.Topic, Subject: p.options.Subject, KeySubject: p.options.KeySubject}
}

// settled reports whether a larger sample would be unlikely to change the plan. Within one round of a
// large fleet's reports the names look like ids, and the fleet like a few streams with very many values.
func (p *Plan) settled() bool {
	return !slices.ContainsFunc(p.Monitors, func(m Monitor) bool {
		v := m.survey
		if len(m.Input.Measures) > 0 {
			return v.To.Sub(v.From) < 15*time.Minute
		}
		return !v.Settled() || (!v.Steady || v.Gap < time.Second) && v.To.Sub(v.From) < 15*time.Minute
	})
}

// infer returns the monitors for a sample that is not empty. The registry may be nil.
func infer(ctx context.Context, s *sample.Sample, registry *schema.Registry, o Options) (*Plan, error) {
	p := &Plan{sample: s, options: o, leftOut: map[string][]string{}}
	var err error
	if format, _ := s.Format(); format != "" && o.Values == nil && o.Time == "" && o.Schema == "" {
		p.Monitors, err = p.inferSeries(ctx, format, registry)
	} else {
		p.Monitors, err = p.inferFields(ctx, registry)
	}
	if err != nil {
		return nil, err
	}
	names := map[string]int{}
	var sound []Monitor
	for i := range p.Monitors {
		m := &p.Monitors[i]
		m.Name = cmp.Or(o.Name, s.Topic[:min(len(s.Topic), 80)])
		if m.Counter && i > 0 {
			m.Name += "-counters"
		}
		names[m.Name]++
		if n := names[m.Name]; n > 1 {
			m.Name += fmt.Sprint("-", n)
		}
		err = p.try(ctx, m, registry)
		switch {
		case err == nil:
			sound = append(sound, *m)
		case errors.Is(err, errUnread):
			p.warn("%s is not watched: %v", strings.Join(m.Input.Values, " and "), err)
		default:
			return nil, err
		}
	}
	if len(sound) == 0 {
		return nil, err
	}
	p.Monitors = sound
	return p, nil
}

var errUnread = errors.New("no inferred setting reads most records")

// audit warns of what check would object to, which is most often what the options ask for.
func (p *Plan) audit(ctx context.Context, registry *schema.Registry) error {
	for i, m := range p.Monitors {
		subject := audit.Subject{Monitor: m.engine(), Input: m.Input, Sample: p.sample, Survey: m.survey, Registry: registry}
		for j, sibling := range p.Monitors {
			if j != i {
				subject.Siblings = append(subject.Siblings, sibling.Input)
			}
		}
		findings, err := audit.Of(ctx, subject)
		if err != nil {
			return err
		}
		for _, f := range findings {
			if f.Level > audit.Note {
				p.warn("monitor %s: %s", m.Name, f.Text)
			}
		}
	}
	return nil
}

// engine returns the settings that decide how the monitor's observations become streams.
func (m *Monitor) engine() processor.Monitor {
	e := processor.NewMonitor(m.Name, m.Tick)
	e.Counter = m.Counter
	if m.Counter {
		e.Reduce = "last"
	}
	e.Labels = new(m.Input.Labels())
	if len(m.Input.Measures) > 0 {
		e.Measures = &m.Input.Measures
	}
	return e
}

func (p *Plan) warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(p.Warnings, text) {
		p.Warnings = append(p.Warnings, text)
	}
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
		if v.Values == 0 && m.Input.DescribesItself() {
			return fmt.Errorf("the records of topic %q look like %s, but cannot be read (%s)", p.sample.Topic, m.Input.Format, example)
		}
		if v.Values == 0 || 2*dead.Total > v.Records && !v.Described { // a record's other series are used
			return fmt.Errorf("%w of topic %q (%s); name the fields with --stream, --time and --value", errUnread, p.sample.Topic, example)
		}
		p.warn("monitor %s would dead-letter %d of the %s, such as %s", m.Name, dead.Total, human.Count(int(v.Records), "sampled record"), example)
	}
	if v.Values == 0 {
		return fmt.Errorf("no record of topic %q has a number to watch", p.sample.Topic)
	}
	events := len(m.Input.Measures) > 0
	m.Tick, m.reasons["tick"] = chooseTick(v)
	if events {
		m.Tick, m.reasons["tick"] = chooseEventTick(v, m.Input)
	}
	if p.options.Tick > 0 {
		m.Tick, m.reasons["tick"] = p.options.Tick, "All streams advance together, one tick at a time."
	}
	switch {
	case events, v.Typical > clue.MinSteps:
	case p.sample.Whole():
		p.warn("a typical stream has only %s so far, too few to be sure of the tick or to tell counters; run init again later", human.Count(v.Typical, "value"))
	default:
		p.warn("a typical stream has only %s in the sample, too few to be sure of the tick or to tell counters; raise --records", human.Count(v.Typical, "value"))
	}
	if m.Per == nil {
		m.Per, m.GroupBy = chooseFamilies(m.Input, v)
	}
	routed := events || m.Input.DescribesItself() // by default
	m.Repartition = !routed && (v.Split > 0 || v.Described)
	m.Grace, m.reasons["grace"], err = chooseGrace(v, m.engine(), routed || m.Repartition)
	return err
}
