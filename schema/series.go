package schema

import (
	"cmp"
	"errors"
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
)

// seriesReader is a format that describes itself, with a partition's reader of it.
type seriesReader struct {
	series.Format
	series.Reader
}

// newSeriesReaders returns the readers that may take the Input's records.
func newSeriesReaders(in Input) (readers []seriesReader) {
	candidates := guessedFormats
	if named := seriesFormatNamed(in.Format); named != nil {
		candidates = []series.Format{named}
	}
	for _, f := range candidates {
		readers = append(readers, seriesReader{f, f.NewReader()})
	}
	return readers
}

// sampleSink turns the samples of self-describing records into observations.
type sampleSink struct {
	*Decoder
	readers []seriesReader // none where the Input names fields
	named   bool           // its one reader takes every record
	types   typeRules
	keep    []string            // the labels of input.stream
	filter  map[string][]string // patterns, by label

	used bool // some record has described itself

	// Of the record at hand.
	origin processor.Origin
	out    *processor.Batch
	first  error // its first fault
	count  int   // its samples

	// Of the sample at hand.
	identity identity
	point    point.Point
	bucket   [1]point.Bucket
}

func newSampleSink(d *Decoder, in Input) *sampleSink {
	s := &sampleSink{
		Decoder: d, named: in.DescribesItself(), types: typeRules{in.Counters, in.Gauges},
		keep: in.streamLabels(), filter: in.Filter,
	}
	if in.MayDescribeItself() {
		s.readers = newSeriesReaders(in)
	}
	return s
}

// readerOf returns nil for a record whose fields are to be read.
func (s *sampleSink) readerOf(r *Record) series.Reader {
	if s.named {
		return s.readers[0].Reader
	}
	for _, reader := range s.readers {
		if len(r.Value) > 0 && len(r.SchemaHeader) == 0 && reader.Recognizes(r.Value) {
			return reader.Reader
		}
	}
	return nil
}

// decode is Decode for a record that describes itself.
func (s *sampleSink) decode(reader series.Reader, r *Record, out *processor.Batch) error {
	if err := checkSize(r.Value); err != nil {
		return err
	}
	s.used, s.out, s.first, s.count = true, out, nil, 0
	s.origin = processor.Origin{Offset: r.Offset, Written: r.Time}
	s.Share(nil)
	before, skipped := out.Len(), s.skipped
	err := reader.Read(r.Value, s)
	if s.full() {
		err = field.ErrFull
	}
	if err != nil {
		out.Truncate(before)
		s.skipped = skipped
		return explain(err, reader, r.Value)
	}
	if s.count == 0 && s.first == nil && s.skipped == skipped {
		s.skipped.Nulls++
	}
	return s.first
}

func (s *sampleSink) full() bool { return s.room < 0 || s.count > field.MaxValues }

// Share implements series.Sink.
func (s *sampleSink) Share(labels []series.Label) { s.identity.labels.Share(labels) }

// Missing implements series.Sink.
func (s *sampleSink) Missing() { s.skipped.Nulls++ }

// Fault implements series.Sink.
func (s *sampleSink) Fault(reason series.Reason, format string, args ...any) {
	s.note(s.fault(string(reason), format, args...))
}

func (s *sampleSink) note(err error) {
	if err != nil && s.first == nil && !errors.Is(err, errLater) {
		s.first = err
	}
}

// Add implements series.Sink.
func (s *sampleSink) Add(sample *series.Sample) {
	s.count++
	if s.full() {
		return
	}
	id := &s.identity
	id.set(sample)
	p := &s.point
	p.Kind, p.Empty, p.Start, p.Sum, p.Buckets = sample.Kind, sample.Stale, sample.Start, sample.Sum, sample.Buckets
	if p.Kind == series.Untyped || s.types.any() {
		s.settleKind()
	}
	if len(s.filter) > 0 && !id.passes(s.filter) {
		s.skipped.Filtered++
		return
	}
	time, value := cmp.Or(sample.Time, s.origin.Written), sample.Value
	if sample.Stale {
		value = 0
	}
	if sample.Stale || math.IsInf(p.Sum, 0) {
		p.Sum = math.NaN()
	}
	if !s.usable(time, value) {
		return
	}
	if sample.Stale {
		s.Missing()
	}
	if len(s.measures) > 0 {
		s.addToMeasures(&processor.Observation{Time: time, Value: value, Origin: s.origin})
	} else {
		s.addToStream(time, value)
	}
}

// usable counts or explains a sample that is not.
func (s *sampleSink) usable(time int64, value float64) bool {
	metric := s.identity.fullMetric
	switch {
	case math.IsNaN(value):
		s.Missing()
	case len(metric) == 0:
		s.Fault(series.BadName, "a sample has no metric name")
	case len(metric) > maxName:
		s.Fault(series.BadName, "the name of metric %.80q has more than %d bytes", metric, maxName)
	case s.identity.labels.TooMany():
		s.Fault(series.TooLarge, "metric %.80q has more than %d labels", metric, series.MaxLabels)
	case math.IsInf(value, 0):
		s.Fault(reasonNotFinite, "metric %.80q is %v", metric, value)
	case time == 0:
		s.Fault(series.BadTime, "metric %.80q has no time, and the record has no timestamp", metric)
	case len(s.point.Buckets) > point.MaxBuckets:
		s.Fault(series.TooLarge, "histogram %.80q has more than %d buckets", metric, point.MaxBuckets)
	default:
		return true
	}
	return false
}

// addToStream adds the sample at hand to its series' stream. It writes straight into the batch: with a resource's
// attributes a key has hundreds of bytes, and to copy it would be a large part of the cost.
func (s *sampleSink) addToStream(time int64, value float64) {
	id := &s.identity
	key, valid := id.appendKey(s.out.Spare(), s.keep)
	s.room -= len(key) // even if it is refused, as that bounds the time that a record takes
	switch {
	case !valid:
		s.Fault(series.BadName, "the name or a label of metric %.80q is not UTF-8", id.fullMetric)
	case len(key) > maxKey:
		s.Fault(series.BadName, "the labels of metric %.80q take more than %d KiB", id.fullMetric, maxKey>>10)
	default:
		s.point.Series = id.series(len(s.keep) > 0, s.point.Kind)
		whole := s.point.Append(key)
		s.room -= len(whole) - len(key)
		s.out.AddPoint(whole, len(whole)-len(key), time, value, s.origin)
	}
}

// addToMeasures adds the sample at hand to each measure that takes it.
func (s *sampleSink) addToMeasures(o *processor.Observation) {
	id, value := &s.identity, o.Value
	taken := false
	for i := range s.measures {
		m := &s.measures[i]
		p := s.point
		if !id.isOf(m, &p) {
			continue
		}
		taken = true
		s.measured[i] = true
		for _, c := range m.where {
			s.seen[c.slot] = s.seen[c.slot] || id.value(c.name) != nil
		}
		o.Value = value
		p.Series = id.series(true, p.Kind)
		if !id.fits(m.where) && !m.passOver(&p, o) {
			continue
		}
		s.parts = id.appendValues(s.parts[:0], s.keep)
		s.note(s.addMeasured(m, s.parts, o, &p, s.out))
	}
	if !taken {
		s.skipped.Filtered++
	}
}
