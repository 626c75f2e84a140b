package audit

import (
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
)

// quantities returns the fields or metrics whose values the monitor tests. What it only counts is none.
func (a *audit) quantities() []*sample.Quantity {
	if a.Monitor.Reduce == "count" {
		return nil
	}
	return a.Survey.Quantities(a.Input)
}

// constants objects to a monitor in which nothing moves.
func (a *audit) constants(watched []*sample.Quantity) {
	var names []string
	series, flags := 0, true
	for _, q := range watched {
		if q.Moves {
			return
		}
		names = append(names, q.Name)
		series += q.Series
		flags = flags && !slices.ContainsFunc(q.Values, func(x float64) bool { return x != 0 && x != 1 })
	}
	const fewest = 3 // values; two may agree by chance
	if series < len(a.Survey.Series) || series == 0 || a.Survey.Typical < fewest {
		return
	}
	level := Nonsense
	if flags { // a count of errors, or a sign of health, is meant to be quiet
		level = Doubt
	}
	a.say(level, "it would watch only constants: no stream of %s changes in the sample. Watch something that is measured", list(names))
}

// sorts objects to numbers that measure nothing.
func (a *audit) sorts(watched []*sample.Quantity) {
	bySort := map[clue.Sort][]*sample.Quantity{}
	for _, q := range watched {
		if sort := q.Sort(); sort != "" {
			bySort[sort] = append(bySort[sort], q)
		}
	}
	for _, sort := range slices.Sorted(maps.Keys(bySort)) {
		wrong := bySort[sort]
		level, remedy := a.byShare(wrong), "Name other fields in input.values"
		switch {
		case len(a.Input.Measures) > 0:
			level, remedy = Nonsense, "Take the measure of something else"
		case a.readsSeries():
			level, remedy = Note, `Leave them out with input.filter: {metric: ["!NAME"]}` // the producer sends them as metrics
		case slices.ContainsFunc(wrong, func(q *sample.Quantity) bool { return slices.Contains(a.Input.Values, q.Field) }):
			level = Nonsense
		}
		if sort == clue.DrawnIDs { // made-up measurements look the same
			level = Doubt
		}
		if sort == clue.StatusCodes && !a.readsSeries() {
			remedy = `Count the failures with measures, as in {name: errors, reduce: count, where: {` + wrong[0].Name + `: "5*"}, over: requests}`
		}
		a.say(level, "it would watch %s as numbers, whose size means nothing: %s. %s", sort, namesOf(wrong), remedy)
	}
}

// types objects to gauges that are taken for counters, and the reverse.
func (a *audit) types(watched []*sample.Quantity) {
	var falling, totals, rising []*sample.Quantity
	for _, q := range watched {
		counted := q.Kind == point.Counter || q.Kind == point.Presumed || q.Kind == point.Event && a.Monitor.Counter
		level := q.Kind == point.Gauge || q.Kind == point.Event && !a.Monitor.Counter
		switch {
		case counted && q.Falls():
			falling = append(falling, q)
		case q.Kind == point.Gauge && a.states(q.Name, point.Counter) && !q.Falls():
			totals = append(totals, q)
		case !level || !q.Movements.Counts() || q.Sort() != "":
		case q.Naming == clue.OfTotal:
			totals = append(totals, q)
		case !a.readsSeries() || !StatesTypes(a.format) && q.Movements[clue.Counter] > 0: // most producers send an uptime
			rising = append(rising, q)
		}
	}
	asGauges, asCounters := "Watch them in a monitor without counter: true", "Watch them in a monitor with counter: true"
	switch {
	case a.readsSeries():
		asGauges, asCounters = "List them in input.gauges", "List them in input.counters, and not in input.gauges"
	case len(a.Input.Measures) > 0:
		asCounters = "A measure takes each as it comes, so name them in input.values of a monitor with counter: true"
	}
	if len(falling) > 0 {
		level := Doubt // the producer says so, or the name
		if a.Monitor.Counter || ruled(falling, a.Input.Counters) {
			level = Nonsense
		}
		a.say(level, "it calls a gauge a counter: the values of %s keep falling, and a fall is taken for a restart. %s", namesOf(falling), asGauges)
	}
	if len(totals) > 0 {
		level := a.byShare(totals)
		if ruled(totals, a.Input.Gauges) {
			level = Nonsense
		}
		a.say(level, "it calls a counter a gauge: the values of %s are totals that only rise, so a change in their rate would be missed. %s", namesOf(totals), asCounters)
	}
	if len(rising) > 0 {
		a.say(Doubt, "it may call a counter a gauge: the values of %s only rise in the sample. %s, if they are totals", namesOf(rising), asCounters)
	}
}

// StatesTypes reports whether a format's records say which series are gauges, so that a sample cannot know better.
func StatesTypes(format string) bool { return format == "otlp" || format == "collectd" }

// byShare judges a fault in some of the quantities. A wildcard takes a few of any kind.
func (a *audit) byShare(wrong []*sample.Quantity) Level {
	series := 0
	for _, q := range wrong {
		series += q.Series
	}
	if 10*series >= len(a.Survey.Series) {
		return Nonsense
	}
	return Doubt
}

// ruled reports whether one of the patterns gives one of the quantities its type.
func ruled(quantities []*sample.Quantity, patterns []string) bool {
	return slices.ContainsFunc(quantities, func(q *sample.Quantity) bool {
		return slices.ContainsFunc(patterns, func(pattern string) bool { return label.Fits([]byte(q.Name), pattern) })
	})
}

func namesOf(quantities []*sample.Quantity) string {
	var names []string
	for _, q := range quantities {
		names = append(names, q.Name)
	}
	return list(slices.Compact(names))
}
