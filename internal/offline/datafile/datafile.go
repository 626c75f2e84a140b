// Package datafile reads files of measurements, as people save them, into observations in time order.
//
// A file that does not describe itself is read twice. The first pass draws a sample from its whole length, from which the columns
// and the spelling of dates and numbers are inferred. The second turns every row into points for an
// external sort. Whatever the sample leaves ambiguous is a [UsageError], never a guess.
package datafile

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	gathered "github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Options settle what would otherwise be inferred. The zero Options infer everything.
type Options struct {
	Time   string   // the column of times, or "date,time" for two
	Stream []string // the columns that name a stream; empty but not nil means none
	Values []string // the columns of values; "*" is every numeric one
	Paired bool     // two value columns make one observation

	// AsKeyless gives the only stream of a file with no stream column the label key, as the service does for
	// records with no key, and not metric.
	AsKeyless bool

	TimeLayout string // as in timestamp.Options, or "excel" or "excel1904" for a spreadsheet's serial numbers
	TimeZone   string // of times that state none; default UTC

	Delimiter string // one character, or "tab" or "space"
	Decimal   string // "." or ","
	Encoding  string // for example windows-1251
	DateOrder string // dmy, mdy or ymd
	Format    string // one of Formats

	Points string              // a field that holds an array of points
	Filter map[string][]string // keep only the rows in which each of these columns has one of its values

	// These are a monitor's, as in schema.Input.
	InputFormat      string // its topic's; a file that is plainly in another is read as what it is
	Schema, Message  string
	Measures         []processor.Measure
	Counters, Gauges []string
	FieldsOnly       bool

	Progress func(bytesRead, bytesTotal int64)            // may be nil; not called while a pipe is being taken in
	Skip     func(file string, line int64, reason string) // may be nil; called for each unreadable row or cell
}

// Formats returns the values of Options.Format.
func Formats() []string {
	return append([]string{"auto", "csv", "tsv", "json", "jsonl", "avro", "protobuf"}, slices.Sorted(maps.Keys(seriesFormats))...)
}

// UsageError is a failure that a flag settles. Its message names the flag.
type UsageError struct{ message string }

func (e *UsageError) Error() string { return e.message }

func usagef(format string, args ...any) error {
	return &UsageError{fmt.Sprintf(format, args...)}
}

// batchSize is how many observations Next hands out at a time.
const batchSize = 4096

// Data is the observations of some files. It is not safe for concurrent use.
type Data struct {
	sorter      *sorter
	merger      *merger
	numbered    []stream // by a point's stream number
	streams     int      // how many of them differ
	labels      []string
	count       int64
	first, last int64
	tick        time.Duration
	chosen      string
	advice      string

	details      details
	histograms   map[uint32]bool // by stream number
	seriesLabels []string
	measures     []processor.Measure
	unjudged     error
}

// Open reads the files to their ends. The path "-" is standard input. The caller must close the result.
func Open(ctx context.Context, paths []string, o Options) (*Data, error) {
	return open(ctx, paths, o, runPoints)
}

// Chosen says in plain words what was inferred.
func (d *Data) Chosen() string { return d.chosen }

// Tick returns the usual spacing of a stream's values, or 0 if it cannot be told.
func (d *Data) Tick() time.Duration { return d.tick }

// Len returns the number of observations, which is at least 1.
func (d *Data) Len() int64 { return d.count }

// Streams returns the number of streams.
func (d *Data) Streams() int { return d.streams }

// Labels returns the names of the streams' labels, for processor.Monitor.Labels.
func (d *Data) Labels() []string { return d.labels }

// SeriesLabels returns what processor.Monitor.SeriesLabels takes, which is nil if no file describes itself.
func (d *Data) SeriesLabels() []string { return d.seriesLabels }

// Measures returns those of the options, or those that were inferred.
func (d *Data) Measures() []processor.Measure { return d.measures }

// Unjudged returns an error if a stream ends in a run of values that were skipped.
func (d *Data) Unjudged() error { return d.unjudged }

// Keys yields the key of each stream, some more than once. For a histogram, it yields those of all the streams that
// the engine may make of it.
func (d *Data) Keys(yield func(string) bool) {
	ofHistogram := append(gathered.HistogramSuffixes(true), "", gathered.CountSuffix, gathered.SumSuffix)
	for n, s := range d.numbered {
		key, suffixes := string(label.AppendKey(nil, s.name, s.pairs)), []string{""}
		if d.histograms[uint32(n)] && len(d.measures) == 0 {
			suffixes = ofHistogram
		}
		for _, suffix := range suffixes {
			if !yield(string(label.AppendSuffixed(nil, key, suffix))) {
				return
			}
		}
	}
}

// Span returns the earliest and the latest time.
func (d *Data) Span() (first, last time.Time) {
	return time.Unix(0, d.first).UTC(), time.Unix(0, d.last).UTC()
}

// Next empties b and fills it with the next observations in time order; equal times keep the order of
// the files and their rows. Each Origin.Offset is a line number. Next returns false when none were left.
func (d *Data) Next(b *processor.Batch) (bool, error) {
	b.Truncate(0)
	for b.Len() < batchSize {
		points, err := d.merger.next(batchSize - b.Len())
		if err != nil {
			return false, err
		}
		if len(points) == 0 {
			break
		}
		for _, p := range points {
			s := &d.numbered[p.stream()]
			o := processor.Observation{Stream: s.name, Labels: s.pairs, Time: p.time, Value: p.value, Origin: processor.Origin{Offset: p.line()}}
			if d.details.size == 0 {
				o.Paired = p.paired
			} else {
				o.Point, err = d.details.of(p)
			}
			if err != nil {
				return false, err
			}
			b.Add(o)
		}
	}
	return b.Len() > 0, nil
}

// Rewind makes Next start again.
func (d *Data) Rewind() error {
	m, err := d.sorter.merge()
	if err == nil {
		d.merger = m
	}
	return err
}

// Close frees the memory and any temporary file.
func (d *Data) Close() error {
	d.merger = &merger{}
	return errors.Join(d.sorter.close(), d.details.close())
}
