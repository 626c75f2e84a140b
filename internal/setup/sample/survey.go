package sample

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

const batchSize = 512

// Letters counts, by reason, the records that would be dead-lettered.
type Letters struct {
	Counts   map[string]int64
	Examples map[string]string // the first of each reason
	Total    int64
}

// Add counts one record.
func (l *Letters) Add(reason, detail string, partition int, offset int64) {
	if l.Counts == nil {
		l.Counts, l.Examples = map[string]int64{}, map[string]string{}
	}
	if l.Counts[reason] == 0 {
		l.Examples[reason] = fmt.Sprintf("partition %d, offset %d: %s", partition, offset, detail)
	}
	l.Counts[reason]++
	l.Total++
}

// Reasons returns the reasons, the commonest first.
func (l *Letters) Reasons() []string {
	reasons := slices.Sorted(maps.Keys(l.Counts))
	slices.SortStableFunc(reasons, func(a, b string) int { return int(l.Counts[b] - l.Counts[a]) })
	return reasons
}

// Survey is a sample as the decoder reads it.
type Survey struct {
	Records, Values int64
	Unreadable      Letters
	Skipped         schema.Skipped
	Unseen          []string // the Input's values, and its measures' fields and metrics, that no record has

	// Series holds what goes into the streams. Where the records do not describe themselves, each stream has one.
	Series    []*Series
	Described bool  // some records were read as series
	Clashes   int64 // values that differ from another of their series at the same time

	Streams   int
	Names     []string // of the first few, abridged
	NameBytes int      // of all, with any pairs
	Once      int      // series with a single value
	Typical   int      // the median count of a series' values
	Split     int      // streams on more than one partition

	// From and To span the event times, less the outermost thousandths, which may be wrong clocks.
	From, To time.Time
	// Gap is the usual time between a series' values, as a round duration, or 0 if no series has
	// two times. Steady says that most gaps are close to it.
	Gap    time.Duration
	Steady bool

	labels   label.Names
	measured bool
	keys     []string             // of the streams
	batches  [][]*processor.Batch // by partition
	refused  map[origin]bool      // the records counted in Unreadable
}

type origin struct {
	partition int
	offset    int64
}

// Survey decodes the sample. Its errors are those of a wrong Input, and of the registry.
func (s *Sample) Survey(ctx context.Context, in schema.Input, registry *schema.Registry) (*Survey, error) {
	decoder, err := schema.NewDecoder(in, registry)
	if err != nil {
		return nil, err
	}
	v := &Survey{
		Records: s.Records, labels: in.Labels(), measured: len(in.Measures) > 0,
		batches: make([][]*processor.Batch, len(s.Partitions)), refused: map[origin]bool{},
	}
	for p, records := range s.Partitions {
		var batch *processor.Batch
		for i := range records {
			if batch == nil || batch.Len() >= batchSize {
				batch = &processor.Batch{}
				v.batches[p] = append(v.batches[p], batch)
			}
			r := &records[i]
			err = r.Fault()
			if err == nil {
				err = decoder.Decode(ctx, &r.Record, batch)
			}
			if fault, ok := errors.AsType[*schema.Unreadable](err); ok {
				v.Unreadable.Add(fault.Reason, fault.Detail, p, r.Offset)
				v.refused[origin{p, r.Offset}] = true
			} else if err != nil {
				return nil, err
			}
		}
	}
	v.Skipped, v.Unseen = decoder.Skipped(), decoder.Unseen()
	s.decoded = v.collect()
	v.countStreams()
	v.findRhythm()
	return v, nil
}

// Fault returns a *schema.Unreadable where the record stands for a broken batch.
func (r *Record) Fault() error {
	if r.Broken == nil {
		return nil
	}
	return &schema.Unreadable{Reason: "bad_batch", Detail: r.Broken.Error()}
}

// Settled reports whether a larger sample is unlikely to show more streams, or to show them better.
// A dozen values tell a counter from a gauge.
func (v *Survey) Settled() bool { return v.Typical >= 12 && 100*v.Once <= len(v.Series) }

// Keys yields the keys of the streams.
func (v *Survey) Keys() iter.Seq[string] { return slices.Values(v.keys) }

// Label returns one label of the stream with this key, which is empty where it lacks that label.
func (v *Survey) Label(key, name string) string { return v.labels.Value(key, name) }

// Labels returns, by the name of each label, how many streams have each of its values.
func (v *Survey) Labels() map[string]map[string]int {
	labels := map[string]map[string]int{}
	for _, key := range v.keys {
		for name, value := range v.labels.All(key) {
			if labels[name] == nil {
				labels[name] = map[string]int{}
			}
			labels[name][value]++
		}
	}
	return labels
}

// Families returns the number of families that the labels divide the streams into, and the size of the largest.
func (v *Survey) Families(per []string) (count, largest int) {
	sizes := map[string]int{}
	var family []byte
	for _, key := range v.keys {
		family = v.labels.AppendShared(family[:0], key, per)
		sizes[string(family)]++
		largest = max(largest, sizes[string(family)])
	}
	return len(sizes), largest
}
