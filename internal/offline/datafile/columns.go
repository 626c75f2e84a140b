package datafile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
)

// What columns are called. A name only ranks the columns whose contents fit the role.
const (
	timeNames     = "time timestamp ts datetime date t epoch unixtime eventtime ds dt day month year period step tick seconds zeit datum fecha"
	timeWords     = "time timestamp ts datetime date epoch at"
	calendarNames = "year quarter month week day weekday dayofweek hour minute"
	detailNames   = "lon lng latitude longitude port pid table"
	indexNames    = "index idx row rownum rownumber no nr seq sequence unnamed0 offset partition"
	idWords       = "id uuid guid hostid sensorid deviceid userid zip zipcode fips"
)

func namesTime(name string) bool { return isCalled(name, timeNames) || hasWord(name, timeWords) }

// Columns is the role of each column of a table.
type Columns struct {
	Time       string   // "" if no column holds times
	TimeLayout string   // where the times are numbers and not epochs, such as 20240131
	Stream     []string // may be empty
	Values     []string
	Ignored    []string
}

// GuessColumns infers what o leaves open from some rows of text, given in their order. A missing value is
// an empty cell, and a row may stop short. Of the options, it reads those about columns and times.
func GuessColumns(names []string, rows [][]string, o Options) (Columns, error) {
	s := &sample{names: names, leading: len(rows)}
	for i, cells := range rows {
		s.rows = append(s.rows, sampleRow{cells: cells, line: int64(i + 1)})
	}
	r, err := s.assign(&o)
	if err != nil {
		return Columns{}, err
	}
	return r.Columns, nil
}

// roles is Columns with what it takes to read them. Its names are spelled as the options spell them, so
// that streams are named as the service would name them.
type roles struct {
	Columns
	time           []*profile // none, one, or a date and a time of day
	stream, values []*profile
	clock          *clock
}

func (s *sample) assign(o *Options) (*roles, error) {
	probe, err := newClock(o.TimeLayout, o.TimeZone, "")
	if err != nil {
		return nil, err
	}
	all := make([]*profile, len(s.names))
	for i := range all {
		all[i] = s.profile(i, probe)
	}
	r := &roles{}
	if err := r.takeNamed(s.names, all, o); err != nil {
		return nil, err
	}
	free := func() []*profile {
		taken := make([]bool, len(all))
		for _, p := range slices.Concat(r.time, r.stream, r.values) {
			taken[p.index] = true
		}
		return slices.DeleteFunc(slices.Clone(all), func(p *profile) bool { return taken[p.index] })
	}
	if r.time == nil {
		r.time = guessTime(free(), s)
	}
	if len(r.time) == 1 {
		r.time = withTimeOfDay(r.time[0], free(), s)
	}
	times, err := r.readTimes(s, o)
	if err != nil {
		return nil, err
	}
	events := len(o.Measures) > 0 // which take the whole file, and the fields that they name
	if o.Stream == nil && !events {
		r.stream = guessStreams(free(), len(r.values) > 0, s, times)
	}
	if r.values == nil && !events {
		r.values = guessValues(free(), s, len(o.Values) > 0)
	}
	r.Time = strings.Join(namesOf(r.time), ",")
	r.Stream = namesOf(r.stream)
	r.Values = namesOf(r.values)
	r.Ignored = namesOf(slices.DeleteFunc(free(), func(p *profile) bool { return p.filled == 0 && unnamed(p) }))
	switch {
	case len(r.values) == 0 && !events:
		return nil, usagef("found no column of numbers among %s; name one with --value", list(s.names, 12))
	case o.Paired && len(r.values) != 2:
		return nil, usagef("the independence detector needs two value columns, not %s; name them with --value", list(r.Values, 12))
	}
	return r, nil
}

// takeNamed gives the columns that the options name their roles.
func (r *roles) takeNamed(names []string, all []*profile, o *Options) error {
	var times, values []string
	if _, err := find(names, o.Time, ""); err == nil {
		times = []string{o.Time}
	} else if o.Time != "" {
		times = strings.SplitN(o.Time, ",", 2)
	}
	if !slices.Contains(o.Values, "*") {
		values = o.Values
	}
	flags := map[int]string{}
	for _, role := range []struct {
		flag  string
		names []string
		into  *[]*profile
	}{{"--time", times, &r.time}, {"--stream", o.Stream, &r.stream}, {"--value", values, &r.values}} {
		for _, name := range role.names {
			i, err := find(names, name, role.flag)
			if err != nil {
				return err
			}
			if flags[i] != "" {
				return usagef("column %q is named by %s and again by %s; give each column once", names[i], flags[i], role.flag)
			}
			flags[i] = role.flag
			if name != strconv.Itoa(i+1) {
				all[i].name = name
			}
			*role.into = append(*role.into, all[i])
		}
	}
	return nil
}

