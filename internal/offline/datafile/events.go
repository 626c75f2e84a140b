package datafile

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// eventTime is the field that holds a row's time, in its event. No column can have this name.
const eventTime = "\x00time"

// eventColumn is a column that measures read.
type eventColumn struct {
	name  string // as they spell it
	index int
	value int // which of the value columns it is, or -1 if it is read as text
}

func (o *Options) measureNames() (names []string) {
	for _, m := range o.Measures {
		names = append(names, m.Name)
	}
	return names
}

// measuredColumns returns the columns whose numbers the measures take, and all that they name.
func measuredColumns(measures []processor.Measure) (numbers, all []string) {
	for _, m := range measures {
		if m.Of != "" && m.Reduce != "count" && !slices.Contains(numbers, m.Of) {
			numbers = append(numbers, m.Of)
		}
		all = append(slices.AppendSeq(all, maps.Keys(m.Where)), m.Of)
	}
	slices.Sort(all)
	return numbers, slices.DeleteFunc(slices.Compact(all), func(name string) bool { return name == "" })
}

// findEventColumns returns the options by which to assign a table's columns, where its rows are events.
func (t *table) findEventColumns() (*Options, error) {
	numbers, all := measuredColumns(t.Measures)
	for _, name := range t.Stream {
		if path := strings.TrimSuffix(name, "?"); !slices.Contains(all, path) {
			all = append(all, path)
		}
	}
	for _, name := range all {
		index, err := find(t.shape.names, name, "measures or input.stream")
		if err != nil {
			return nil, err
		}
		t.events = append(t.events, eventColumn{name, index, slices.Index(numbers, name)})
	}
	o := t.Options
	o.Values = numbers
	return &o, nil
}

// eventPass writes each row as a JSON event, so that the service's decoder measures it.
type eventPass struct {
	*decodePass
	rows  *tablePass
	names [][]byte // of the columns, as they stand before a value
	event []byte
}

func (p *tablePass) newEventPass() (*eventPass, error) {
	in := schema.Input{Format: "json", Time: eventTime, TimeLayout: "ns", Stream: p.Stream, Measures: p.Measures}
	decoding, err := p.newDecodePass(p.file, in, 1)
	if err != nil {
		return nil, err
	}
	e := &eventPass{decodePass: decoding, rows: p}
	for _, column := range p.events {
		p.needed = max(p.needed, column.index+1)
		e.names = append(e.names, append(appendQuoted([]byte(","), column.name), ':'))
	}
	return e, nil
}

func (e *eventPass) row(r *rowReader) error {
	time, damage, err := e.rows.timeOfRow(r)
	if err != nil {
		return err
	}
	if damage != nil {
		e.rows.skipRow(r, damage)
		return nil
	}
	e.event = strconv.AppendInt(append(e.event[:0], `{"\u0000time":`...), time, 10)
	for i, column := range e.rows.events {
		e.event = append(e.event, e.names[i]...)
		if err := e.appendCell(r.cells[column.index], column.value); err != nil {
			return e.visit(nil, r.line, err)
		}
	}
	e.event = append(e.event, '}')
	return e.visit(e.event, r.line, nil)
}

// appendCell leaves a cell that should be a number and is none as text, for the decoder to refuse.
func (e *eventPass) appendCell(cell []byte, value int) error {
	if len(cell) == 0 || value >= 0 && missing(string(cell)) {
		e.event = append(e.event, "null"...)
		return nil
	}
	if value >= 0 {
		if v, err := e.rows.notations[value].parse(cell); err == nil {
			e.event = strconv.AppendFloat(e.event, v, 'f', -1, 64)
			return nil
		}
	}
	text, err := e.rows.textOf(cell)
	e.event = appendQuoted(e.event, text)
	return err
}

func appendQuoted(dst []byte, text string) []byte {
	quoted, _ := json.Marshal(text) // a string always can be
	return append(dst, quoted...)
}
