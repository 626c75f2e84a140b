package sample

import (
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

// Series is the readings that one source gives to a stream.
type Series struct {
	Key    string     // of its stream
	Kind   point.Kind // Event for the value of a field
	Reduce point.Reduce

	readings  []reading // in the order of their times
	partition int       // -1: several
	buckets   int       // the most that a reading has had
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
				switch {
				case p.Kind == point.PartBucket && len(p.Buckets) > 0:
					id.bound = p.Buckets[0].High
				case p.Kind == point.Presumed: // until one of its readings shows it to be a gauge
					id.kind = point.Gauge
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
				s.Kind = min(s.Kind, p.Kind)
				s.buckets = max(s.buckets, len(p.Buckets))
				v.Described = v.Described || p.Kind != point.Event
				if !p.Empty {
					s.readings = append(s.readings, reading{o.Time, o.Value})
				}
			}
		}
	}
	if !v.measured {
		settleLoneParts(known)
	}
	return bytes
}

// settleLoneParts makes a gauge, as the engine does, of a metric that ends in _count or _sum and is part of no histogram.
func settleLoneParts(known map[seriesID]*Series) {
	for id, s := range known {
		suffix, twin := point.CountSuffix, id
		twin.kind = point.PartSum
		if id.kind == point.PartSum {
			suffix, twin.kind = point.SumSuffix, point.PartCount
		}
		top := id
		top.kind, top.bound = point.PartBucket, math.Inf(1)
		part := id.kind == point.PartCount || id.kind == point.PartSum
		if part && known[twin] == nil && known[top] == nil {
			s.Key, s.Kind = string(label.AppendSuffixed(nil, s.Key, suffix)), point.Gauge
		}
	}
}

// suffixes returns the ends of the names of the streams that the engine makes of the series, where no measure is of it.
func (s *Series) suffixes() []string {
	if s.Kind.OfHistogram() {
		return point.HistogramSuffixes(s.buckets > 0)
	}
	return []string{""}
}

func (v *Survey) countStreams() {
	partitions := map[string]int{}
	for _, s := range v.Series {
		suffixes := s.suffixes()
		if v.measured {
			suffixes = []string{""}
		}
		for _, suffix := range suffixes {
			key := string(label.AppendSuffixed(nil, s.Key, suffix))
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
			if name := abridge(label.Name(key)); !slices.Contains(v.Names, name) {
				v.Names = append(v.Names, name)
			}
		}
		if partitions[key] < 0 {
			v.Split++
		}
	}
}

// abridge cuts the middle out of a long name, since its end says what is measured.
func abridge(name string) string {
	const head, tail = 29, 50
	runes := []rune(name)
	if len(runes) <= head+1+tail {
		return name
	}
	return string(runes[:head]) + "…" + string(runes[len(runes)-tail:])
}

// GatheredBytes estimates what the engine holds of the series, beside the state of their streams.
func (v *Survey) GatheredBytes(openTicks int) (bytes int) {
	const series, part, bucket, sketch = 300, 250, 24, 8 << 10
	for _, s := range v.Series {
		switch {
		case s.Kind == point.Event && !v.measured:
		case s.Kind == point.PartBucket: // of the same series as its count
			bytes += (1 + openTicks) * bucket
		case s.Kind == point.Event && s.Reduce == point.Percentile:
			bytes += series + openTicks*(part+sketch)
		default:
			own := len(s.Key) + s.buckets*bucket
			bytes += series + own + openTicks*(part+own)
		}
	}
	return bytes
}
