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
	"github.com/shiftwatch-stream/shiftwatch/internal/offline/datafile"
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
	Unseen          []string // the Input's values that no record has

	Streams   int
	Names     []string // of the first few
	NameBytes int      // of all, with any pairs
	Once      int      // streams with a single value
	Typical   int      // the median count of a stream's values
	Split     int      // streams on more than one partition

	// From and To span the event times, less the outermost thousandths, which may be wrong clocks.
	From, To time.Time
	// Gap is the usual time between a stream's values, as a round duration, or 0 if no stream has
	// two times. Steady says that most gaps are close to it.
	Gap    time.Duration
	Steady bool

	labels  label.Names
	keys    []string             // of the streams
	batches [][]*processor.Batch // by partition
	refused map[origin]bool      // the records counted in Unreadable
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
	v := &Survey{Records: s.Records, labels: in.Labels(), batches: make([][]*processor.Batch, len(s.Partitions)), refused: map[origin]bool{}}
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
	v.describe()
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
func (v *Survey) Settled() bool { return v.Typical >= 12 && 100*v.Once <= v.Streams }

func (v *Survey) describe() {
	type stream struct {
		partition int // -1: several
		times     []int64
	}
	streams := map[string]*stream{}
	var key []byte
	for p, batches := range v.batches {
		for _, batch := range batches {
			for i := range batch.Len() {
				o := batch.At(i)
				key = label.AppendKey(key[:0], o.Stream, o.Labels)
				s := streams[string(key)]
				if s == nil {
					s = &stream{partition: p}
					streams[string(key)] = s
					v.NameBytes += len(key)
					if len(v.Names) < 3 {
						v.Names = append(v.Names, string(o.Stream))
					}
				}
				if s.partition != p && s.partition >= 0 {
					s.partition = -1
					v.Split++
				}
				s.times = append(s.times, o.Time)
			}
		}
	}
	v.keys = slices.Collect(maps.Keys(streams))
	v.Streams = len(streams)
	if v.Streams == 0 {
		return
	}
	var (
		spacing     datafile.Spacing
		counts      []int
		times, gaps []int64
	)
	for _, s := range streams {
		slices.Sort(s.times)
		for i, t := range s.times {
			spacing.Add(len(counts), t)
			if i > 0 && t > s.times[i-1] {
				gaps = append(gaps, t-s.times[i-1])
			}
		}
		counts = append(counts, len(s.times))
		times = append(times, s.times...)
		if len(s.times) == 1 {
			v.Once++
		}
	}
	slices.Sort(counts)
	slices.Sort(times)
	v.Values = int64(len(times))
	v.Typical = counts[len(counts)/2]
	v.Gap = spacing.Tick()
	v.From, v.To = time.Unix(0, times[len(times)/1000]).UTC(), time.Unix(0, times[len(times)-1-len(times)/1000]).UTC()
	// Of a Poisson stream's gaps, a sixth are this close to the median.
	near := slices.DeleteFunc(slices.Clone(gaps), func(gap int64) bool { return (time.Duration(gap) - v.Gap).Abs() > v.Gap/4 })
	v.Steady = len(near) > 0 && 5*len(near) >= 2*len(gaps)
}

// Keys yields the keys of the streams.
func (v *Survey) Keys() iter.Seq[string] { return slices.Values(v.keys) }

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

// Outcome is what the engine makes of a sample, from a cold start.
type Outcome struct {
	Rejected Letters // of the records that the decoder took whole
	Raised   map[processor.Kind]int
	Health   processor.Health
}

// Run feeds the decoded sample to the monitor's engine.
func (v *Survey) Run(m processor.Monitor, repartition bool) (*Outcome, error) {
	o := &Outcome{Raised: map[processor.Kind]int{}}
	counted := maps.Clone(v.refused)
	engine, err := processor.NewEngine(m, processor.EngineOptions{
		Partitions: len(v.batches), Repartition: repartition,
		Emit: func(d processor.Decision) {
			if d.Status == processor.Raised {
				o.Raised[d.Kind]++
			}
		},
		Reject: func(partition int, r processor.Rejection) {
			if at := (origin{partition, r.Origin.Offset}); !counted[at] {
				counted[at] = true
				o.Rejected.Add(r.Reason, r.Detail, partition, at.offset)
			}
		},
	})
	if err != nil {
		return nil, err
	}
	left := slices.Clone(v.batches)
	for p, ok := engine.Behind(); ok; p, ok = engine.Behind() {
		if len(left[p]) == 0 {
			engine.End(p)
			continue
		}
		engine.Observe(p, left[p][0])
		left[p] = left[p][1:]
	}
	engine.Flush()
	o.Health = engine.Health()
	return o, nil
}
