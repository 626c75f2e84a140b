package datafile

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
)

// loader is the state of one call of Open.
type loader struct {
	Options
	delimiter byte
	encoding  encoding.Encoding
	probe     *clock // recognises dates before anything is known about a column
	meter     meter

	data    *Data
	streams registry
	tables  []*table
	records []*records
	tally   tally // of the file being read

	legacy bool  // some text was read as Windows-1252
	marked int64 // cells such as N/A
}

// reader is a set of files that are read in the same way.
type reader interface {
	infer() error // after every file has been sampled
	load(f *file, r *bufio.Reader) error
	describe() string
}

// file is an input and what its first pass found.
type file struct {
	*input
	reader reader
	shape  *shape // of delimited text
	empty  error  // why it has no rows, if it has none
}

// emptyError is a file without rows, which matters only if no other file has any.
type emptyError struct{ error }

func open(ctx context.Context, paths []string, o Options, limit int) (_ *Data, err error) {
	l := &loader{Options: o, meter: meter{ctx: ctx, report: o.Progress}}
	l.data = &Data{sorter: &sorter{limit: limit}, first: math.MaxInt64, last: math.MinInt64}
	if err := l.validate(paths); err != nil {
		return nil, err
	}
	var files []*file
	defer func() {
		for _, f := range files {
			_ = f.close() // nothing that was written to it is needed any more
		}
		if err != nil {
			_ = l.data.Close()
			if ctx.Err() != nil {
				err = ctx.Err()
			}
		}
	}()
	for _, path := range paths {
		in, err := newInput(ctx, path)
		if err != nil {
			return nil, err
		}
		files, l.meter.total = append(files, &file{input: in}), l.meter.total+in.size
	}
	readers, err := l.survey(files)
	if err != nil {
		return nil, err
	}
	for _, f := range files {
		if err := l.load(f); err != nil {
			return nil, fmt.Errorf("%s: %w", f.name, err)
		}
	}
	if err := l.finish(files, readers); err != nil {
		return nil, err
	}
	return l.data, nil
}

func (l *loader) validate(paths []string) (err error) {
	if len(paths) == 0 {
		return usagef("name a file to read, or - for standard input")
	}
	seen := map[string]bool{}
	for _, path := range paths {
		if seen[path] {
			return usagef("%s is named twice; give each file once", path)
		}
		seen[path] = true
	}
	l.Format, l.DateOrder = strings.ToLower(l.Format), strings.ToLower(l.DateOrder)
	switch l.Decimal {
	case "point", "dot":
		l.Decimal = "."
	case "comma":
		l.Decimal = ","
	}
	for _, option := range [][]string{
		{"--input-format", l.Format, "auto", "csv", "tsv", "json", "jsonl", "avro"},
		{"--date-order", l.DateOrder, "dmy", "mdy", "ymd"},
		{"--decimal", l.Decimal, ".", ","},
	} {
		if option[1] != "" && !slices.Contains(option[2:], option[1]) {
			return usagef("%s is %q; use one of %q", option[0], option[1], option[2:])
		}
	}
	named := map[string]byte{"tab": '\t', `\t`: '\t', "space": ' ', "comma": ',', "semicolon": ';', "pipe": '|'}
	switch d := l.Delimiter; {
	case named[d] != 0:
		l.delimiter = named[d]
	case len(d) == 1 && d[0] < 0x80 && !strings.Contains("\"\r\n", d):
		l.delimiter = d[0]
	case d != "":
		return usagef("--delimiter is %q; use one ASCII character, tab or space", d)
	case l.Format == "tsv":
		l.delimiter = '\t'
	}
	if l.encoding, err = encodingNamed(l.Encoding); err != nil {
		return err
	}
	l.probe, err = newClock(l.TimeLayout, l.TimeZone, "")
	return err
}

// survey is the first pass. Files with the same columns are inferred together: one day's export may
// settle the order of another's dates, and all must name their streams alike.
func (l *loader) survey(files []*file) ([]reader, error) {
	var readers []reader
	for _, f := range files {
		err := f.pass(&l.meter, func(r *bufio.Reader) error { return l.sample(f, r) })
		if _, ok := errors.AsType[emptyError](err); ok {
			f.empty = err
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", f.name, err)
		} else if !slices.Contains(readers, f.reader) {
			readers = append(readers, f.reader)
		}
	}
	if len(readers) == 0 {
		return nil, fmt.Errorf("%s: %w", files[0].name, files[0].empty)
	}
	for _, r := range readers {
		if err := r.infer(); err != nil {
			first := files[slices.IndexFunc(files, func(f *file) bool { return f.reader == r })]
			if len(files) > 1 && !strings.Contains(err.Error(), ": line ") {
				err = fmt.Errorf("%s: %w", first.name, err)
			}
			return nil, err
		}
	}
	return readers, nil
}

