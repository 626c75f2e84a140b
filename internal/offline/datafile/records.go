package datafile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// sampleBytes bounds each half of a sample of records.
const sampleBytes = 4 << 20

// records is the JSON files, or the Avro files. The service's own decoder reads their records, so that
// a file and a topic cannot disagree.
type records struct {
	*loader
	format string // json or avro

	drawn  reservoir[sampledRecord]
	held   int      // bytes in drawn
	sought [][]byte // fields that the options name and that no record has shown yet
	shown  []sampledRecord

	roles *roles
	input schema.Input
}

type sampledRecord struct {
	value  []byte
	schema string
	file   string
	line   int64
}

func (l *loader) sampleJSON(f *file, text io.Reader) error {
	return l.sampleRecords(f, "json", "", func(visit visitor) error { return eachJSON(text, l.inUTF8(visit)) })
}

func (l *loader) sampleAvro(f *file, r *bufio.Reader) error {
	c, err := openContainer(r)
	if err != nil {
		return err
	}
	return l.sampleRecords(f, "avro", c.schema, func(visit visitor) error { return c.each(l.meter.ctx, visit) })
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

func (l *loader) sampleRecords(f *file, format, avroSchema string, each func(visitor) error) error {
	s := l.recordsFor(format)
	f.reader = s
	before := s.drawn.seen
	var damaged error
	err := each(func(record []byte, line int64, damage error) error {
		if damage == nil {
			s.draw(sampledRecord{record, avroSchema, f.name, line})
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
	format := map[string]string{"json": "JSON", "avro": "Avro"}[s.format]
	if s.input.Points != "" {
		format += ", with points in " + list([]string{s.input.Points}, 2)
	}
	return s.roles.describe(format)
}

func (s *records) load(f *file, r *bufio.Reader) error {
	input := s.input
	each := func(visit visitor) error { return eachJSON(asText(r, s.encoding), s.inUTF8(visit)) }
	if s.format == "avro" {
		c, err := openContainer(r)
		if err != nil {
			return err
		}
		input.Schema, each = c.schema, func(visit visitor) error { return c.each(s.meter.ctx, visit) }
	}
	decoder, err := schema.NewDecoder(input, nil)
	if err != nil {
		return usagef("%v", err)
	}
	scope := s.scopeOf(f, input.Labels(), len(input.Stream))
	var batch processor.Batch
	var record schema.Record
	return each(func(value []byte, line int64, err error) error {
		batch.Truncate(0)
		record.Value = value
		if err == nil {
			err = decoder.Decode(s.meter.ctx, &record, &batch)
		}
		if fault, ok := errors.AsType[*schema.Unreadable](err); ok {
			// One line of a report would stand for any number of lost points.
			if fault.Reason == "too_large" && input.Points != "" {
				return fmt.Errorf("line %d: %s; save one point a line", line, fault.Detail)
			}
			err = recordFault{fault}
		}
		if err != nil {
			s.skip(f, line, max(1, len(s.roles.values)-batch.Len()), err)
		}
		for i := range batch.Len() {
			o := batch.At(i)
			n, err := s.streams.number(scope, stream{o.Stream, o.Labels})
			if err == nil {
				err = s.add(n, o.Time, o.Value, o.Paired, line)
			}
			if err != nil {
				return err
			}
			scope.cover(o.Time)
		}
		return nil
	})
}

// recordFault words the decoder's complaint as those about cells are worded.
type recordFault struct{ fault *schema.Unreadable }

func (r recordFault) Error() string { return r.fault.Detail }
func (r recordFault) Is(target error) bool {
	return target == errNotFinite && r.fault.Reason == "not_finite"
}
