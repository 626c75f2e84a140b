// Package point is what an observation carries beside its time and value, where it is not yet a stream's value
// but goes into one: a reading of a series, or an event. The decoder writes it, and the engine gathers it.
package point

import (
	"encoding/binary"
	"math"
	"slices"
)

// Kind says what an observation's value is. The numbers belong to the stored formats.
type Kind uint8

// The kinds of point.
const (
	Event   Kind = iota // a field of one event, or for Count the number of events
	Gauge               // a level
	Counter             // a total since Start
	// Presumed is a Counter by its name alone. It is taken for a Gauge once its series has had a point that is one.
	Presumed
	Delta          // an amount since Start, which is the time of the point before
	Histogram      // how many values there have been since Start; Sum and Buckets describe them
	DeltaHistogram // likewise, since the point before

	// Prometheus sends each number of a histogram or a summary as a series of its own.
	PartCount
	PartSum
	PartBucket // how many values were at most its one bucket's High

	kinds
)

// Reduce says how the points of a tick become a stream's value. The numbers belong to the stored formats.
type Reduce uint8

// The ways to reduce.
const (
	Natural Reduce = iota // as the Kind suggests, where the user has named no measure
	Count
	Sum
	Mean
	Min
	Max
	Last
	Percentile

	reduces
)

// Side says which half of a ratio a point belongs to.
type Side uint8

// The sides.
const (
	Whole Side = iota // its stream is no ratio
	Above
	Below

	sides
)

// MaxBuckets is how many buckets a histogram may have.
const MaxBuckets = 4096

// Bucket counts the values above Low, up to High. Either may be infinite. They are equal for a single value.
type Bucket struct{ Low, High, Count float64 }

// Point describes one observation.
type Point struct {
	Kind   Kind
	Reduce Reduce
	Side   Side
	// Empty says that it has no value. A series has then ended, as a stale marker says. An event is not one that
	// the stream counts, but shows that the stream exists.
	Empty    bool
	Series   uint64  // tells apart the series of one stream
	Start    int64   // in nanoseconds since the Unix epoch; 0 where it is not known
	Quantile float64 // for Percentile: between 0 and 1

	Sum     float64  // of a histogram's values; NaN where it is not known
	Buckets []Bucket // in rising order, with no overlap; empty ones may be left out
}

const (
	headSize   = 4 + 8 + 8
	bucketSize = 3 * 8
)

// HasBuckets reports whether a point of this kind has a Sum and Buckets.
func (k Kind) HasBuckets() bool { return k == Histogram || k == DeltaHistogram || k == PartBucket }

// OfHistogram reports whether a point of this kind is a histogram, or a part of one.
func (k Kind) OfHistogram() bool { return k.HasBuckets() || k == PartCount || k == PartSum }

// Append appends the point's encoding.
func (p *Point) Append(dst []byte) []byte {
	var empty byte
	if p.Empty {
		empty = 1
	}
	dst = append(dst, byte(p.Kind), byte(p.Reduce), byte(p.Side), empty)
	dst = binary.LittleEndian.AppendUint64(dst, p.Series)
	dst = binary.LittleEndian.AppendUint64(dst, uint64(p.Start))
	if p.Reduce == Percentile {
		dst = appendFloat(dst, p.Quantile)
	}
	if !p.Kind.HasBuckets() {
		return dst
	}
	dst = appendFloat(dst, p.Sum)
	start, size := len(dst), bucketSize*len(p.Buckets)
	dst = slices.Grow(dst, size)[:start+size]
	for i, buckets := 0, p.Buckets; i < len(buckets); i, start = i+1, start+bucketSize {
		room := (*[bucketSize]byte)(dst[start : start+bucketSize : start+bucketSize])
		binary.LittleEndian.PutUint64(room[0:], math.Float64bits(buckets[i].Low))
		binary.LittleEndian.PutUint64(room[8:], math.Float64bits(buckets[i].High))
		binary.LittleEndian.PutUint64(room[16:], math.Float64bits(buckets[i].Count))
	}
	return dst
}

func appendFloat(dst []byte, x float64) []byte {
	return binary.LittleEndian.AppendUint64(dst, math.Float64bits(x))
}

// Parse reads what Append wrote, into the Buckets that the point has, and reports whether it is sound.
func (p *Point) Parse(data []byte) bool {
	if len(data) < headSize {
		return false
	}
	*p = Point{
		Kind: Kind(data[0]), Reduce: Reduce(data[1]), Side: Side(data[2]), Empty: data[3] != 0,
		Series: SeriesOf(data), Start: int64(binary.LittleEndian.Uint64(data[12:])), Buckets: p.Buckets[:0],
	}
	rest, whole := data[headSize:], true
	next := func() (x float64) {
		whole = whole && len(rest) >= 8
		if whole {
			x, rest = math.Float64frombits(binary.LittleEndian.Uint64(rest)), rest[8:]
		}
		return x
	}
	if p.Reduce == Percentile {
		p.Quantile = next()
	}
	if p.Kind.HasBuckets() {
		p.Sum = next()
		for whole && len(rest) > 0 {
			p.Buckets = append(p.Buckets, Bucket{next(), next(), next()})
		}
	}
	return whole && len(rest) == 0 && p.Valid() && len(p.Buckets) <= MaxBuckets
}

// Valid reports whether the point's kind, way to reduce and side are ones that exist.
func (p *Point) Valid() bool {
	return p.Kind < kinds && p.Reduce < reduces && p.Side < sides && p.Quantile >= 0 && p.Quantile <= 1
}

// SeriesOf returns the Series of an encoded point, or 0 where there is none.
func SeriesOf(data []byte) uint64 {
	if len(data) < headSize {
		return 0
	}
	return binary.LittleEndian.Uint64(data[4:])
}
