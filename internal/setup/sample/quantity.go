package sample

import (
	"cmp"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// Quantity is the series of one metric, or of one field.
type Quantity struct {
	Name   string // the metric, or else the Field
	Field  string // that holds the values; for a series, its metric
	Kind   point.Kind
	Naming clue.Naming

	Series    int
	Readings  int
	Values    []float64 // the first few thousand
	Moves     bool      // some series has two different values
	Bucketed  bool      // some reading has buckets
	Movements clue.Tally
	runs      [][]float64 // the Values, by series
	asTotals  clue.Tally  // the Movements, with the restarts that a counter is excused
	fallen    int         // series that fall at all
}

// Sort says whether the quantity measures nothing.
func (q *Quantity) Sort() clue.Sort {
	if q.Kind != point.Event && q.Kind != point.Gauge { // an amount of something, whatever its name ends in
		return ""
	}
	sort := clue.SortOf(q.Field, q.Values)
	if sort == "" && q.Kind == point.Event && clue.AreDrawn(q.Field, q.runs) {
		return clue.DrawnIDs
	}
	return sort
}

// Falls reports whether the series fall more often than restarts explain. One that is named as a level has no restarts.
func (q *Quantity) Falls() bool {
	return q.asTotals.Wanders() || q.Naming == clue.OfLevel && 2*q.fallen > q.Series
}

// Quantities returns what the Input, which is the survey's own, watches the values of, by name. Counts and ratios are
// left out.
func (v *Survey) Quantities(in schema.Input) (all []*Quantity) {
	const mostValues = 4096
	type identity struct {
		name, field string
		kind        point.Kind
	}
	known, named := map[identity]*Quantity{}, slices.IndexFunc(v.labels[:len(in.Stream)], clue.NamesMetric)
	for _, s := range v.Series {
		name, field := v.quantityOf(s, in, named)
		if name == "" {
			continue
		}
		id := identity{name, field, s.Kind}
		q := known[id]
		if q == nil {
			q = &Quantity{Name: name, Field: field, Kind: s.Kind, Naming: clue.NamingOf(name)}
			known[id] = q
			all = append(all, q)
		}
		values := s.Values()
		q.Series++
		q.Readings += len(values)
		if run := values[:min(len(values), mostValues-len(q.Values))]; len(run) > 0 {
			q.Values, q.runs = append(q.Values, run...), append(q.runs, run)
		}
		q.Bucketed = q.Bucketed || s.buckets > 0
		q.Moves = q.Moves || slices.ContainsFunc(values, func(x float64) bool { return x != values[0] })
		naming := q.Naming
		if naming == clue.OfTotal { // collectd's rates keep their counters' names, and an idle one's only burst is a rise
			naming = clue.Neutral
		}
		q.Movements[clue.MovementOf(values, naming)]++
		q.asTotals[clue.MovementOf(values, clue.OfTotal)]++
		if !slices.IsSorted(values) {
			q.fallen++
		}
	}
	slices.SortStableFunc(all, func(a, b *Quantity) int { return cmp.Compare(a.Name, b.Name) })
	return all
}

// quantityOf takes the index of the label that names the metric, or -1.
func (v *Survey) quantityOf(s *Series, in schema.Input, named int) (name, field string) {
	last := v.Label(s.Key, v.labels[len(v.labels)-1])
	switch {
	case len(in.Measures) > 0:
		m := in.Measures[max(0, slices.IndexFunc(in.Measures, func(m processor.Measure) bool { return m.Name == last }))]
		if s.Reduce == point.Count || m.Over != "" {
			return "", ""
		}
		return m.Of, m.Of
	case s.Kind != point.Event:
		name = v.Label(s.Key, label.Metric)
		return name, name
	case len(v.labels) > max(1, len(in.Stream)):
		field = last
	case len(in.Values) > 0:
		field = in.Values[0]
	default:
		field = "value"
	}
	if named >= 0 && clue.HoldsAnyMetric(field) {
		return cmp.Or(v.Label(s.Key, v.labels[named]), field), field
	}
	return field, field
}
