package schema

import (
	"bytes"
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

	// Of the record at hand.
	record *Record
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
	s.record, s.out, s.first, s.count = r, out, nil, 0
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
	if s.first == nil && !errors.Is(err, errLater) {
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
	s.point = point.Point{Kind: sample.Kind, Empty: sample.Stale, Start: sample.Start, Sum: sample.Sum, Buckets: sample.Buckets}
	s.settleKind()
	if !id.passes(s.filter) {
		s.skipped.Filtered++
		return
	}
	o := processor.Observation{Time: sample.Time, Origin: processor.Origin{Offset: s.record.Offset, Written: s.record.Time}}
	if o.Time == 0 {
		o.Time = s.record.Time
	}
	if !sample.Stale {
		o.Value = sample.Value
	}
	if !s.usable(&o) {
		return
	}
	if sample.Stale {
		s.Missing()
	}
	if len(s.measures) > 0 {
		s.addToMeasures(&o)
		return
	}
	s.point.Series = id.series(len(s.keep) > 0, s.point.Kind)
	s.name, s.pairs = id.appendStream(s.name[:0], s.pairs[:0], s.keep)
	o.Stream, o.Labels = s.name, s.pairs
	s.note(s.addPoint(&o, &s.point, s.out))
}

// usable counts or explains a sample that is not.
func (s *sampleSink) usable(o *processor.Observation) bool {
	metric := s.identity.fullMetric
	switch {
	case math.IsNaN(o.Value):
		s.Missing()
	case len(metric) == 0:
		s.Fault(series.BadName, "a sample has no metric name")
	case len(metric) > maxName:
		s.Fault(series.BadName, "the name of metric %.80q has more than %d bytes", metric, maxName)
	case s.identity.labels.TooMany():
		s.Fault(series.TooLarge, "metric %.80q has more than %d labels", metric, series.MaxLabels)
	case math.IsInf(o.Value, 0):
		s.Fault(reasonNotFinite, "metric %.80q is %v", metric, o.Value)
	case o.Time == 0:
		s.Fault(series.BadTime, "metric %.80q has no time, and the record has no timestamp", metric)
	case len(s.point.Buckets) > point.MaxBuckets:
		s.Fault(series.TooLarge, "histogram %.80q has more than %d buckets", metric, point.MaxBuckets)
	default:
		return true
	}
	return false
}

// settleKind gives the sample at hand the kind that the Input, its format or its name says, in that order.
func (s *sampleSink) settleKind() {
	id, p := &s.identity, &s.point
	if kind, ruled := s.types.of(id.metric); ruled && !p.Kind.HasBuckets() {
		p.Kind = kind
	}
	if p.Kind != series.Untyped {
		return
	}
	switch {
	case bytes.HasSuffix(id.metric, []byte("_count")):
		p.Kind = point.PartCount
	case bytes.HasSuffix(id.metric, []byte("_sum")):
		p.Kind = point.PartSum
	case bytes.HasSuffix(id.metric, []byte("_bucket")) && id.takeBound(&s.bucket[0].High):
		p.Kind = point.PartBucket
		p.Buckets = s.bucket[:]
	default:
		p.Kind = kindByName(id.metric)
		return
	}
	id.metric = id.metric[:bytes.LastIndexByte(id.metric, '_')]
}

// addToMeasures adds the sample at hand to each measure that takes it.
func (s *sampleSink) addToMeasures(o *processor.Observation) {
	id, value := &s.identity, o.Value
	taken := false
	for i := range s.measures {
		m := &s.measures[i]
		p := s.point
		if !id.isOf(m.of, &p) {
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
