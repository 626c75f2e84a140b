package scaffold

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/internal/offline/datafile"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
)

// written stands for the record's timestamp among the columns.
const written = "(record timestamp)"

// labelGroups hold the fields that, by the conventions of Telegraf and Prometheus, together name a series.
var labelGroups = []string{"tags.", "labels.", "dimensions."}

// roles is what each column of a table is for.
type roles struct {
	datafile.Columns                     // its Time is empty for the record's timestamp
	times            []int64             // of each row
	doubtedTime      string              // a field that looked like the time, and is not
	leftOut          map[string][]string // the numbers that measure nothing, by the reason
}

// assign gives the columns the roles that the options leave open.
func (t *table) assign(o Options) (*roles, error) {
	given := datafile.Options{Time: o.Time, TimeLayout: o.TimeLayout, Stream: o.Stream, Values: o.Values}
	r := &roles{leftOut: map[string][]string{}}
	var err error
	r.Columns, err = t.guess(given)
	if err == nil && r.Time != "" {
		r.TimeLayout = cmp.Or(o.TimeLayout, r.TimeLayout)
		r.times = t.readTimes(r.Time, r.TimeLayout, o.Time != "")
		if r.times == nil && o.Time != "" {
			return nil, fmt.Errorf("field %q cannot be read as a time; give its layout with --time-layout, such as %%d/%%m/%%Y %%H:%%M", o.Time)
		}
	}
	if o.Time == "" && r.times == nil {
		r.doubtedTime, given.Time = r.Time, written
		if err != nil { // it gave up on a field before it named it
			r.doubtedTime = t.timeLike()
		}
		t.addWritten(written)
		r.Columns, err = t.guess(given)
		r.Time = ""
		r.TimeLayout = ""
		r.times = t.readTimes(written, "", true)
	}
	if err != nil {
		return nil, err
	}
	if o.Stream == nil {
		r.Stream = t.completeStream(r)
		r.Values = slices.DeleteFunc(r.Values, func(path string) bool { return slices.Contains(r.Stream, path) })
	}
	if o.Values == nil {
		r.Values = slices.DeleteFunc(r.Values, func(path string) bool { return strings.HasPrefix(path, "key.") })
		t.keepMeasurements(r)
	}
	return r, nil
}

// keepMeasurements takes ids, codes and their like out of the values, and notes each number that is not watched.
func (t *table) keepMeasurements(r *roles) {
	streams := t.group(r.Stream, r.times)
	for i, c := range t.columns {
		guessed := slices.Contains(r.Values, c.path)
		if !guessed && (c.quoted || !slices.Contains(r.Ignored, c.path) || slices.Contains(r.Stream, c.path) || c.path == written) {
			continue
		}
		sort := clue.SortOf(c.path, t.someNumbers(i))
		if sort == "" && guessed && clue.AreDrawn(c.path, t.runs(i, streams)) {
			sort = clue.DrawnIDs
		}
		if sort == "" && guessed {
			continue
		}
		reason := "look like " + cmp.Or(string(sort), "ids or times")
		r.leftOut[reason] = append(r.leftOut[reason], c.path)
		r.Values = slices.DeleteFunc(r.Values, func(path string) bool { return path == c.path })
	}
}

func (t *table) guess(o datafile.Options) (datafile.Columns, error) {
	names, cells := t.paths(), make([][]string, len(t.rows))
	for i, r := range t.rows {
		cells[i] = r.cells
	}
	columns, err := datafile.GuessColumns(names, cells, o)
	if err == nil || o.Values != nil {
		return columns, err
	}
	// Events with no number can still be counted, but a guess insists on a column of values.
	const standIn = "(no value)"
	for i, r := range t.rows {
		cells[i] = append([]string{"0.5"}, r.cells...)
	}
	o.Values = []string{standIn}
	columns, err = datafile.GuessColumns(append(o.Values, names...), cells, o)
	columns.Values = nil
	return columns, err
}

func (t *table) timeLike() string {
	for _, c := range t.columns {
		if name := strings.ToLower(c.path); strings.Contains(name, "time") || strings.Contains(name, "date") || name == "ts" {
			return c.path
		}
	}
	return ""
}

