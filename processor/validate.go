package processor

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

const (
	maxOpenTicks   = 1000 // each open tick holds a cell for every stream
	year           = 365 * 24 * time.Hour
	maxDuration    = 10 * year
	maxStreamLimit = 100_000_000
	maxWindow      = 10_000
)

// Validate returns an error that names the first wrong setting by its key.
func (m Monitor) Validate() error {
	_, err := newPlan(m)
	return err
}

func require(ok bool, key, format string, args ...any) error {
	if ok {
		return nil
	}
	return setting.Errorf(key, format, args...)
}

func (p *plan) validate() error {
	m := &p.Monitor
	return cmp.Or(
		require(m.Name != "", "name", "is missing"),
		require(m.Grace >= 0 && m.Grace <= maxDuration && m.Grace/m.Tick <= maxOpenTicks, "grace", "must be between 0 and %d ticks", maxOpenTicks),
		require(m.IdleAfter > 0, "idle_after", "must be above 0"),
		setting.OneOf("reduce", m.Reduce, reducers[:]...),
		setting.OneOf("missing", m.Missing, "skip", "zero"),
		setting.OneOf("baseline", cmp.Or(m.Baseline, "none"), "none", "learned"),
		require(m.SilenceAfter >= 0 && m.SilenceAfter <= maxDuration, "silence_after", "must be between 0 and ten years"),
		require(m.ForgetAfter > m.Tick && m.ForgetAfter > m.SilenceAfter, "forget_after", "must be longer than the tick and than silence_after"),
		require(m.MaxStreams > 0 && m.MaxStreams <= maxStreamLimit, "max_streams", "must be between 1 and %d", maxStreamLimit),
		require(!m.Counter || !m.takesPValues() && !p.traits.NeedsEValues && !p.traits.NeedsPairs, "counter", "cannot be used with p-values, e-values or pairs"),
		require(m.Missing != "zero" || !m.takesPValues(), "missing", "cannot be zero with p-values: every gap would be an anomaly"),
		validatePeriods(m.periods()),
		p.validateMeasures(),
		setting.In("change", m.Change.validate(m.Tick)),
		setting.In("anomaly", m.Anomaly.validate()),
		setting.In("outbreak", m.Outbreak.validate()),
		setting.In("incidents", m.Incidents.validate(m.Tick)),
		p.validateOverrides(),
	)
}

func validatePeriods(periods []Period) error {
	for i, p := range periods {
		if !p.To.After(p.From) {
			return setting.Errorf(fmt.Sprintf("ignore[%d].to", i),
				"must be later than from: a period ends just before it, and a date is the midnight at its start, so for one whole day give the next day's date")
		}
	}
	return nil
}

func (c *Change) validate(tick time.Duration) error {
	if c == nil {
		return nil
	}
	mayExceedOne := c.Procedure == string(procedure.Bonferroni) // there, alpha is a number of false alerts
	return cmp.Or(
		setting.OneOf("procedure", procedure.Procedure(c.Procedure), procedure.BH, procedure.Bonferroni, procedure.Holm, procedure.None),
		setting.OneOf("guarantee", c.Guarantee, "patience", "fixed-time", "lifetime"),
		require(c.Patience == 0 || c.Alpha == 0, "alpha", "and patience say the same thing; give one of them"),
		require(c.Patience == 0 || c.Patience > tick || c.Patience > 0 && mayExceedOne, "patience", "must be longer than the tick, %v", tick),
		require(c.Alpha == 0 || c.Alpha >= 1e-100 && (c.Alpha < 1 || mayExceedOne && c.Alpha <= 1e100), "alpha", "must be above 0 and, except with procedure bonferroni, below 1"),
		require(c.Threshold >= 0 && c.Threshold <= 1e100, "threshold", "must be above 0 and at most 1e100"),
		require(c.ClearAfter >= 0 && c.ClearAfter < math.MaxUint16, "clear_after", "must be between 0 and %d ticks", math.MaxUint16-1),
		require(isSize(c.MinChange) && isSize(c.MinShare), "min_change", "must be 0 or more: it is a size, and direction chooses the side"),
		require(c.AcceptAfter >= 0 && c.AcceptAfter <= maxDuration, "accept_after", "must be above 0 and at most ten years"),
	)
}

func isSize(x float64) bool { return x >= 0 && x <= math.MaxFloat64 }

func (a *Anomaly) validate() error {
	if a == nil {
		return nil
	}
	return setting.OneOf("score", a.Score, "learned", "p-value")
}

func (o *Outbreak) validate() error {
	if o == nil {
		return nil
	}
	return cmp.Or(
		require(o.Window > 0 && o.Window <= maxWindow, "window", "must be between 1 and %d ticks", maxWindow),
		require(o.Every > 0, "every", "must be 1 or more"),
		o.options().Validate(o.Window),
	)
}

func (i *Incidents) validate(tick time.Duration) error {
	if i == nil {
		return nil
	}
	return require(i.PageEvery >= tick && i.PageEvery <= maxDuration, "page_every", "must be between a tick and ten years")
}

func (p *plan) validateOverrides() error {
	for i, o := range p.overrides() {
		err := cmp.Or(
			require(len(o.Where) > 0, "where", "is missing; name a label and the values that it holds for, as in {metric: \"*errors*\"}"),
			require(o.Direction != "" || o.setsSize(), "direction", "or min_change must be given"),
			setting.OneOf("direction", cmp.Or(o.Direction, "both"), "up", "down", "both"),
			require(isSize(orZero(o.MinChange)) && isSize(orZero(o.MinShare)), "min_change", "must be 0 or more: it is a size, and direction chooses the side"),
		)
		if err != nil {
			return setting.In(fmt.Sprintf("change.overrides[%d]", i), err)
		}
	}
	return require(len(p.overrides()) == 0 || p.traits.Episodes, "change.overrides", "is for detector auto; give the streams that need other settings a monitor of their own, with input.filter")
}

// validateLabels holds each label that a setting names to those which the streams have.
func (p *plan) validateLabels() error {
	var problems []error
	if p.Change != nil {
		problems = append(problems, p.requireLabels("change.per", p.Change.Per))
	}
	for i, o := range p.overrides() {
		problems = append(problems, p.requireLabels(fmt.Sprintf("change.overrides[%d].where", i), slices.Sorted(maps.Keys(o.Where))))
	}
	for i, period := range p.periods() {
		problems = append(problems, p.requireLabels(fmt.Sprintf("ignore[%d].where", i), slices.Sorted(maps.Keys(period.Where))))
	}
	if p.Incidents != nil {
		problems = append(problems, p.requireLabels("incidents.group_by", p.Incidents.GroupBy))
	}
	return cmp.Or(problems...)
}

func (p *plan) requireLabels(key string, names []string) error {
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			return setting.Errorf(key, "has %q twice", name)
		}
	}
	ofSeries := orZero(p.SeriesLabels)
	for _, name := range names {
		if !slices.Contains(p.labels, name) && !slices.Contains(ofSeries, name) && !slices.Contains(ofSeries, label.Any) {
			has := cmp.Or(strings.Join(p.labels, ", "), "none")
			problem := fmt.Sprintf("has %q, which is no label of these streams; they have %s. Each field of input.stream is a label", name, has)
			return &setting.Error{Key: key, Problem: problem, Cause: label.ErrUnknown}
		}
	}
	return nil
}
