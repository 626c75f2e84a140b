package gather

import (
	"cmp"
	"encoding/binary"
	"math"

	"github.com/DataDog/sketches-go/ddsketch"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

// Part is the points of one series in one tick. The events of a stream are one series.
type Part struct {
	Key string // its stream's

	// Of a cumulative histogram, Sum and Buckets are those of the latest point. Otherwise Buckets hold all the points.
	// Start is the earliest of a delta, and the latest of any other.
	point.Point

	points      int64   // how many had a value
	first, last int64   // their times
	value       float64 // the latest; NaN for a classic histogram that came without its count
	total       total
	least, most float64
	sums        total // of a delta histogram's Sums
	covered     int64 // the time that a delta's points say they cover
	ended       int64 // the time of the latest stale marker, or never

	sketch *ddsketch.DDSketch // a percentile's events, until the part is settled
}

const never = math.MinInt64

// class is the kinds of point that can belong to one series.
type class uint8

const (
	classEvent class = iota
	classScalar
	classDelta
	classHistogram
	classDeltaHistogram
)

func classOf(k point.Kind) class {
	switch k {
	case point.Event:
		return classEvent
	case point.Gauge, point.Counter, point.Presumed:
		return classScalar
	case point.Delta:
		return classDelta
	case point.DeltaHistogram:
		return classDeltaHistogram
	default:
		return classHistogram
	}
}

func (c class) isDelta() bool { return c == classDelta || c == classDeltaHistogram }

// seriesID tells apart the series of a stream.
type seriesID struct {
	number uint64
	side   point.Side
	class  class
}

func (p *Part) id() seriesID { return seriesID{p.Series, p.Side, classOf(p.Kind)} }

func (id seriesID) append(dst []byte) []byte {
	return append(binary.LittleEndian.AppendUint64(dst, id.number), byte(id.side), byte(id.class))
}

func (id seriesID) compare(other seriesID) int {
	return cmp.Or(cmp.Compare(id.number, other.number), cmp.Compare(id.side, other.side), cmp.Compare(id.class, other.class))
}

// newPart returns an empty part of another's series.
func newPart(key string, like *Part) *Part {
	p := &Part{Key: key, Point: like.Point, ended: never}
	p.Empty, p.Buckets = false, nil
	return p
}

// set makes the part that of a single point. It shares the point's buckets, or borrows the spare one.
func (p *Part) set(from *point.Point, time int64, value float64, spare *[1]point.Bucket) {
	p.Point, p.first, p.last, p.ended = *from, time, time, never
	if from.Empty {
		p.ended = time
		return
	}
	p.points, p.value, p.least, p.most, p.total = 1, value, value, value, total{sum: value}
	if from.Start != 0 && from.Start < time {
		p.covered = time - from.Start
	}
	switch from.Kind {
	case point.Event:
		spare[0] = point.Bucket{Low: value, High: value, Count: 1}
		p.Buckets = spare[:]
	case point.DeltaHistogram:
		p.sums.sum = from.Sum
	case point.PartCount:
		p.Sum = math.NaN()
	case point.PartSum:
		p.Sum, p.value = value, math.NaN()
	case point.PartBucket:
		spare[0] = point.Bucket{Low: math.Inf(-1), High: math.Inf(1), Count: value}
		if len(from.Buckets) > 0 {
			spare[0].High = from.Buckets[0].High
		}
		p.Sum, p.value, p.Buckets = math.NaN(), math.NaN(), spare[:]
	default:
	}
}

// merge folds another part of the series into this one. The order of the merges is not in the result.
func (p *Part) merge(other *Part) {
	p.ended = max(p.ended, other.ended)
	if p.points == 0 {
		p.last = max(p.ended, other.last)
	}
	if other.points == 0 {
		return
	}
	later := cmp.Compare(other.last, p.last)
	if p.points == 0 {
		later = 1
		p.Kind, p.Start, p.first, p.least, p.most = other.Kind, other.Start, other.first, other.least, other.most
	}
	switch c := classOf(p.Kind); {
	case c == classHistogram:
		p.mergeReading(other, later)
	case c == classDeltaHistogram:
		p.sums.add(other.sums)
		p.Buckets = addBuckets(p.Buckets, other.Buckets)
	case c == classEvent && p.Reduce == point.Percentile:
		p.addToSketch(other.Buckets)
	case c == classScalar:
		p.Kind = min(p.Kind, other.Kind) // a gauge if any point says so
	}
	if classOf(p.Kind).isDelta() {
		p.Start = min(p.Start, other.Start)
	} else {
		p.Start = max(p.Start, other.Start)
	}
	if later > 0 || later == 0 && cmp.Less(p.value, other.value) {
		p.value, p.last = other.value, other.last
	}
	p.points += other.points
	p.first = min(p.first, other.first)
	p.least, p.most = min(p.least, other.least), max(p.most, other.most)
	p.total.add(other.total)
	p.covered += min(other.covered, math.MaxInt64-p.covered)
}

// mergeReading keeps the latest reading of a cumulative histogram. A classic one comes in pieces of one time.
func (p *Part) mergeReading(other *Part, later int) {
	switch {
	case later > 0:
		p.Kind, p.Sum, p.Buckets = other.Kind, other.Sum, append(p.Buckets[:0], other.Buckets...)
	case later < 0:
	case p.Kind != point.Histogram && other.Kind != point.Histogram:
		p.Kind = max(p.Kind, other.Kind)
		p.Buckets = addBounds(p.Buckets, other.Buckets)
		if cmp.Less(p.Sum, other.Sum) {
			p.Sum = other.Sum
		}
	case cmp.Less(p.value, other.value):
		p.mergeReading(other, 1)
	}
}

// Reading returns the time and the value of the part's latest point, for a dead letter.
func (p *Part) Reading() (time int64, value float64) { return p.last, p.value }

// total is a sum with its rounding error, which keeps the order of the terms out of the result.
type total struct{ sum, lost float64 }

func (t *total) add(other total) { // Knuth's two-sum
	sum := finite(t.sum + other.sum)
	part := sum - t.sum
	if lost := t.lost + other.lost + (t.sum - (sum - part)) + (other.sum - part); math.Abs(lost) < math.MaxFloat64 {
		t.lost = lost
	}
	t.sum = sum
}

func (t *total) value() float64 { return finite(t.sum + t.lost) }

// finite turns an overflow into the largest float.
func finite(x float64) float64 { return max(-math.MaxFloat64, min(x, math.MaxFloat64)) }
