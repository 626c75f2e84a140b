package scaffold

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// behaviour is how one field of one stream moves.
type behaviour int

const (
	unknown  behaviour = iota // too few values to tell
	constant                  // at 0 or 1, as a healthy error count or flag is
	label                     // constant at anything else, as a port or a size is
	sequence                  // it rises by the same step each time, as a sequence number or an uptime does
	counter
	gauge
)

// minSteps keeps noise from passing for a counter: eight rises in a row have a chance of 1 in 362,880.
const minSteps = 8

func behaviourOf(values []float64) behaviour {
	var rises, falls, resets, same int
	for i := 1; i < len(values); i++ {
		switch step := values[i] - values[i-1]; {
		case step > 0:
			rises++
			if step == values[1]-values[0] {
				same++
			}
		case step < 0 && values[i] >= 0 && values[i] < values[i-1]/2:
			resets++
		case step < 0:
			falls++
		}
	}
	steps := len(values) - 1
	switch {
	case falls > 0 || resets > 1+rises/20:
		return gauge
	case steps < minSteps:
		return unknown
	case rises+resets == 0 && (values[0] == 0 || values[0] == 1):
		return constant
	case rises+resets == 0:
		return label
	case same == steps:
		return sequence
	case rises >= minSteps && values[0] >= 0:
		return counter
	}
	return unknown
}

// watch is the values of one monitor.
type watch struct {
	values  []string
	filter  map[string][]string
	counter bool
}

// sorting is the value fields of a table, sorted by how they move.
type sorting struct {
	gauges, counters watch
	leftOut          map[string][]string // fields by the reason
}

// sortValues sorts the value fields. Where they were chosen, it leaves none out.
func (t *table) sortValues(r *roles, chosen bool) sorting {
	s := sorting{counters: watch{counter: true}, leftOut: map[string][]string{}}
	streams := t.group(r.Stream, r.times)
	for _, path := range r.Values {
		each, count := make([]behaviour, len(streams)), map[behaviour]int{}
		for i, rows := range streams {
			each[i] = behaviourOf(t.numbers(t.index[path], rows))
			count[each[i]]++
		}
		rising, still := count[counter]+count[sequence], count[constant]+count[label]
		switch {
		case len(r.Values) == 1 && rising > 0 && count[gauge] > 0 && s.divide(t, r, streams, each):
		case !chosen && count[sequence] > 0 && count[counter]+count[gauge] == 0:
			s.leftOut["rise by a fixed step"] = append(s.leftOut["rise by a fixed step"], path)
		case !chosen && still > 0 && rising+count[gauge] == 0 && 2*still > t.having(path, streams) && (count[label] > 0 || strings.Contains(strings.ToLower(path), "version")):
			s.leftOut["never change"] = append(s.leftOut["never change"], path)
		case rising > 2*count[gauge]:
			s.counters.values = append(s.counters.values, path)
		default:
			s.gauges.values = append(s.gauges.values, path)
		}
	}
	if !chosen && len(s.gauges.values)+len(s.counters.values) == 0 { // a quiet sample is no reason to watch nothing
		return t.sortValues(r, true)
	}
	for _, w := range []*watch{&s.gauges, &s.counters} {
		if w.filter == nil && len(w.values) > 0 {
			w.filter = t.filterFor(w.values, r.Stream, streams)
		}
	}
	return s
}

func (t *table) numbers(column int, rows []int) (values []float64) {
	for _, i := range rows {
		if x, err := strconv.ParseFloat(t.rows[i].cell(column), 64); err == nil && !math.IsNaN(x) {
			values = append(values, x)
		}
	}
	return values
}

// having counts the streams that have the field.
func (t *table) having(path string, streams [][]int) (n int) {
	for _, rows := range streams {
		if t.hasAny([]string{path}, rows) {
			n++
		}
	}
	return n
}

func (t *table) hasAny(paths []string, rows []int) bool {
	return slices.ContainsFunc(paths, func(path string) bool {
		return slices.ContainsFunc(rows, func(i int) bool { return t.rows[i].cell(t.index[path]) != "" })
	})
}

// divide handles the one value field of a topic that mixes counters and gauges, as Prometheus's
// samples do. It looks for a stream field that tells which is which.
func (s *sorting) divide(t *table, r *roles, streams [][]int, each []behaviour) bool {
	field, counters, gauges := t.selector(r.Stream, streams, func(stream int) (yes, no bool) {
		return each[stream] == counter || each[stream] == sequence, each[stream] == gauge
	})
	if field != "" {
		s.counters.values, s.counters.filter = r.Values, map[string][]string{field: counters}
		s.gauges.values, s.gauges.filter = r.Values, map[string][]string{field: gauges}
	}
	return field != ""
}

// filterFor returns a filter that leaves out the kinds of record that have none of the values, which
// would be dead-lettered. It is nil where there are none, or no field tells them.
func (t *table) filterFor(values, stream []string, streams [][]int) map[string][]string {
	field, having, _ := t.selector(stream, streams, func(stream int) (yes, no bool) {
		has := t.hasAny(values, streams[stream])
		return has, !has
	})
	if field == "" {
		return nil
	}
	return map[string][]string{field: having}
}

// selector finds the field with the fewest values such that, for each value, the streams that vote
// agree. It returns the values with the vote yes, and all the others.
func (t *table) selector(fields []string, streams [][]int, vote func(stream int) (yes, no bool)) (field string, yes, rest []string) {
	fewest := 500 // a longer list is no longer a configuration that a person can read
	for _, path := range fields {
		column := t.index[path]
		if t.columns[column].lacked || path == keyColumn && !t.ownKey {
			continue
		}
		votes := map[string][2]int{}
		for i, rows := range streams {
			value := t.rows[rows[0]].cell(column)
			count := votes[value]
			if y, n := vote(i); y {
				count[0]++
			} else if n {
				count[1]++
			}
			votes[value] = count
		}
		var these, others []string
		clean := true
		for _, value := range slices.Sorted(maps.Keys(votes)) {
			count := votes[value]
			clean = clean && 10*min(count[0], count[1]) <= count[0]+count[1]
			if count[0] > count[1] {
				these = append(these, value)
			} else {
				others = append(others, value)
			}
		}
		if clean && len(these) > 0 && len(others) > 0 && len(votes) < fewest {
			field = path
			yes = these
			rest = others
			fewest = len(votes)
		}
	}
	return field, yes, rest
}

// moving returns the watched fields that are not the same in every row.
func (s sorting) moving(t *table) []string {
	return slices.DeleteFunc(slices.Concat(s.gauges.values, s.counters.values), func(path string) bool { return t.distinct(t.index[path]) == 1 })
}
