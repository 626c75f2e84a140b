package sample

import (
	"cmp"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/offline/datafile"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

// Series is the readings that one source gives to a stream.
type Series struct {
	Key    string     // of its stream
	Kind   point.Kind // Event for the value of a field
	Reduce point.Reduce

	readings  []reading // in the order of their times
	partition int       // -1: several
	buckets   bool      // it gives percentiles
}

type reading struct {
	time  int64
	value float64
}

// Values returns the series' values, in the order of their times.
func (s *Series) Values() []float64 {
	values := make([]float64, len(s.readings))
	for i, r := range s.readings {
		values[i] = r.value
	}
	return values
}

// seriesID tells series apart. Each bucket of a classic histogram is one, and so is each side of a ratio.
type seriesID struct {
	key    string
	number uint64
	kind   point.Kind
	side   point.Side
	bound  float64
}

// collect sorts the observations into series, and returns how many bytes they take.
func (v *Survey) collect() (bytes int64) {
	const observationBytes = 96
	known := map[seriesID]*Series{}
	var key []byte
	var p point.Point
	for partition, batches := range v.batches {
		for _, batch := range batches {
			for i := range batch.Len() {
				o := batch.At(i)
				key = label.AppendKey(key[:0], o.Stream, o.Labels)
				bytes += int64(observationBytes + len(key) + len(o.Point))
				if !p.Parse(o.Point) {
					p = point.Point{}
				}
				id := seriesID{key: string(key), number: p.Series, kind: p.Kind, side: p.Side}
				if p.Kind == point.PartBucket && len(p.Buckets) > 0 {
					id.bound = p.Buckets[0].High
				}
				s := known[id]
				if s == nil {
					s = &Series{Key: id.key, Kind: p.Kind, Reduce: p.Reduce, partition: partition}
					known[id] = s
					v.Series = append(v.Series, s)
				}
				if s.partition != partition {
					s.partition = -1
				}
				s.buckets = s.buckets || len(p.Buckets) > 0
				v.Described = v.Described || p.Kind != point.Event
				if !p.Empty {
					s.readings = append(s.readings, reading{o.Time, o.Value})
				}
			}
		}
	}
	return bytes
}

// suffixes returns the ends of the names of the streams that the engine makes of the series.
func (s *Series) suffixes() []string {
	percentiles := []string{".p50", ".p90", ".p99"}
	switch {
	case s.Reduce != point.Natural:
	case s.Kind == point.PartCount:
		return []string{".rate"}
	case s.Kind == point.PartSum:
		return []string{".mean"}
	case s.Kind == point.PartBucket:
		return percentiles
	case s.Kind.HasBuckets() && s.buckets:
		return append(percentiles, ".rate", ".mean")
	case s.Kind.HasBuckets():
		return []string{".rate", ".mean"}
	}
	return []string{""}
}

// withSuffix returns the key of the stream whose name and metric end in the suffix.
func (v *Survey) withSuffix(key, suffix string) string {
	if suffix == "" {
		return key
	}
	var pairs []byte
	for name, value := range v.labels.All(key) {
		if name == label.Metric {
			value += suffix
		}
		pairs = label.AppendPair(pairs, name, value)
	}
	return string(label.AppendKey(nil, []byte(label.Name(key)+suffix), pairs))
}

func (v *Survey) countStreams() {
	partitions := map[string]int{}
	for _, s := range v.Series {
		for _, suffix := range s.suffixes() {
			key := v.withSuffix(s.Key, suffix)
			partition, known := partitions[key]
			if !known {
				partition = s.partition
				v.keys = append(v.keys, key)
			}
			if partition != s.partition {
				partition = -1
			}
			partitions[key] = partition
		}
	}
	v.Streams = len(v.keys)
	for _, key := range v.keys {
		v.NameBytes += len(key)
		if len(v.Names) < 3 {
			v.Names = append(v.Names, label.Name(key))
		}
		if partitions[key] < 0 {
			v.Split++
		}
	}
}

// time finds the span and the rhythm of the series. The gaps are each series' own, since those of one stream may report
// moments apart.
func (v *Survey) time() {
	var (
		spacing     datafile.Spacing
		counts      []int
		times, gaps []int64
	)
	for _, s := range v.Series {
		if len(s.readings) == 0 {
			continue
		}
		slices.SortStableFunc(s.readings, func(a, b reading) int { return cmp.Compare(a.time, b.time) })
		for i, r := range s.readings {
			spacing.Add(len(counts), r.time)
			times = append(times, r.time)
			switch before := s.readings[max(i-1, 0)]; {
			case r.time > before.time:
				gaps = append(gaps, r.time-before.time)
			case r.value != before.value:
				v.Clashes++
			}
		}
		counts = append(counts, len(s.readings))
		if len(s.readings) == 1 {
			v.Once++
		}
	}
	if len(times) == 0 {
		return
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
