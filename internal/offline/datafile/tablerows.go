package datafile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

// tablePass turns the rows of one delimited file into points.
type tablePass struct {
	*table
	file     *file
	scope    *scope
	labels   label.Names // as the service would have them
	needed   int         // cells that a row must have
	width    int         // observations in a full row
	suffixed bool        // a name ends in its value's column

	timeText, key []byte
	lastText      []byte // rows of a long table repeat their time
	lastTime      int64

	starts  map[string]int // by a row's stream cells: where its streams begin in numbers
	numbers []uint32
}

func (t *table) load(f *file, r *bufio.Reader) error {
	p := &tablePass{table: t, file: f, width: len(t.roles.values), starts: map[string]int{}}
	if t.Paired {
		p.width = 1
	}
	p.suffixed = p.width > 1 || slices.Contains(t.Values, "*")
	p.labels = label.OfFields(t.roles.Stream, p.suffixed)
	for _, column := range slices.Concat(t.roles.time, t.roles.stream, t.roles.values) {
		p.needed = max(p.needed, column.index+1)
	}
	for _, filter := range t.filters {
		p.needed = max(p.needed, filter.column+1)
	}
	if len(t.Measures) > 0 {
		events, err := p.newEventPass()
		if err != nil {
			return err
		}
		return t.eachRow(f, asText(r, t.encoding), events.row)
	}
	p.scope = t.scopeOf(f, p.labels, len(t.roles.stream))
	return t.eachRow(f, asText(r, t.encoding), p.row)
}

// timeOfRow returns the row's time, or why the row is to be skipped.
func (p *tablePass) timeOfRow(r *rowReader) (time int64, damage, err error) {
	damage = p.check(r, p.needed)
	if damage == nil {
		time, damage = p.time(r.cells)
	}
	if damage != nil && p.isOtherHeader(r.cells) {
		err = fmt.Errorf("line %d starts another table, with other columns; save each table as a file of its own", r.line)
	}
	return time, damage, err
}

func (p *tablePass) row(r *rowReader) error {
	time, damage, err := p.timeOfRow(r)
	if err != nil {
		return err
	}
	var streams []uint32
	if damage == nil {
		streams, damage = p.streamsOf(r.cells)
	}
	if _, ok := errors.AsType[*UsageError](damage); ok {
		return damage
	} else if damage != nil {
		p.skipRow(r, damage)
		return nil
	}
	p.scope.cover(time)
	for i, stream := range streams {
		value, ok := p.value(r, i, stream, time)
		var paired float64
		if p.Paired && ok {
			paired, ok = p.value(r, 1, stream, time)
		}
		if ok {
			if err := p.add(p.file, stream, time, value, paired, r.line); err != nil {
				return err
			}
		}
	}
	return nil
}

// isOtherHeader notices a header with other columns, below which every value would go to the wrong stream.
func (p *tablePass) isOtherHeader(cells [][]byte) bool {
	header := p.file.shape.header
	if header == nil || len(cells) < 2 || slices.EqualFunc(cells, header, func(c []byte, name string) bool { return strings.EqualFold(string(c), name) }) {
		return false
	}
	name := header[p.roles.time[0].index]
	return name != "" && slices.ContainsFunc(cells, func(c []byte) bool { return strings.EqualFold(string(c), name) })
}

func (p *tablePass) time(cells [][]byte) (int64, error) {
	text := cells[p.roles.time[0].index]
	if len(p.roles.time) == 2 {
		clock := cells[p.roles.time[1].index]
		if len(clock) == 0 {
			return 0, fmt.Errorf("column %s is empty", excerpt(p.roles.time[1].name))
		}
		p.timeText = append(append(append(p.timeText[:0], text...), ' '), clock...)
		text = p.timeText
	}
	if len(text) == 0 {
		return 0, fmt.Errorf("column %s is empty", excerpt(p.roles.time[0].name))
	}
	if !bytes.Equal(text, p.lastText) {
		t, err := p.roles.clock.parse(text)
		if err != nil {
			return 0, fmt.Errorf("column %s: %w", excerpt(p.roles.time[0].name), err)
		}
		p.lastText, p.lastTime = append(p.lastText[:0], text...), t
	}
	return p.lastTime, nil
}

// streamsOf returns the stream of each of the row's observations.
func (p *tablePass) streamsOf(cells [][]byte) ([]uint32, error) {
	p.key = p.key[:0]
	for _, column := range p.roles.stream {
		cell := cells[column.index]
		p.key = append(binary.AppendUvarint(p.key, uint64(len(cell))), cell...)
	}
	start, ok := p.starts[string(p.key)]
	if !ok {
		start = len(p.numbers)
		if err := p.register(cells); err != nil {
			p.numbers = p.numbers[:start]
			return nil, err
		}
		p.starts[string(p.key)] = start
	}
	return p.numbers[start : start+p.width], nil
}

// register numbers the streams of a row whose stream cells are new.
func (p *tablePass) register(cells [][]byte) error {
	values, err := p.streamValues(cells)
	if err != nil {
		return err
	}
	shared := strings.Join(values, "/")
	for _, field := range p.roles.Values[:p.width] {
		name := shared
		if p.suffixed {
			name += "/" + field
			values = append(values[:len(p.labels)-1], field)
		}
		switch {
		case shared == "" && p.Paired:
			name = strings.Join(p.roles.Values, "/")
		case shared == "":
			name = field
		}
		if len(name) > maxName {
			return fmt.Errorf("the stream's name %s is longer than %d bytes", excerpt(name), maxName)
		}
		n, err := p.streams.number(p.scope, newStream(name, p.labels, values))
		if err != nil {
			return err
		}
		p.numbers = append(p.numbers, n)
	}
	return nil
}

// streamValues returns the row's stream cells as text. With no stream columns, it returns an empty key.
func (p *tablePass) streamValues(cells [][]byte) ([]string, error) {
	if len(p.roles.stream) == 0 {
		return []string{""}, nil
	}
	values := make([]string, 0, len(p.labels))
	for _, column := range p.roles.stream {
		text, err := p.textOf(cells[column.index])
		if err != nil {
			return nil, err
		}
		values = append(values, text)
	}
	if slices.Max(values) == "" {
		return nil, fmt.Errorf("the row names no stream: %s is empty", list(p.roles.Stream, 6))
	}
	return values, nil
}

func (p *tablePass) textOf(cell []byte) (string, error) {
	text, legacy, err := asUTF8(cell)
	p.legacy = p.legacy || legacy
	// macOS keeps an accent apart from its letter, which must not make a second stream.
	return norm.NFC.String(string(text)), err
}

// value reads the row's cell of value column i, and reports whether it holds a number.
func (p *tablePass) value(r *rowReader, i int, stream uint32, time int64) (float64, bool) {
	column := p.roles.values[i]
	cell := r.cells[column.index]
	if len(cell) == 0 {
		return 0, false
	}
	v, err := p.notations[i].parse(cell)
	switch {
	case err == nil:
		return v, true
	case errors.Is(err, errMissing):
		p.marked++
	default:
		err = fmt.Errorf("column %s: %s %w", excerpt(column.name), excerpt(cell), err)
		p.skip(p.file, r.line, 1, err)
		if !isNaN(cell) {
			p.tails.ofStream(stream).addLoss(loss{time, p.file, r.line, err}, true)
		}
	}
	return 0, false
}
