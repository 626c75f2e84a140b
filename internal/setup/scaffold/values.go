package scaffold

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
)

// watch is the values of one monitor.
type watch struct {
	values  []string
	filter  map[string][]string
	counter bool
}

// sorting is the value fields of a table, sorted by how they move.
type sorting struct {
	watches []watch
	leftOut map[string][]string // fields by the reason
}

// sortValues sorts the value fields. Where they were chosen, it leaves none out.
func (t *table) sortValues(r *roles, chosen bool) sorting {
	s := sorting{leftOut: map[string][]string{}}
	gauges, counters, streams := watch{}, watch{counter: true}, t.group(r.Stream, r.times)
	var divided []watch
	for _, path := range r.Values {
		each, count := make([]clue.Movement, len(streams)), clue.Tally{}
		naming := t.naming(path, r.Stream)
		for i, rows := range streams {
			each[i] = clue.MovementOf(t.numbers(t.index[path], rows), naming(rows[0]))
			count[each[i]]++
		}
		still, moving := count[clue.Flag]+count[clue.Constant], count[clue.Counter]+count[clue.Gauge]
		switch parts := t.divide(path, r.Stream, streams, each); {
		case parts != nil:
			divided = append(divided, parts...)
		case !chosen && count[clue.Sequence] > 0 && moving == 0:
			s.leftOut["rise by a fixed step"] = append(s.leftOut["rise by a fixed step"], path)
		case !chosen && count[clue.Constant] > 0 && count.Rising()+moving == 0 && 2*still > t.having(path, streams):
			s.leftOut["never change"] = append(s.leftOut["never change"], path)
		case count.Counts(), clue.NamingOf(path) == clue.OfTotal && !count.Wanders():
			counters.values = append(counters.values, path)
		default:
			gauges.values = append(gauges.values, path)
		}
	}
	for _, w := range []watch{gauges, counters} {
		if len(w.values) > 0 {
			w.filter = t.filterFor(w.values, r.Stream, streams)
			s.watches = append(s.watches, w)
		}
	}
	s.watches = append(s.watches, divided...)
	if !chosen && len(s.watches) == 0 { // a quiet sample is no reason to watch nothing
		return t.sortValues(r, true)
	}
	return s
}

// naming returns a function that judges the name of a field's value in a row, which another field may hold.
func (t *table) naming(path string, stream []string) func(row int) clue.Naming {
	at := slices.IndexFunc(stream, clue.NamesMetric)
	named, judged := at >= 0 && clue.HoldsAnyMetric(path), map[string]clue.Naming{}
	return func(row int) clue.Naming {
		name := path
		if named {
			name = t.rows[row].cell(t.index[stream[at]])
		}
		if _, known := judged[name]; !known {
			judged[name] = clue.NamingOf(name)
		}
		return judged[name]
	}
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

// divide handles a field that holds counters in some streams and gauges in others, as Prometheus's samples do. It returns
// a watch of each, or nil where no stream field tells which is which.
func (t *table) divide(path string, stream []string, streams [][]int, each []clue.Movement) (parts []watch) {
	if !slices.Contains(each, clue.Counter) && !slices.Contains(each, clue.Sequence) {
		return nil
	}
	most := 0 // of the rising streams that are told from the rest
	for _, field := range t.selectors(stream) {
		tallies, namesMetric := map[string]clue.Tally{}, clue.NamesMetric(field)
		for i, rows := range streams {
			if t.hasAny([]string{path}, rows) {
				value := t.rows[rows[0]].cell(t.index[field])
				tally := tallies[value]
				tally[each[i]]++
				tallies[value] = tally
			}
		}
		var counters, gauges []string
		told, falling := 0, 0
		for _, value := range slices.Sorted(maps.Keys(tallies)) {
			tally := tallies[value]
			if tally.Counts() || namesMetric && !tally.Wanders() && clue.NamingOf(value) == clue.OfTotal {
				counters = append(counters, value)
				told += tally.Rising()
			} else {
				gauges = append(gauges, value)
				falling += tally[clue.Gauge]
			}
		}
		// Otherwise one host's gauge that happens to rise would make that host a counter.
		telling := namesMetric || !thingLabel.MatchString(field)
		if telling && told > most && falling > 0 && len(tallies) < longestList {
			most = told
			parts = []watch{{[]string{path}, map[string][]string{field: gauges}, false}, {[]string{path}, map[string][]string{field: counters}, true}}
		}
	}
	return parts
}

// longestList is that of a filter. A longer one is no longer a configuration that a person can read.
const longestList = 500

// selectors returns the fields that a filter can choose streams by.
func (t *table) selectors(stream []string) []string {
	return slices.DeleteFunc(slices.Clone(stream), func(path string) bool {
		return t.columns[t.index[path]].lacked || path == keyColumn && !t.ownKey
	})
}

// filterFor returns a filter that leaves out the kinds of record that have none of the values, which would be
// dead-lettered. It takes the field with the fewest values that tells those kinds, and is nil where there is none.
func (t *table) filterFor(values, stream []string, streams [][]int) (filter map[string][]string) {
	fewest := longestList
	for _, field := range t.selectors(stream) {
		having, lacking := map[string]int{}, map[string]int{}
		for _, rows := range streams {
			value := t.rows[rows[0]].cell(t.index[field])
			if t.hasAny(values, rows) {
				having[value]++
			} else {
				lacking[value]++
			}
		}
		clean := len(lacking) > 0
		for value, n := range having {
			clean = clean && 10*lacking[value] <= n
		}
		if kinds := len(having) + len(lacking); clean && len(having) > 0 && kinds < fewest {
			fewest = kinds
			filter = map[string][]string{field: slices.Sorted(maps.Keys(having))}
		}
	}
	return filter
}

// moving returns the watched fields that are not the same in every row.
func (s sorting) moving(t *table) (paths []string) {
	for _, w := range s.watches {
		paths = append(paths, w.values...)
	}
	return slices.DeleteFunc(paths, func(path string) bool { return t.distinct(t.index[path]) == 1 })
}
