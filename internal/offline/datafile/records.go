package datafile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// sampleBytes bounds each half of a sample of records.
const sampleBytes = 4 << 20

// records is the files of one format whose records have named fields.
type records struct {
	*loader
	format string // json, avro or protobuf

	drawn  reservoir[sampledRecord]
	held   int      // bytes in drawn
	sought [][]byte // fields that the options name and that no record has shown yet
	shown  []sampledRecord

	roles     *roles
	input     schema.Input
	resembles string // a format that describes itself
}

type sampledRecord struct {
	value  []byte
	schema string
	file   string
	line   int64
}

// cutJSON returns the cutter of text whose records each finds.
func (l *loader) cutJSON(each func(io.Reader, visitor) error) cutter {
	return func(r *bufio.Reader, visit visitor) error { return each(asText(r, l.encoding), l.inUTF8(visit)) }
}

func (l *loader) sampleJSON(f *file, text io.Reader, each func(io.Reader, visitor) error) error {
	f.cut = l.cutJSON(each)
	return l.sampleRecords(f, "json", func(visit visitor) error { return each(text, l.inUTF8(visit)) })
}

func (l *loader) sampleAvro(f *file, r *bufio.Reader) error {
	f.binary = true
	f.cut = func(r *bufio.Reader, visit visitor) error {
		c, err := openContainer(r)
		if err != nil {
			return err
		}
		f.schema = c.schema
		return c.each(l.meter.ctx, visit)
	}
	return l.sampleRecords(f, "avro", func(visit visitor) error { return f.cut(r, visit) })
}

func (l *loader) inUTF8(visit visitor) visitor {
	return func(record []byte, line int64, damage error) error {
		if damage == nil {
			var legacy bool
			record, legacy, damage = asUTF8(record)
			l.legacy = l.legacy || legacy
		}
		return visit(record, line, damage)
	}
}

func (l *loader) sampleRecords(f *file, format string, each func(visitor) error) error {
	s := l.recordsFor(format)
	f.reader = s
	before := s.drawn.seen
	var damaged error
	err := each(func(record []byte, line int64, damage error) error {
		if damage == nil {
			s.draw(sampledRecord{record, f.schema, f.name, line})
		} else if damaged == nil {
			damaged = fmt.Errorf("line %d: %w", line, damage)
			if errors.Is(damage, errEncoding) {
				damaged = usagef("%v", damaged)
			}
		}
		return nil
	})
	switch {
	case err != nil || s.drawn.seen > before:
		return err
	case damaged != nil:
		return damaged
	}
	return emptyError{errors.New("the file has no records")}
}

func (l *loader) recordsFor(format string) *records {
	if i := slices.IndexFunc(l.records, func(s *records) bool { return s.format == format }); i >= 0 {
		return l.records[i]
	}
	s := &records{loader: l, format: format}
	for _, path := range l.Values {
		if format == "json" {
			s.sought = append(s.sought, []byte(`"`+path[strings.LastIndexByte(path, '.')+1:]+`"`))
		}
	}
	l.records = append(l.records, s)
	return s
}

func (s *records) draw(r sampledRecord) {
	if s.drawn.half == 0 {
		s.drawn.half = min(sampleRows, max(20, sampleBytes/(len(r.value)+1)))
	}
	// A field that was asked for may be too rare for the sample to hold it.
	rare := len(s.sought)
	s.sought = slices.DeleteFunc(s.sought, func(key []byte) bool { return bytes.Contains(r.value, key) })
	var slot *sampledRecord
	if s.held < 8*sampleBytes {
		slot = s.drawn.slot()
	} else {
		s.drawn.seen++
	}
	if slot == nil && len(s.sought) < rare {
		s.shown = append(s.shown, sampledRecord{})
		slot = &s.shown[len(s.shown)-1]
	}
	if slot != nil {
		r.value, s.held = bytes.Clone(r.value), s.held+len(r.value)-len(slot.value)
		*slot = r
	}
}

func (s *records) describe() string {
	format := map[string]string{"json": "JSON", "avro": "Avro", "protobuf": "Protobuf"}[s.format]
	if s.input.Points != "" {
		format += ", with points in " + list([]string{s.input.Points}, 2)
	}
	return s.roles.describe(format, s.measureNames())
}

func (s *records) load(f *file, r *bufio.Reader) error {
	p, err := s.newDecodePass(f, s.withSchema(s.input, f.schema), len(s.roles.values))
	if err != nil {
		return err
	}
	defer p.finish()
	return f.cut(r, p.visit)
}

func (s *records) withSchema(in schema.Input, text string) schema.Input {
	in.Format, in.Schema = s.format, text
	if s.format == "protobuf" {
		in.Message = s.Message
	}
	return in
}
