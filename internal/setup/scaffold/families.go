package scaffold

import (
	"cmp"
	"maps"
	"regexp"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/audit"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// thingLabel is what labels are called that name the thing which is measured.
var thingLabel = regexp.MustCompile(`(?i)(^|[^a-z])(host|server|instance|node|pod|container|service|app|device|sensor|machine|meter|station|site|store)`)

// chooseFamilies returns change.per: the label that names the thing which is measured, and as many more as it
// takes to leave no family so large that it is warned of. A thing's alerts still belong together, so groupBy
// is its label where per has more, and otherwise nil.
func chooseFamilies(in schema.Input, v *sample.Survey) (per, groupBy []string) {
	labels := in.Labels()
	sourceLabels := labels[:max(1, len(in.Stream))] // without that of the value's field
	switch {
	case v.Described:
		sourceLabels = commonLabels(v)
		labels = append(slices.Clone(sourceLabels), label.Metric)
	case len(in.Measures) > 0:
		sourceLabels = labels[:len(in.Stream)]
	}
	thing := chooseThing(sourceLabels, v)
	per = slices.Clone(thing)
	for {
		_, largest := v.Families(per)
		others := slices.DeleteFunc(slices.Clone(labels), func(name string) bool { return slices.Contains(per, name) })
		if largest < health.LargeFamily || len(others) == 0 {
			break
		}
		per = append(per, finest(others, per, v))
	}
	if len(per) > len(thing) {
		groupBy = append([]string{}, thing...)
	}
	return per, groupBy
}

// commonLabels returns the labels that most series have, other than their metric. A disk's device is on few of them, and a
// label that a deploy changes would part a service's alerts.
func commonLabels(v *sample.Survey) (names []string) {
	labels := v.Labels()
	churning := audit.Churning(labels)
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		streams := 0
		for _, n := range labels[name] {
			streams += n
		}
		if 10*streams >= 9*v.Streams && name != label.Metric && !slices.Contains(churning, name) {
			names = append(names, name)
		}
	}
	return names
}

// chooseThing returns the one label that best names what is measured, or none where the sample has one nameless source.
func chooseThing(labels []string, v *sample.Survey) []string {
	varies := func(name string) bool {
		families, _ := v.Families([]string{name})
		return families > 1
	}
	for _, fits := range []func(name string) bool{
		func(name string) bool { return varies(name) && thingLabel.MatchString(name) },
		func(name string) bool { return varies(name) && !clue.NamesMetric(name) },
		thingLabel.MatchString, // there is one so far
		varies,
	} {
		if fit := slices.DeleteFunc(slices.Clone(labels), func(name string) bool { return !fits(name) }); len(fit) > 0 {
			return []string{finest(fit, nil, v)}
		}
	}
	return nil
}

// finest returns the first of the labels which, added to per, leave the largest family smallest.
func finest(labels, per []string, v *sample.Survey) string {
	largest := map[string]int{}
	for _, name := range labels {
		_, largest[name] = v.Families(append(slices.Clone(per), name))
	}
	return slices.MinFunc(labels, func(a, b string) int { return cmp.Compare(largest[a], largest[b]) })
}
