package datafile

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// tally counts one file's values, read and lost.
type tally struct {
	read, lost  int64
	first       string // where and why the first was lost
	skipped     bool
	undecodable int64
	encoding    error
}

// skip reports a row or a cell, in which so many values were lost.
func (l *loader) skip(f *file, line int64, values int, err error) {
	if l.Skip != nil {
		l.Skip(f.name, line, err.Error())
	}
	t := &l.tally
	t.skipped = true
	if errors.Is(err, errNotFinite) {
		return // some programs write NaN for every missing value, which says nothing of how the file is read
	}
	t.lost += int64(values)
	if t.first == "" {
		t.first = fmt.Sprintf("line %d: %v", line, err)
	}
	if errors.Is(err, errEncoding) {
		t.undecodable += int64(values)
		if t.encoding == nil {
			t.encoding = usagef("line %d: %v", line, err)
		}
	}
}

// verdict fails a file that was more likely misunderstood than damaged.
func (t *tally) verdict() error {
	switch total := t.read + t.lost; {
	case 100*t.undecodable > total:
		return t.encoding
	case 10*t.read < total:
		return fmt.Errorf("only %d of %d values can be read; the first problem is on %s", t.read, total, t.first)
	}
	return nil
}

// note adds to what describe says, once.
func (l *loader) note(text string) {
	if len(l.notes) < 10 && !slices.Contains(l.notes, text) {
		l.notes = append(l.notes, text)
	}
}

// describe gives a line for each way of reading, and one for whatever the user might not expect.
func (l *loader) describe(files []*file, readers []reader, prefixed bool, repeats int64) string {
	var lines, notes, empty []string
	for _, r := range readers[:min(len(readers), 3)] {
		lines = append(lines, r.describe())
	}
	if len(readers) > 3 {
		notes = append(notes, fmt.Sprintf("%d more sets of columns were inferred alike", len(readers)-3))
	}
	for _, f := range files {
		if f.empty != nil {
			empty = append(empty, f.name)
		}
	}
	if empty != nil {
		notes = append(notes, "no rows in "+list(empty, 5))
	}
	notes = append(notes, l.notes...)
	if len(l.unmeasured) > 0 {
		notes = append(notes, fmt.Sprintf("no row has %s, which the measures name", list(l.unmeasured, 6)))
	}
	if prefixed {
		notes = append(notes, "the files overlap in time, so their streams are named after them")
	}
	if l.legacy {
		notes = append(notes, "text that is not UTF-8 was read as windows-1252 (--encoding sets another)")
	}
	if l.marked > 0 {
		notes = append(notes, fmt.Sprintf("cells such as N/A count as missing (%d)", l.marked))
	}
	if 100*repeats > l.data.count {
		notes = append(notes, fmt.Sprintf("%d of %d values repeat a time of their stream and are combined; if a column tells them apart, name it with --stream",
			repeats, l.data.count))
	}
	if notes != nil {
		lines = append(lines, "Note: "+strings.Join(notes, "; ")+".")
	}
	return strings.Join(lines, "\n")
}

func (r *roles) describe(format string, measures []string) string {
	time := list([]string{strings.Join(namesOf(r.time), " + ")}, 2)
	if r.clock.note != "" {
		time += " (" + r.clock.note + ")"
	}
	text := fmt.Sprintf("Read as %s. Time: %s.", format, time) + part("Stream", r.Stream)
	if len(measures) > 0 {
		return text + part("Measures", measures)
	}
	return text + part("Values", r.Values) + part("Not used", r.Ignored)
}

func part(title string, names []string) string {
	if len(names) == 0 {
		return ""
	}
	return fmt.Sprintf(" %s: %s.", title, list(names, 6))
}
