package audit

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// Level is how grave a finding is.
type Level int

// The levels.
const (
	Note     Level = iota // worth knowing
	Doubt                 // it may be meant
	Nonsense              // nobody means that
)

// Finding says what is wrong, and what to do.
type Finding struct {
	Level Level
	Text  string
}

// Subject is a monitor, and what it makes of a sample.
type Subject struct {
	Monitor  processor.Monitor
	Input    schema.Input
	Siblings []schema.Input // of the topic's other monitors, which may read what this one leaves

	Sample   *sample.Sample
	Survey   *sample.Survey   // of the Sample, with the Input
	Registry *schema.Registry // may be nil
}

type audit struct {
	Subject
	format   string // the self-describing one that the records look like, if any
	guessed  bool   // format auto reads it
	findings []Finding

	// Of series: the sample with none of the settings that hide labels and metrics, or overrule their types.
	whole  *sample.Survey
	stated []*sample.Quantity
}

// Of returns the findings, the gravest first. Its errors are the registry's.
func Of(ctx context.Context, s Subject) ([]Finding, error) {
	a := &audit{Subject: s}
	a.format, a.guessed = s.Sample.Format()
	if err := a.surveyWhole(ctx); err != nil {
		return nil, err
	}
	watched := a.quantities()
	a.constants(watched)
	a.sorts(watched)
	a.types(watched)
	a.scattered()
	a.percentiles()
	a.unknownNames()
	for _, look := range []func(context.Context) error{a.misread, a.conditions, a.merged, a.positions, a.unread} {
		if err := look(ctx); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(a.findings, func(x, y Finding) int { return int(y.Level - x.Level) })
	return a.findings, nil
}

func (a *audit) surveyWhole(ctx context.Context) (err error) {
	if !a.readsSeries() {
		return nil
	}
	in, bare := a.Input, a.bare(a.Input.Format)
	a.whole = a.Survey
	if len(in.Stream)+len(in.Filter)+len(in.Measures)+len(in.Gauges) > 0 {
		a.whole, err = a.Sample.Survey(ctx, bare, a.Registry)
	}
	if err == nil {
		a.stated = a.whole.Quantities(bare)
	}
	return err
}

// bare returns an Input that names no field, and finds its schemas where the monitor does.
func (a *audit) bare(format string) schema.Input {
	return schema.Input{Format: format, Topic: a.Input.Topic, Subject: a.Input.Subject, KeySubject: a.Input.KeySubject}
}

// states reports whether the records themselves give a metric this kind.
func (a *audit) states(metric string, kind point.Kind) bool {
	return slices.ContainsFunc(a.stated, func(q *sample.Quantity) bool { return q.Kind == kind && q.Name == metric })
}

func (a *audit) say(level Level, format string, args ...any) {
	a.findings = append(a.findings, Finding{level, fmt.Sprintf(format, args...)})
}

// readsSeries reports whether the records are read as describing themselves.
func (a *audit) readsSeries() bool {
	return a.Input.DescribesItself() || a.Survey.Described || a.guessed && a.Input.MayDescribeItself()
}

// readsValues reports whether the monitor tests the values of fields, one stream's apart from another's.
func (a *audit) readsValues() bool {
	return !a.readsSeries() && len(a.Input.Measures) == 0 && a.Monitor.Reduce != "count" && a.Survey.Values > 0
}

// try surveys a sample with other settings. Settings that no configuration could have give an empty survey.
func (a *audit) try(ctx context.Context, s *sample.Sample, in schema.Input) (*sample.Survey, error) {
	if in.Validate() != nil {
		return &sample.Survey{}, nil
	}
	return s.Survey(ctx, in, a.Registry)
}

// list returns the first few names, for a sentence.
func list(names []string) string {
	const most = 5
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}
