package scaffold

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// findPoints returns the array, if any, whose elements are the measurements: one whose points have
// numbers, and either bring their own time or stand in a record with nothing else to watch.
func findPoints(ctx context.Context, s *sample.Sample, outer *table, in schema.Input, registry *schema.Registry) (string, error) {
	var outerValues []string
	if r, err := outer.assign(Options{}); err == nil {
		outerValues = outer.sortValues(r, false).moving(outer)
	}
	for _, path := range slices.Sorted(maps.Keys(outer.arrays)) {
		if 2*outer.arrays[path] < len(outer.rows) || strings.HasPrefix(path, "key.") {
			continue
		}
		in.Points = path
		t, err := tabulate(ctx, s, in, registry, glanceRecords)
		if err != nil {
			return "", err
		}
		inner := func(path string) bool { _, known := outer.index[path]; return path != "" && !known }
		if len(t.rows) == 0 {
			continue
		}
		r, err := t.assign(Options{})
		if err == nil && slices.ContainsFunc(r.Values, inner) && (len(outerValues) == 0 || inner(r.Time) || slices.ContainsFunc(r.Stream, inner)) {
			return path, nil
		}
	}
	return "", nil
}

// pointReader reads one field of every point in a record. Decoder.Fields gives only the first point's,
// so it has a decoder name each point's observations by the field.
type pointReader struct {
	in       schema.Input // its Values are the numbers met so far, one of which any useful point has
	registry *schema.Registry
	decoders map[string]*schema.Decoder // by field
	batch    processor.Batch
}

// fence is no field's name. As the key of a record, it marks where a cell ends in a stream's name.
const fence = "\ue000"

// split returns a row for each point of the record.
func (p *pointReader) split(ctx context.Context, t *table, fields []schema.Field, r *sample.Record, first row) (rows []row, err error) {
	for _, f := range fields {
		if _, err := strconv.ParseFloat(f.Sample, 64); err == nil && !strings.HasPrefix(f.Path, "key.") && len(p.in.Values) < maxColumns && !slices.Contains(p.in.Values, f.Path) {
			p.in.Values = append(p.in.Values, f.Path)
			clear(p.decoders)
		}
	}
	timed := r.Record
	timed.Time = 1
	timed.Key = []byte(`{"` + fence + `":"` + fence + `"}`)
	timed.KeySchemaHeader = nil
	for _, f := range fields {
		column, known := t.index[f.Path]
		if !known || f.Path == keyColumn && !t.ownKey || strings.HasPrefix(f.Path, "key.") {
			continue
		}
		cells, err := p.read(ctx, f.Path, &timed)
		if err != nil {
			return nil, err
		}
		for len(rows) < len(cells) {
			rows = append(rows, row{slices.Clone(first.cells), first.written})
		}
		if len(cells) == len(rows) {
			for i, cell := range cells {
				rows[i].set(column, cell)
			}
		}
	}
	// A point has come once for each of its numbers.
	return slices.CompactFunc(rows, func(a, b row) bool { return slices.Equal(a.cells, b.cells) }), nil
}

func (p *pointReader) read(ctx context.Context, path string, r *schema.Record) (cells []string, err error) {
	decoder := p.decoders[path]
	if decoder == nil {
		// Each name is then CELL/fence/VALUE, even where the cell is empty or there is one value.
		in := p.in
		in.Stream, in.Values = []string{path + "?", "key." + fence}, append([]string{fence, fence + fence}, in.Values...)
		decoder, err = schema.NewDecoder(in, p.registry)
		if err != nil {
			return nil, nil // no configuration can name this field either
		}
		p.decoders[path] = decoder
	}
	p.batch.Truncate(0)
	err = decoder.Decode(ctx, r, &p.batch)
	if err != nil {
		if _, ok := errors.AsType[*schema.Unreadable](err); !ok {
			return nil, err
		}
	}
	for i := range p.batch.Len() {
		name := p.batch.At(i).Stream
		cell := name[:max(bytes.LastIndex(name, []byte("/"+fence+"/")), 0)]
		if i > 0 && string(cell) == cells[i-1] {
			cells = append(cells, cells[i-1])
		} else {
			cells = append(cells, string(cell))
		}
	}
	return cells, nil
}
