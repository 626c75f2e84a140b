package scaffold

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

const (
	maxColumns = 2000
	maxCells   = 8_000_000 // of the table, which then holds the latest rows
	someCells  = 4096      // are enough to judge a column
	keyColumn  = "key"
)

// table is a sample as text: a row for each record or point, and a column for each field.
type table struct {
	columns []*column
	index   map[string]int
	rows    []row // in the order in which they were written

	formats    map[string]int // records by format
	unreadable sample.Letters
	arrays     map[string]int // records by the path of an array that they have
	keys       int            // records that have one
	ownKey     bool           // the column "key" is a field of the value
}

type column struct {
	path   string
	filled int  // rows with a value
	lacked bool // some row has none
	quoted bool // some value is not a number as the record holds it
}

type row struct {
	cells   []string // may stop short; empty for null or absent
	written int64    // the record's timestamp
}

func (r row) cell(column int) string {
	if column < len(r.cells) {
		return r.cells[column]
	}
	return ""
}

func (r *row) set(column int, text string) {
	if column >= len(r.cells) {
		r.cells = append(r.cells, make([]string, column+1-len(r.cells))...)
	}
	r.cells[column] = text
}

// tabulate reads up to so many of the latest records.
func tabulate(ctx context.Context, s *sample.Sample, in schema.Input, registry *schema.Registry, most int64) (*table, error) {
	decoder, err := schema.NewDecoder(in, registry)
	if err != nil {
		return nil, err
	}
	t := &table{index: map[string]int{}, formats: map[string]int{}, arrays: map[string]int{}}
	points := &pointReader{in: in, registry: registry, decoders: map[string]*schema.Decoder{}}
	for p, records := range s.Partitions {
		// Each partition gets its share of the records and of the cells, and spends it from its end.
		share, start, cells := float64(len(records))/float64(s.Records), len(t.rows), 0
		for i := len(records) - 1; i >= 0 && float64(len(records)-1-i) < share*float64(most) && float64(cells) < share*maxCells; i-- {
			r := &records[i]
			fields, format, err := decoder.Fields(ctx, &r.Record)
			if fault, ok := errors.AsType[*schema.Unreadable](cmp.Or(r.Fault(), err)); ok {
				t.unreadable.Add(fault.Reason, fault.Detail, p, r.Offset)
				continue
			} else if err != nil {
				return nil, err
			}
			if len(fields) == 0 {
				continue
			}
			t.formats[format]++
			rows := []row{t.note(fields, r)}
			if in.Points != "" || isArray(r.Value) {
				rows, err = points.split(ctx, t, fields, r, rows[0])
				if err != nil {
					return nil, err
				}
				slices.Reverse(rows)
			}
			t.rows, cells = append(t.rows, rows...), cells+len(rows)*len(t.columns)
		}
		slices.Reverse(t.rows[start:])
	}
	slices.SortStableFunc(t.rows, func(a, b row) int { return cmp.Compare(a.written, b.written) })
	for i, c := range t.columns {
		for _, r := range t.rows {
			if r.cell(i) != "" {
				c.filled++
			}
		}
		c.lacked = c.filled < len(t.rows)
	}
	return t, nil
}

// isArray reports whether a record is a JSON array, bare or in the registry's framing.
func isArray(value []byte) bool {
	if len(value) > 5 && value[0] == 0 {
		value = value[5:]
	}
	return bytes.HasPrefix(bytes.TrimLeft(value, "\ufeff \t\r\n"), []byte("["))
}

// note returns the record's row, which holds the first of each field that its points have.
func (t *table) note(fields []schema.Field, r *sample.Record) row {
	out := row{cells: make([]string, 0, len(t.columns)), written: r.Time}
	t.ownKey = t.ownKey || slices.ContainsFunc(fields, func(f schema.Field) bool { return f.Path == keyColumn })
	if len(r.Key) > 0 {
		t.keys++
		// A key's bytes tell streams apart as well as its name does, unless it has fields of its own.
		if !slices.ContainsFunc(fields, func(f schema.Field) bool { return f.Path == keyColumn || strings.HasPrefix(f.Path, "key.") }) {
			fields = append(fields, schema.Field{Path: keyColumn, Kind: "text", Sample: fmt.Sprintf("k%x", r.Key)})
		}
	}
	for _, f := range fields {
		if f.Kind == "array" {
			t.arrays[f.Path]++
			continue
		}
		i, known := t.index[f.Path]
		if f.Kind == "null" || !known && len(t.columns) == maxColumns {
			continue
		}
		if !known {
			i = t.add(f.Path)
		}
		t.columns[i].quoted = t.columns[i].quoted || f.Kind != "number"
		out.set(i, f.Sample)
	}
	return out
}

func (t *table) add(path string) int {
	t.index[path] = len(t.columns)
	t.columns = append(t.columns, &column{path: path})
	return t.index[path]
}

// addWritten adds a column with each record's timestamp.
func (t *table) addWritten(path string) {
	i := t.add(path)
	for n := range t.rows {
		t.rows[n].set(i, time.Unix(0, t.rows[n].written).UTC().Format(time.RFC3339Nano))
	}
}

func (t *table) paths() (paths []string) {
	for _, c := range t.columns {
		paths = append(paths, c.path)
	}
	return paths
}

func (t *table) distinct(column int) int {
	seen := map[string]bool{}
	for _, r := range t.rows {
		seen[r.cell(column)] = true
	}
	return len(seen)
}

// counts returns how many rows have each value of a column.
func (t *table) counts(column int) map[string]int {
	counts := map[string]int{}
	for _, r := range t.rows {
		counts[r.cell(column)]++
	}
	delete(counts, "")
	return counts
}

// someNumbers returns the first few thousand numbers of a column, or none where its text is mostly something else.
func (t *table) someNumbers(column int) (values []float64) {
	filled := 0
	for i := 0; i < len(t.rows) && filled < someCells; i++ {
		if !isBlank(t.rows[i].cell(column)) {
			filled++
			values = append(values, t.numbers(column, []int{i})...)
		}
	}
	if 2*len(values) < filled {
		return nil
	}
	return values
}

// runs returns the first few thousand numbers of a column, by stream.
func (t *table) runs(column int, streams [][]int) (runs [][]float64) {
	for i, left := 0, someCells; i < len(streams) && left > 0; i++ {
		rows := streams[i][:min(len(streams[i]), left)]
		runs = append(runs, t.numbers(column, rows))
		left -= len(rows)
	}
	return runs
}

// mostly reports whether nine in ten of a column's first few thousand values fit, and there are any.
func (t *table) mostly(column int, fits func(string) bool) bool {
	filled, fit := 0, 0
	for i := 0; i < len(t.rows) && filled < someCells; i++ {
		if cell := t.rows[i].cell(column); !isBlank(cell) {
			filled++
			if fits(cell) {
				fit++
			}
		}
	}
	return fit > 0 && 10*fit >= 9*filled
}

// isBlank reports whether a cell has no value, for which access logs write a dash.
func isBlank(cell string) bool { return cell == "" || cell == "-" }

// read returns how many records could be read.
func (t *table) read() (records int64) {
	for _, n := range t.formats {
		records += int64(n)
	}
	return records
}
