package datafile

import (
	"bufio"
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
	series  []*series
	tails   tails
	tally   tally // of the file being read

	alone  bool  // all the files are read in the same way
	legacy bool  // some text was read as Windows-1252
	marked int64 // cells such as N/A
	notes  []string

	measured   bool     // a file has been read with the measures
	unmeasured []string // their fields and metrics that no file has had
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

	// Of a file of records.
	cut    cutter
	schema string
	binary bool

	rows  tail  // of all its streams together
	start int64 // the time of its first value
}

// cutter visits a file's records.
type cutter func(*bufio.Reader, visitor) error

// emptyError is a file without rows, which matters only if no other file has any.
type emptyError struct{ error }

func open(ctx context.Context, paths []string, o Options, limit int) (_ *Data, err error) {
	l := &loader{Options: o, meter: meter{ctx: ctx, report: o.Progress}, tails: tails{sources: map[string]*tail{}}}
	l.data = &Data{sorter: &sorter{limit: limit}, first: math.MaxInt64, last: math.MinInt64}
	l.data.details.limit = detailMemory / runPoints * limit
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
		append([]string{"--input-format", l.Format}, Formats()...),
		{"--date-order", l.DateOrder, "dmy", "mdy", "ymd"},
		{"--decimal", l.Decimal, ".", ","},
	} {
		if option[1] != "" && !slices.Contains(option[2:], option[1]) {
			return usagef("%s is %q; use one of %q", option[0], option[1], option[2:])
		}
	}
	if l.Format == "auto" {
		l.Format = ""
	}
	if len(l.Measures) > 0 && len(l.Values) > 0 {
		return usagef("--value and the monitor's measures both say what to watch; keep one")
	}
	named := map[string]byte{"tab": '\t', `\t`: '\t', "space": ' ', "comma": ',', "semicolon": ';', "pipe": '|'}
	switch d := l.Delimiter; {
	case named[d] != 0:
		l.delimiter = named[d]
	case len(d) == 1 && d[0] < 0x80 && !strings.ContainsAny(d, "\"\r\n"):
		l.delimiter = d[0]
	case d != "":
		return usagef("--delimiter is %q; use one ASCII character, tab or space", d)
	case l.Format == "tsv":
		l.delimiter = '\t'
	}
	l.encoding, err = encodingNamed(l.Encoding)
	if err != nil {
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
		end := l.meter.read + f.size
		err := f.pass(&l.meter, func(r *bufio.Reader) error { return l.sample(f, bufio.NewReaderSize(r, shapeBytes)) })
		l.meter.read = end // a file that needs no sample is not read to its end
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
	l.alone = len(readers) == 1
	for _, r := range readers {
		if err := r.infer(); err != nil {
			first := files[slices.IndexFunc(files, func(f *file) bool { return f.reader == r })]
			if len(files) > 1 && !strings.Contains(err.Error(), ": line ") {
				err = fmt.Errorf("%s: %w", first.name, err)
			}
			return nil, err
		}
	}
	l.settleUnits()
	if len(l.series) == 0 && len(l.Counters)+len(l.Gauges) > 0 {
		l.note("input.counters and input.gauges are not used, since no file describes itself")
	}
	return readers, nil
}

// load is the second pass over one file.
func (l *loader) load(f *file) error {
	if f.empty != nil {
		_ = l.meter.step(int(f.size)) // the next read notices cancellation
		return nil
	}
	l.tally = tally{}
	err := f.pass(&l.meter, func(r *bufio.Reader) error { return f.reader.load(f, r) })
	if _, ok := errors.AsType[emptyError](err); ok {
		f.empty = err
	} else if err != nil {
		return err
	}
	if l.tally.skipped {
		l.tails.endFile(f)
	}
	return l.tally.verdict()
}

func (l *loader) add(f *file, stream uint32, time int64, value, paired float64, line int64) error {
	f.addValue(time)
	l.tails.ofStream(stream).addValue(f, time)
	l.tally.read++
	return l.data.sorter.add(point{time, value, paired, uint64(line)<<streamBits | uint64(stream)})
}

// finish sorts the points, and measures them in their order.
func (l *loader) finish(files []*file, readers []reader) error {
	d := l.data
	d.sorter.finish()
	prefixed := l.streams.nameAfterFiles()
	same := l.streams.unite()
	d.numbered = l.streams.streams
	d.labels = l.streams.labels()
	d.measures = l.Measures
	c, err := l.measure(same)
	switch {
	case err != nil:
		return err
	case d.count > 0:
	case files[0].empty != nil:
		return fmt.Errorf("%s: %w", files[0].name, files[0].empty)
	case len(l.unmeasured) > 0:
		return usagef("%s: no row has %s, which the measures name", files[0].name, list(l.unmeasured, 6))
	case len(l.Filter) > 0:
		return fmt.Errorf("%s: no row with a value passes the filter (%s)", files[0].name, readers[0].describe())
	default:
		return fmt.Errorf("%s: no row has a value (%s)", files[0].name, readers[0].describe())
	}
	d.tick, d.chosen = c.Tick(), l.describe(files, readers, prefixed, c.repeats)
	d.advice = l.advise(c)
	d.unjudged = l.unjudged(files, same)
	return d.Rewind()
}
