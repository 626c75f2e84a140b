package datafile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// table is the delimited files that have the same columns.
type table struct {
	*loader
	shape    *shape // of the first
	filters  []filter
	drawn    reservoir[sampleRow]
	firsts   []string
	unfilled []int // columns that have no entry in firsts yet

	roles     *roles
	notations []notation // by value column
	events    []eventColumn
}

type filter struct {
	column int
	values []string
}

func (l *loader) sampleTable(f *file, text io.Reader) error {
	if l.Points != "" {
		return usagef("input.points needs JSON, Avro or Protobuf, and this is delimited text")
	}
	head, text, err := wholeLines(text)
	if err != nil {
		return err
	}
	f.shape, err = inferShape(head, l.delimiter, l.probe)
	if err != nil {
		return err
	}
	l.legacy = l.legacy || f.shape.legacy
	t, err := l.tableFor(f.shape)
	if err != nil {
		return err
	}
	f.reader = t
	before := t.drawn.seen
	var misfit error
	err = t.eachRow(f, text, func(r *rowReader) error {
		if err := t.check(r, 0); err != nil {
			misfit = fmt.Errorf("line %d: %w", r.line, err)
			return nil
		}
		t.unfilled = slices.DeleteFunc(t.unfilled, func(i int) bool {
			if i < len(r.cells) && !missing(string(r.cells[i])) {
				t.firsts[i] = string(r.cells[i])
			}
			return t.firsts[i] != ""
		})
		if slot := t.drawn.slot(); slot != nil {
			*slot = sampleRow{r.strings(sampleText), f.name, r.line}
		}
		return nil
	})
	switch {
	case err != nil || t.drawn.seen > before:
		return err
	case misfit != nil:
		return fmt.Errorf("no row can be read: %w", misfit)
	}
	return emptyError{errors.New("no row of data passes the filter")}
}

func (l *loader) tableFor(s *shape) (*table, error) {
	for _, t := range l.tables {
		if t.shape.delimiter == s.delimiter && slices.EqualFunc(t.shape.names, s.names, strings.EqualFold) {
			return t, nil
		}
	}
	t := &table{loader: l, shape: s, firsts: make([]string, len(s.names))}
	t.drawn.half = min(sampleRows, max(20, sampleCells/len(s.names)))
	for i := range s.names {
		t.unfilled = append(t.unfilled, i)
	}
	for _, name := range slices.Sorted(maps.Keys(l.Filter)) {
		column, err := find(s.names, name, "input.filter")
		if err != nil {
			return nil, err
		}
		t.filters = append(t.filters, filter{column, l.Filter[name]})
	}
	l.tables = append(l.tables, t)
	return t, nil
}

// eachRow visits the rows of data that pass the filters.
func (t *table) eachRow(f *file, text io.Reader, visit func(*rowReader) error) error {
	r := &rowReader{r: text, delimiter: f.shape.delimiter}
	for {
		if err := r.next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if r.line < f.shape.start || f.shape.decorates(r.cells) {
			continue
		}
		if !slices.ContainsFunc(t.filters, func(f filter) bool {
			return f.column < len(r.cells) && !slices.Contains(f.values, string(r.cells[f.column]))
		}) {
			if err := visit(r); err != nil {
				return err
			}
		}
	}
}

// decorates reports whether a row is a comment, a code fence, or the header again, as where files were joined.
func (s *shape) decorates(cells [][]byte) bool {
	if first := cells[0]; len(cells) < len(s.names) && (bytes.HasPrefix(first, []byte("#")) || bytes.HasPrefix(first, []byte("```"))) {
		return true
	}
	return slices.EqualFunc(cells, s.header, func(cell []byte, name string) bool { return string(cell) == name })
}

var errQuote = errors.New("the row has a quote that is not closed where its cell ends")

// check refuses a row whose cells may have shifted, or that stops before the needed columns.
func (t *table) check(r *rowReader, needed int) error {
	width := len(t.shape.names)
	if r.broken {
		return errQuote
	}
	if len(r.cells) < needed || len(r.cells) > width && slices.ContainsFunc(r.cells[width:], func(c []byte) bool { return len(c) > 0 }) {
		return fmt.Errorf("the row has %d cells, not %d", len(r.cells), width)
	}
	return nil
}

func (t *table) infer() (err error) {
	s := &sample{names: t.shape.names, rows: t.drawn.items, leading: t.drawn.leading(), firsts: t.firsts}
	t.drawn.items = nil
	o := &t.Options
	if len(t.Measures) > 0 {
		o, err = t.findEventColumns()
		if err != nil {
			return err
		}
	}
	t.roles, err = s.assign(o)
	if err != nil {
		return err
	}
	if t.roles.time == nil {
		return usagef("found no column of times among %s (line %d starts %s); each row needs its whole time in one column: name it with --time, and its spelling with --time-layout",
			list(s.names, 12), s.rows[0].line, excerpt(strings.Join(s.rows[0].cells, string(t.shape.delimiter))))
	}
	t.notations, err = inferNotations(t.roles.values, t.Decimal, t.shape.delimiter)
	return err
}

func (t *table) describe() string {
	format, ok := map[byte]string{',': "CSV", '\t': "TSV", ';': "CSV with semicolons", ' ': "text with spaces between columns"}[t.shape.delimiter]
	if !ok {
		format = fmt.Sprintf("CSV with %q between cells", t.shape.delimiter)
	}
	if slices.ContainsFunc(t.notations, func(n notation) bool { return n.decimal == ',' }) {
		format += ", decimal commas"
	}
	if t.shape.header == nil {
		format += ", no header"
	}
	return t.roles.describe(format, t.measureNames())
}