// readTimes returns each row's time as the decoder would read it, or nil where the column is no clock.
// Unless it is trusted, times before 1980 do not count: they are durations, as in a field "time": 0.25.
func (t *table) readTimes(path, layout string, trusted bool) []int64 {
	column, known := t.index[path]
	parser, err := timestamp.New(timestamp.Options{Layout: layout})
	if !known || err != nil {
		return nil
	}
	earliest := time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()
	times, read := make([]int64, len(t.rows)), 0
	for i, r := range t.rows {
		if at, err := parser.Text([]byte(r.cell(column))); err == nil && (trusted || at > earliest) {
			times[i] = at
			read++
		}
	}
	if 2*read <= len(t.rows) {
		return nil
	}
	return times
}

// completeStream adds to the guessed stream fields what conventions say. A guess takes the fewest fields
// that tell the sample's streams apart, but a tag that is the same today may differ tomorrow.
func (t *table) completeStream(r *roles) []string {
	var labels []string
	for i, c := range t.columns {
		grouped := slices.ContainsFunc(labelGroups, func(group string) bool { return strings.HasPrefix(c.path, group) })
		if grouped && c.quoted && c.path != r.Time && (2*t.distinct(i) <= len(t.rows) || slices.Contains(r.Stream, c.path)) {
			labels = append(labels, c.path)
		}
	}
	stream := r.Stream
	if len(labels) > 0 {
		slices.Sort(labels)
		stream = slices.DeleteFunc(stream, func(path string) bool { return slices.Contains(labels, path) || strings.HasPrefix(path, "fields.") })
		if _, named := t.index["name"]; named && !slices.Contains(stream, "name") {
			stream = slices.Insert(stream, 0, "name")
		}
		stream = append(stream, labels...)
	}
	// A key that only repeats the fields adds nothing to a name.
	fields := slices.DeleteFunc(slices.Clone(stream), func(path string) bool { return path == keyColumn || strings.HasPrefix(path, "key.") })
	if len(fields) > 0 && len(t.group(fields, r.times)) == len(t.group(stream, r.times)) {
		return fields
	}
	if at := slices.Index(stream, keyColumn); at >= 0 && !t.ownKey {
		// The key names the source, so it goes first. A field that says the same reads better.
		stream = slices.Insert(slices.Delete(stream, at, at+1), 0, keyColumn)
		keys := t.distinct(t.index[keyColumn])
		for i, c := range t.columns {
			same := c.quoted && !slices.Contains(stream, c.path) && keys > 1 && t.distinct(i) == keys
			if same && len(t.group([]string{keyColumn, c.path}, r.times)) == keys {
				stream[0] = c.path
				break
			}
		}
	}
	return stream
}

// group returns the rows of each stream, in the order of their times.
func (t *table) group(stream []string, times []int64) (groups [][]int) {
	numbers := map[string]int{}
	var name []byte
	for i, r := range t.rows {
		name = name[:0]
		for _, path := range stream {
			name = append(append(name, r.cell(t.index[path])...), 0)
		}
		n, known := numbers[string(name)]
		if !known {
			n = len(groups)
			numbers[string(name)], groups = n, append(groups, nil)
		}
		groups[n] = append(groups[n], i)
	}
	for _, rows := range groups {
		slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	}
	return groups
}

var errUnnamed = errors.New("neither the keys nor any field repeats as a source's name would; if one is the name, give it with --stream, or else have the producer add one or send no key")

// streamPaths spells the stream fields as input.stream takes them, with a comment.
func (t *table) streamPaths(stream []string) (paths []string, comment string, err error) {
	switch {
	case slices.Equal(stream, []string{keyColumn}) && !t.ownKey:
		return nil, "The record's key names each stream.", nil
	case len(stream) == 0 && t.keys == 0:
		return nil, "No field tells sources apart, so each value is one stream. If one does, name it as stream.", nil
	case len(stream) == 0:
		// Left alone, the keys would name the streams, and they are different in each record.
		for i, c := range t.columns {
			if c.quoted && !c.lacked && t.distinct(i) == 1 {
				return []string{c.path}, "No field tells sources apart. This one is constant, and keeps the keys from naming streams.", nil
			}
		}
		return nil, "", errUnnamed
	}
	comment = "The fields that name a stream."
	for _, path := range stream {
		if t.columns[t.index[path]].lacked {
			path, comment = path+"?", "The fields that name a stream. One that ends in ? may be absent."
		}
		paths = append(paths, path)
	}
	return paths, comment, nil
}
