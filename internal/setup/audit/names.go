package audit

import (
	"maps"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
)

// labelValues holds, by the name of each label, how many streams have each of its values.
type labelValues = map[string]map[string]int

// unknownNames objects to the fields, labels and metrics that the settings name, and that no record has.
func (a *audit) unknownNames() {
	in, v := a.Input, a.Survey
	if len(v.Unseen) > 0 && len(in.Measures) == 0 && v.Values > 0 && v.Unreadable.Total < v.Records {
		a.say(Doubt, "no sampled record has %s. Check the spelling in input.values", strings.Join(v.Unseen, " or "))
	}
	labels := v.Labels()
	if !a.readsSeries() {
		optional := slices.DeleteFunc(slices.Clone(in.Stream), func(path string) bool { return !strings.HasSuffix(path, "?") })
		if len(in.Filter) == 0 { // or else the records that it leaves out may have them
			a.lacking(Doubt, "input.stream", optional, labels)
		}
		return
	}
	if a.Monitor.Change != nil {
		a.lacking(Nonsense, "change.per", a.Monitor.Change.Per, labels)
	}
	if a.Monitor.Incidents != nil {
		a.lacking(Nonsense, "incidents.group_by", a.Monitor.Incidents.GroupBy, labels)
	}
	if churning := Churning(labels); len(churning) > 0 {
		a.say(Note, "each deploy is likely to change %s, and new streams learn from nothing. To keep them, list the other labels in input.stream", list(churning))
	}
	labels = a.whole.Labels()
	a.lacking(Nonsense, "input.stream", in.Stream, labels)
	a.lacking(Nonsense, "input.filter", slices.Sorted(maps.Keys(in.Filter)), labels)
	a.unmatched("input.counters", in.Counters, labels[label.Metric])
	a.unmatched("input.gauges", in.Gauges, labels[label.Metric])
	for _, name := range slices.Sorted(maps.Keys(in.Filter)) {
		a.unmatched("input.filter", in.Filter[name], labels[name])
	}
}

// lacking objects to the names that are not among the labels.
func (a *audit) lacking(level Level, key string, names []string, labels labelValues) {
	for _, name := range names {
		name = strings.TrimSuffix(name, "?")
		switch {
		case len(labels) == 0 || labels[name] != nil:
		case name == boundLabel && slices.ContainsFunc(a.stated, func(q *sample.Quantity) bool { return q.Kind == point.PartBucket }):
			a.say(level, `%s has "le", but a histogram's buckets belong together. Remove it; to count the values up to a bound, `+
				`give a measure where: {le: "BOUND"}`, key)
		default:
			a.say(level, "%s has %q, which nothing in the sample has; the labels are %s", key, name, strings.Join(slices.Sorted(maps.Keys(labels)), ", "))
		}
	}
}

// unmatched objects to the patterns that fit none of a label's values.
func (a *audit) unmatched(key string, patterns []string, values map[string]int) {
	for _, pattern := range patterns {
		if len(values) > 0 && pattern != "" && !strings.HasPrefix(pattern, "!") && !fitsAny(pattern, values) {
			a.say(Doubt, "%s has %q, which fits nothing in the sample. Check the spelling; only * is special", key, pattern)
		}
	}
}

// fitsAny lets a histogram go by its own name and by those of its parts, as the decoder does.
func fitsAny(pattern string, values map[string]int) bool {
	for value := range values {
		names := []string{value}
		if histogram, ok := strings.CutSuffix(value, point.RateSuffix); ok {
			names = []string{histogram, histogram + "_count", histogram + "_sum", histogram + "_bucket"}
		}
		if slices.ContainsFunc(names, func(name string) bool { return label.Fits([]byte(name), pattern) }) {
			return true
		}
	}
	return false
}

// Churning returns the labels that a deploy is likely to change.
func Churning(labels map[string]map[string]int) (names []string) {
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		for value := range labels[name] {
			if clue.Churns(name, value) {
				names = append(names, name)
				break
			}
		}
	}
	return names
}
