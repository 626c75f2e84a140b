package datafile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// maxFields is how many distinct fields the sampled records may have.
const maxFields = 10_000

func (s *records) infer() error {
	sampled := slices.Concat(s.drawn.items, s.shown)
	s.drawn.items, s.shown = nil, nil
	s.resembles = formatOfMost(sampled)
	arrays, err := s.inferFrom(sampled, s.Points)
	// A download is often one object, with the rows in an array and a few details beside it.
	if s.Points == "" && len(arrays) > 0 && (err != nil || len(sampled) == 1) {
		for _, path := range arrays[:min(len(arrays), 4)] {
			if _, failed := s.inferFrom(sampled, path); failed == nil {
				return nil
			}
		}
	}
	return err
}

// inferFrom sets the roles and the decoder's input, if it can. It returns the fields that hold arrays.
func (s *records) inferFrom(sampled []sampledRecord, points string) (arrays []string, err error) {
	table, arrays, err := s.tabulate(sampled, points)
	if err != nil {
		return nil, err
	}
	if len(sampled) == 1 && points == "" && len(s.positions()) == 0 && slices.ContainsFunc(table.names, func(path string) bool {
		return strings.Contains(path, ".") && allDigits(path[strings.LastIndexByte(path, '.')+1:])
	}) {
		return arrays, fmt.Errorf(`%s: this JSON is saved column by column; save one record a row (in pandas, orient="records")`, sampled[0].file)
	}
	s.presetChanges(table)
	// The decoder knows optional fields and wildcards, and a table does not.
	o := s.Options
	o.Stream = slices.Clone(o.Stream)
	for i, path := range o.Stream {
		if path, optional := strings.CutSuffix(path, "?"); optional {
			o.Stream[i] = path
			if !slices.Contains(table.names, path) {
				table.names = append(table.names, path)
			}
		}
	}
	wild := slices.ContainsFunc(o.Values, func(path string) bool { return strings.HasSuffix(path, "*") })
	if wild {
		o.Values = []string{"*"}
	}
	if points != "" {
		inner := func(paths ...string) []string {
			paths = slices.Clone(paths)
			for i := range paths {
				paths[i] = strings.TrimPrefix(paths[i], points+".")
			}
			return paths
		}
		o.Time = inner(o.Time)[0]
		o.Stream = inner(o.Stream...)
		o.Values = inner(o.Values...)
	}
	r, err := table.assign(&o)
	if err != nil {
		return arrays, err
	}
	if points != "" && len(sampled) == 1 && len(o.Values)+len(o.Measures) == 0 {
		// A number beside the only array, such as its length, is no measurement.
		if outer, _, err := s.tabulate(sampled, ""); err == nil {
			r.values = slices.DeleteFunc(r.values, func(p *profile) bool { return slices.Contains(outer.names, p.name) })
			r.Values = namesOf(r.values)
			if len(r.values) == 0 {
				return arrays, usagef("the points in %s have no field of numbers; name one with --value", excerpt(points))
			}
		}
	}
	if len(r.time) != 1 {
		return arrays, usagef("found no one field that holds the time among %s; name it with --time", list(table.names, 12))
	}
	in := schema.Input{Format: s.format, Time: table.names[r.time[0].index], TimeZone: o.TimeZone, Points: points, Filter: o.Filter, Paired: o.Paired}
	in.Measures = o.Measures
	in.TimeLayout, err = r.decoderLayout(table, o.TimeZone)
	if err != nil {
		return arrays, err
	}
	for i, p := range r.stream {
		path := table.names[p.index]
		switch {
		case s.Stream != nil && strings.TrimSuffix(s.Stream[i], "?") == points+"."+path:
			path = s.Stream[i]
		case s.Stream != nil && strings.HasSuffix(s.Stream[i], "?"), s.Stream == nil && len(r.stream) > 1 && p.filled < len(table.rows):
			path += "?"
		}
		in.Stream = append(in.Stream, path)
	}
	for i, p := range r.values {
		in.Values = append(in.Values, table.names[p.index])
		if !wild && len(s.Values) > 0 && s.Values[i] == points+"."+in.Values[i] {
			in.Values[i] = s.Values[i]
		}
	}
	if wild {
		in.Values = s.Values
		r.Values = s.Values
		r.Ignored = nil
	}
	s.roles, s.input = r, in
	return arrays, nil
}

// positions returns the paths that the options give to an array's elements, which are listed only if asked for.
func (o *Options) positions() (paths []string) {
	for _, path := range slices.Concat(o.Stream, o.Values, []string{o.Time}) {
		path = strings.TrimSuffix(path, "?")
		if slices.ContainsFunc(strings.Split(path, "."), allDigits) && !slices.Contains(paths, path) {
			paths = append(paths, path)
		}
	}
	return paths
}

// presetChanges settles what the options leave open in Debezium's envelope, whose other numbers are offsets and ids.
func (s *records) presetChanges(table *sample) {
	const operation, source, time = "op", "source.table", "source.ts_ms"
	lacks := func(path string) bool { return !slices.Contains(table.names, path) }
	if s.AsKeyless || !s.alone || slices.ContainsFunc([]string{operation, source, time}, lacks) {
		return
	}
	s.Time = cmp.Or(s.Time, time)
	counted := len(s.Values) == 0
	if counted {
		s.Measures = []processor.Measure{{Name: "rows", Reduce: "count"}}
	}
	if s.Stream == nil && counted {
		s.Stream = []string{source, operation}
	} else if s.Stream == nil {
		s.Stream = []string{source}
	}
}