// sample tells the file's format and draws from its rows.
func (l *loader) sample(f *file, r *bufio.Reader) error {
	if magic, _ := r.Peek(len(avroMagic)); string(magic) == avroMagic {
		return l.sampleAvro(f, r)
	} else if l.Format == "avro" {
		return usagef("this is not an Avro container file; leave out --input-format, or set it to csv or json")
	}
	text := bufio.NewReaderSize(asText(r, l.encoding), shapeBytes)
	head, err := peekLines(text)
	switch {
	case err != nil:
		return err
	case len(bytes.TrimSpace(head)) == 0:
		return emptyError{errors.New("the file is empty")}
	case strings.HasPrefix(l.Format, "json"), (l.Format == "" || l.Format == "auto") && looksLikeJSON(head):
		return l.sampleJSON(f, text)
	}
	return l.sampleTable(f, text, head)
}

// load is the second pass over one file.
func (l *loader) load(f *file) error {
	if f.empty != nil {
		_ = l.meter.step(int(f.size)) // the next read notices cancellation
		return nil
	}
	l.tally = tally{}
	if err := f.pass(&l.meter, func(r *bufio.Reader) error { return f.reader.load(f, r) }); err != nil {
		return err
	}
	return l.tally.verdict()
}

func (l *loader) add(stream uint32, time int64, value, paired float64, line int64) error {
	l.tally.read++
	return l.data.sorter.add(point{time, value, paired, uint64(line)<<streamBits | uint64(stream)})
}

// tally counts one file's values, read and lost.
type tally struct {
	read, lost  int64
	first       string // where and why the first was lost
	undecodable int64
	encoding    error
}

// skip reports a row or a cell, in which so many values were lost.
func (l *loader) skip(f *file, line int64, values int, err error) {
	if l.Skip != nil {
		l.Skip(f.name, line, err.Error())
	}
	t := &l.tally
	if errors.Is(err, errNotFinite) {
		return // some programs write NaN for every missing value, which says nothing of how the file is read
	}
	if t.lost += int64(values); t.first == "" {
		t.first = fmt.Sprintf("line %d: %v", line, err)
	}
	if errors.Is(err, errEncoding) {
		if t.undecodable += int64(values); t.encoding == nil {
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

// finish sorts the points, and measures them in their order.
func (l *loader) finish(files []*file, readers []reader) error {
	d := l.data
	d.sorter.finish()
	same, prefixed := l.streams.resolve()
	d.names = l.streams.names
	seen := make([]bool, len(d.names))
	var spacing Spacing
	if err := d.Rewind(); err != nil {
		return err
	}
	for {
		points, err := d.merger.next(batchSize)
		if err = errors.Join(err, l.meter.ctx.Err()); err != nil {
			return err
		}
		if len(points) == 0 {
			break
		}
		for _, p := range points {
			stream := same[p.stream()]
			if spacing.Add(int(stream), p.time); !seen[stream] {
				seen[stream] = true
				d.streams++
			}
		}
		d.count, d.first, d.last = d.count+int64(len(points)), min(d.first, points[0].time), points[len(points)-1].time
	}
	if d.count == 0 {
		return fmt.Errorf("%s: no row has a value (%s)", files[0].name, readers[0].describe())
	}
	d.tick, d.chosen = spacing.Tick(), l.describe(files, readers, prefixed, spacing.repeats)
	return d.Rewind()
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

func (r *roles) describe(format string) string {
	time := list([]string{strings.Join(namesOf(r.time), " + ")}, 2)
	if r.clock.note != "" {
		time += " (" + r.clock.note + ")"
	}
	text := fmt.Sprintf("Read as %s. Time: %s.", format, time)
	for _, part := range []struct {
		title string
		names []string
	}{{"Stream", r.Stream}, {"Values", r.Values}, {"Not used", r.Ignored}} {
		if len(part.names) > 0 {
			text += fmt.Sprintf(" %s: %s.", part.title, list(part.names, 6))
		}
	}
	return text
}
