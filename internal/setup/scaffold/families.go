package scaffold

import (
	"cmp"
	"regexp"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// What labels are called that name the thing which is measured, and the measurement.
var (
	thingLabel  = regexp.MustCompile(`(?i)(^|[^a-z])(host|server|instance|node|pod|container|service|app|device|sensor|machine|meter|station|site|store)`)
	metricLabel = regexp.MustCompile(`(?i)(^|\.)_*(name|metric|metric_?name|measurement|field)_*$`)
)

// chooseFamilies returns change.per: the label that names the thing which is measured, and as many more as it
// takes to leave no family so large that it is warned of. A thing's alerts still belong together, so groupBy
// is its label where per has more, and otherwise nil.
func chooseFamilies(in schema.Input, v *sample.Survey) (per, groupBy []string) {
	sourceLabels := in.Labels()[:max(1, len(in.Stream))] // without that of the value's field
	thing := chooseThing(sourceLabels, v)
	per = slices.Clone(thing)
	for {
		_, largest := v.Families(per)
		others := slices.DeleteFunc(in.Labels(), func(name string) bool { return slices.Contains(per, name) })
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

// chooseThing returns the one label that best names what is measured, or none where the sample has one nameless source.
func chooseThing(labels []string, v *sample.Survey) []string {
	varies := func(name string) bool {
		families, _ := v.Families([]string{name})
		return families > 1
	}
	for _, fits := range []func(name string) bool{
		func(name string) bool { return varies(name) && thingLabel.MatchString(name) },
		func(name string) bool { return varies(name) && !metricLabel.MatchString(name) },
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