// tabulate lays the sampled records out as rows, with a column for each field.
func (s *records) tabulate(sampled []sampledRecord, points string) (table *sample, arrays []string, err error) {
	table = &sample{}
	columns, decoders := map[string]int{}, map[string]*schema.Decoder{}
	var failure error
	cells := 0
	for i, r := range sampled {
		decoder := decoders[r.schema]
		if decoder == nil {
			decoder, err = schema.NewDecoder(s.withSchema(schema.Input{Points: points, Values: s.positions()}, r.schema), nil)
			if err != nil {
				return nil, nil, usagef("%v", err)
			}
			decoders[r.schema] = decoder
		}
		for _, value := range s.singlePoints(r.value, points) {
			fields, _, err := decoder.Fields(s.meter.ctx, &schema.Record{Value: value})
			if err != nil && failure == nil {
				failure = fmt.Errorf("%s: line %d: %w", r.file, r.line, err)
			}
			row := sampleRow{file: r.file, line: r.line}
			for _, field := range fields {
				if field.Kind == "array" {
					if !slices.Contains(arrays, field.Path) && len(arrays) < 16 {
						arrays = append(arrays, field.Path)
					}
					continue
				}
				column, ok := columns[field.Path]
				if !ok {
					column = len(table.names)
					if column == maxFields {
						return nil, nil, fmt.Errorf("%s: the records have more than %d different fields; save each stream's name as a value, not as a key", r.file, maxFields)
					}
					columns[field.Path], table.names = column, append(table.names, field.Path)
				}
				row.cells = append(row.cells, make([]string, max(0, column+1-len(row.cells)))...)
				row.cells[column] = field.Sample
			}
			cells += len(row.cells)
			if err == nil && cells < 40*sampleCells {
				table.rows = append(table.rows, row)
			}
		}
		if i < s.drawn.half || s.drawn.seen == int64(len(sampled)) {
			table.leading = len(table.rows)
		}
	}
	if len(table.rows) == 0 {
		return nil, nil, errors.Join(failure, s.meter.ctx.Err())
	}
	table.keepMatching(s.Filter)
	return table, arrays, nil
}

// keepMatching drops the rows that the filter leaves out, unless that is all of them: the sample may have missed the few that pass.
func (s *sample) keepMatching(filter map[string][]string) {
	for name, values := range filter {
		column := slices.Index(s.names, name)
		fails := func(r sampleRow) bool { return !slices.Contains(values, r.cell(column)) }
		if column >= 0 && slices.ContainsFunc(s.rows, func(r sampleRow) bool { return !fails(r) }) {
			s.leading = len(slices.DeleteFunc(slices.Clone(s.rows[:s.leading]), fails))
			s.rows = slices.DeleteFunc(s.rows, fails)
		}
	}
}

// singlePoints returns a JSON record once for each of its points, since Fields shows only the first point's values.
func (s *records) singlePoints(record []byte, points string) [][]byte {
	if s.format == "json" && points != "" {
		if split := splitAt(record, strings.Split(points, "."), max(1, 2*sampleRows/int(min(s.drawn.seen, sampleRows)))); split != nil {
			return split
		}
	}
	return [][]byte{record}
}

func splitAt(value []byte, path []string, limit int) (split [][]byte) {
	if len(path) == 0 {
		var points []json.RawMessage
		if json.Unmarshal(value, &points) == nil {
			for _, point := range points[:min(len(points), limit)] {
				split = append(split, slices.Concat([]byte("["), point, []byte("]")))
			}
		}
		return split
	}
	var object map[string]json.RawMessage
	if json.Unmarshal(value, &object) != nil {
		return nil
	}
	limit = min(limit, 1+sampleBytes/(1+len(value)-len(object[path[0]]))) // each copy repeats what is beside the points
	for _, inner := range splitAt(object[path[0]], path[1:], limit) {
		object[path[0]] = inner
		if outer, err := json.Marshal(object); err == nil {
			split = append(split, outer)
		}
	}
	return split
}

// decoderLayout returns a layout by which the decoder, which knows no spreadsheet's spellings, reads the times as the clock does.
func (r *roles) decoderLayout(table *sample, zone string) (string, error) {
	layouts := []string{r.clock.layout}
	if date := map[string]string{"dmy": "2/1/2006", "mdy": "1/2/2006"}[r.clock.order]; date != "" {
		for _, mark := range []string{"/", ".", "-"} {
			for _, clock := range []string{"", " 15:04", " 15:04:05", " 3:04 PM", " 3:04:05 PM", ", 3:04:05 PM", ", 15:04:05"} {
				layouts = append(layouts, strings.ReplaceAll(date, "/", mark)+clock)
			}
		}
	}
	var failure error
	for _, layout := range layouts {
		c, err := newClock(layout, zone, "")
		if err != nil {
			return "", err
		}
		agree, differ := 0, 0
		for i := 0; i < len(table.rows); i += 1 + len(table.rows)/100 {
			cell := []byte(table.rows[i].cell(r.time[0].index))
			want, err := r.clock.parse(cell)
			if err != nil {
				continue
			}
			if got, err := c.parser.Text(cell); err == nil && got == want {
				agree++
				continue
			}
			differ++
			if failure == nil {
				failure = usagef("%s: the time %s needs a --time-layout in JSON and Avro, such as \"%%d-%%b-%%y %%H:%%M\", s or ms",
					table.rows[i].place(), excerpt(cell))
			}
		}
		if agree >= 9*differ {
			return layout, nil
		}
	}
	return "", failure
}
