package audit

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// boundLabel tells apart the buckets of a Prometheus histogram.
const boundLabel = "le"

// conditions objects to a measure that takes nothing from the sample.
func (a *audit) conditions(ctx context.Context) error {
	v := a.Survey
	if v.Unreadable.Total == v.Records {
		return nil
	}
	var missing []string
	for _, m := range a.Input.Measures {
		if slices.Contains(v.Unseen, m.Of) {
			missing = append(missing, m.Of)
			continue
		}
		for _, field := range slices.Sorted(maps.Keys(m.Where)) {
			if err := a.condition(ctx, m, field); err != nil {
				return err
			}
		}
	}
	if len(missing) > 0 {
		slices.Sort(missing)
		a.say(Nonsense, "no sampled record has %s, so a measure would watch nothing. Check the spelling in measures", strings.Join(slices.Compact(missing), " or "))
	}
	return nil
}

// condition never fails a monitor, since a healthy sample may have no errors, nor even the field that describes one.
func (a *audit) condition(ctx context.Context, m processor.Measure, field string) error {
	pattern := m.Where[field]
	if label.Fits(nil, pattern) { // as a record without the field does
		return nil
	}
	if slices.Contains(a.Survey.Unseen, field) {
		a.say(Doubt, "no sampled record has %s, so measure %s takes nothing so far. Check the spelling, unless only failures have it", field, m.Name)
		return nil
	}
	in := a.Input
	in.Stream, in.Measures = []string{field + "?"}, []processor.Measure{{Name: "n", Of: m.Of, Reduce: "count"}}
	v, err := a.try(ctx, a.Sample, in)
	if err != nil {
		return err
	}
	values := v.Labels()[field]
	seen := slices.Sorted(maps.Keys(values))
	if len(seen) == 0 || field == label.Metric || fitsAny(pattern, values) {
		return nil
	}
	level, advice := Doubt, "Check the pattern, unless the sample is only healthy; only * is special, and case matters"
	if field != boundLabel && awaitsFailure(pattern, seen) {
		level, advice = Note, "That is as it should be, if nothing has failed"
	}
	a.say(level, "measure %s takes nothing in the sample: no %s fits %q. Its values are %s. %s", m.Name, field, pattern, list(spread(seen)), advice)
	return nil
}

// awaitsFailure reports whether a pattern is spelled as a failure would be, among these values.
func awaitsFailure(pattern string, seen []string) bool {
	all := func(fits func(string) bool) bool {
		return !slices.ContainsFunc(seen, func(value string) bool { return !fits(value) })
	}
	digits := func(text string) bool { return strings.Trim(text, "0123456789*-") == "" }
	boolean := func(text string) bool { return text == "true" || text == "false" }
	sameCase := func(text string) bool {
		return (text == strings.ToLower(text)) == (pattern == strings.ToLower(pattern))
	}
	return digits(pattern) && all(digits) || boolean(pattern) && all(boolean) || clue.IsFailure(pattern) && all(sameCase) && !all(digits)
}

// spread puts the last few of many values after the first few, since the highest statuses are the failures.
func spread(values []string) []string {
	const first, last = 2, 3
	if len(values) <= first+last {
		return values
	}
	return slices.Concat(values[:first], values[len(values)-last:], values[first:len(values)-last])
}

// percentiles objects to a percentile of series that do not say how their values are spread.
func (a *audit) percentiles() {
	for _, m := range a.Input.Measures {
		if reduce, _, _ := point.ParseReduce(m.Reduce); reduce != point.Percentile {
			continue
		}
		parts, buckets, used := "", false, false
		base := strings.TrimSuffix(strings.TrimSuffix(m.Of, point.SumSuffix), point.CountSuffix)
		for _, q := range a.stated {
			if q.Kind.OfHistogram() && label.Fits([]byte(q.Name), base) {
				parts = q.Name
				buckets = buckets || q.Bucketed
				used = used || slices.ContainsFunc(q.Values, func(x float64) bool { return x > 0 }) // empty buckets are left out
			}
		}
		switch {
		case parts == "" || m.Where["quantile"] != "":
		case !buckets && used:
			a.say(Nonsense, "measure %s takes a percentile of %s, but %s has no buckets, as a summary has none. Take reduce: mean of %[3]s, "+
				`or the largest of a quantile that it sends, with reduce: max and where: {quantile: "0.99"}`, m.Name, m.Of, parts)
		case base != m.Of:
			a.say(Nonsense, "measure %s takes a percentile of %s, which is a running total, and not the histogram's values. Set of: %s", m.Name, m.Of, parts)
		}
	}
}