// find returns the column with that name; failing that, the name in another case or with other
// punctuation; failing that, the column with that number.
func find(names []string, name, flag string) (int, error) {
	if i := slices.Index(names, name); i >= 0 {
		return i, nil
	}
	var alike []string
	letters := strings.Join(clue.Words(name), "")
	for _, other := range names {
		if isCalled(other, letters) {
			alike = append(alike, other)
		}
	}
	if len(alike) == 1 {
		return slices.Index(names, alike[0]), nil
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(names) {
		return n - 1, nil
	}
	return 0, usagef("%s: there is no column %q; there are %s", flag, name, list(names, 30))
}

func namesOf(columns []*profile) []string {
	var names []string
	for _, p := range columns {
		names = append(names, p.name)
	}
	return names
}

func unnamed(p *profile) bool { return p.name == fmt.Sprintf("column%d", p.index+1) }

func guessTime(free []*profile, s *sample) []*profile {
	var best []*profile
	most := 0
	for _, p := range free {
		called, score := isCalled(p.name, timeNames), 0
		epochs := p.numeric() && 10*p.epochs >= 9*p.numbers
		switch {
		case p.dated():
			score = 40
		case epochs && namesTime(p.name):
			score = 38
		case epochs && p.index == 0 && !endsIn(p.name, idWords):
			score = 20
		case called && p.filled > 0 && 2*p.clocks <= p.filled, p.index == 0 && namesTime(p.name) && p.filled > 0:
			score = 10
		default:
			continue
		}
		if called && !isCalled(p.name, calendarNames) {
			score += 5
		}
		// A date of birth or of the export is no clock, and a date loses to the timestamp that it was cut from.
		if 2*p.filled < len(s.rows) || s.constant(p.index) {
			score -= 9
		} else if p.dated() && !s.hasTimeOfDay(p.index) {
			score -= 3
			if first := s.rows[0]; slices.ContainsFunc(first.cells, func(cell string) bool {
				return strings.HasPrefix(cell, first.cell(p.index)) && strings.Contains(cell, ":")
			}) {
				score -= 3
			}
		}
		if score > most {
			best, most = []*profile{p}, score
		}
	}
	// The year alone would put twelve months in one tick.
	if most > 0 && most <= 10 && isCalled(best[0].name, calendarNames) &&
		slices.ContainsFunc(free, func(p *profile) bool { return p != best[0] && isCalled(p.name, calendarNames) }) {
		return nil
	}
	return best
}

// withTimeOfDay adds to a column of dates the column, if any, that holds their times of day.
func withTimeOfDay(date *profile, free []*profile, s *sample) []*profile {
	if date.dated() && !s.hasTimeOfDay(date.index) {
		for _, p := range free {
			if 2*p.clocks > p.filled && (p.index == date.index+1 || namesTime(p.name)) {
				return []*profile{date, p}
			}
		}
	}
	return []*profile{date}
}

func (s *sample) constant(column int) bool {
	return !slices.ContainsFunc(s.rows, func(r sampleRow) bool { return r.cell(column) != s.rows[0].cell(column) })
}

func (s *sample) hasTimeOfDay(column int) bool {
	return slices.ContainsFunc(s.rows, func(r sampleRow) bool { return strings.Contains(r.cell(column), ":") })
}

// readTimes settles the clock, and returns each sampled row's time, or unseen where it has none.
func (r *roles) readTimes(s *sample, o *Options) ([]int64, error) {
	times := slices.Repeat([]int64{unseen}, len(s.rows))
	if len(r.time) == 0 || len(s.rows) == 0 {
		return times, nil
	}
	cells := make([]timeCell, len(s.rows))
	for i := range s.rows {
		cells[i] = timeCell{s.rows[i].cell(r.time[0].index), &s.rows[i]}
		if len(r.time) == 2 {
			cells[i].text += " " + s.rows[i].cell(r.time[1].index)
		}
	}
	var err error
	filled := slices.DeleteFunc(slices.Clone(cells), func(c timeCell) bool { return missing(c.text) })
	r.clock, err = inferClock(r.time[0].name, filled, o)
	if err != nil {
		return nil, err
	}
	r.TimeLayout = r.clock.layout
	var failure error
	read := 0
	for i, cell := range cells {
		if i > 0 && cell.text == cells[i-1].text {
			times[i] = times[i-1]
		} else if t, err := r.clock.parse([]byte(cell.text)); err == nil {
			times[i] = t
		} else if failure == nil {
			failure = usagef("%s: column %s: %v (see --time, --time-layout and --date-order)", cell.row.place(), excerpt(r.time[0].name), err)
		}
		if times[i] != unseen {
			read++
		}
	}
	if 10*read < len(cells) {
		return nil, failure
	}
	return times, nil
}

// guessValues returns the columns of measurements or, if every is set, all the columns of numbers.
func guessValues(free []*profile, s *sample, every bool) []*profile {
	var values, doubtful []*profile
	hasLongitude := slices.ContainsFunc(free, func(p *profile) bool { return isCalled(p.name, "lon lng long longitude") })
	for _, p := range free {
		switch {
		case p.boolean():
			doubtful = append(doubtful, p)
		case !p.numeric():
		case every:
			values = append(values, p)
		case p.whole() && endsIn(p.name, idWords), p.epochs == p.numbers && namesTime(p.name):
		case isCalled(p.name, "lat") && hasLongitude: // without one, it is as likely a latency
			doubtful = append(doubtful, p)
		case isCalled(p.name, detailNames), p.whole() && (isCalled(p.name, calendarNames) || s.isIndex(p)):
			doubtful = append(doubtful, p)
		default:
			values = append(values, p)
		}
	}
	if len(values) == 0 {
		return doubtful
	}
	return values
}

// isIndex reports whether a column of whole numbers only numbers the rows.
func (s *sample) isIndex(p *profile) bool {
	called := isCalled(p.name, indexNames) || p.name == "#"
	if !called && p.index > 0 {
		return false
	}
	seen, steps := map[string]bool{}, 0
	for i, row := range s.rows[:s.leading] {
		seen[row.cell(p.index)] = true
		if n, err := strconv.Atoi(row.cell(p.index)); err == nil && i > 0 && s.rows[i-1].cell(p.index) == strconv.Itoa(n-1) {
			steps++
		}
	}
	// Rows that were sorted or filtered after they were numbered still have a number each.
	return steps > 0 && 10*steps >= 9*(s.leading-1) || (called || unnamed(p)) && len(seen) == s.leading || isCalled(p.name, "offset partition") && steps > 0
}
