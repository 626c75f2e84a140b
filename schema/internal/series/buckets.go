package series

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

// MaxHistogramBytes bounds one histogram on the wire, and so the memory that its counts take.
const MaxHistogramBytes = 1 << 20

var errBounds = errors.New("its bounds do not rise")

// CheckBounds returns an error unless each bound is above the one before.
func CheckBounds(bounds []float64) error {
	low := math.Inf(-1)
	for i, high := range bounds {
		if !(high > low) && (i > 0 || high != low) {
			return errBounds
		}
		low = high
	}
	return nil
}

// AppendBucket appends a bucket, but only as many as the Sink needs to see that there are too many.
func AppendBucket(buckets []point.Bucket, low, high, count float64) []point.Bucket {
	if len(buckets) > point.MaxBuckets {
		return buckets
	}
	buckets = append(buckets, point.Bucket{})
	last := &buckets[len(buckets)-1] // filled where it lies, as in AppendLabel
	last.Low, last.High, last.Count = low, high, count
	return buckets
}

// Exponential makes the buckets of a histogram whose bounds are the powers of 2^(2^-scale). It takes those below
// zero, then the zero bucket, then those above. Each side goes outward from zero.
type Exponential struct {
	scale     int
	threshold float64 // values of at most this size count as zero
	zero      int     // the zero bucket's place, once it has one
	zeros     float64 // its count
	buckets   []point.Bucket
}

// Reset starts a histogram.
func (e *Exponential) Reset(scale int64, zeroThreshold, zeroCount float64) error {
	const coarsest, finest = -10, 20 // as OpenTelemetry has them; Prometheus's lie within
	switch {
	case scale < coarsest || scale > finest:
		return fmt.Errorf("its scale is %d, and not from %d to %d", scale, coarsest, finest)
	case !(zeroThreshold >= 0):
		return fmt.Errorf("its zero threshold is %v", zeroThreshold)
	}
	*e = Exponential{scale: int(scale), threshold: zeroThreshold, zeros: zeroCount, buckets: e.buckets[:0]}
	return nil
}

// Add takes the counts of adjacent buckets. The first has the sizes above base^index, up to base^(index+1).
func (e *Exponential) Add(index int64, counts []float64) {
	if len(counts) == 0 {
		return
	}
	low := bound(index, e.scale)
	usual := isTabled(index, e.scale) && isTabled(index+int64(len(counts)), e.scale) && len(counts) <= point.MaxBuckets
	if usual && low >= e.threshold {
		e.addTabled(index, counts)
		return
	}
	for i, count := range counts {
		high := bound(index+int64(i)+1, e.scale)
		switch {
		case count == 0:
		case high <= e.threshold:
			e.zeros += count
		default:
			e.buckets = AppendBucket(e.buckets, max(low, e.threshold), high, count)
		}
		low = high
	}
}

// addTabled is Add for buckets that are clear of the zero bucket, and whose bounds are all in the table.
func (e *Exponential) addTabled(index int64, counts []float64) {
	size := len(e.buckets)
	buckets := slices.Grow(e.buckets, len(counts))[:size+len(counts)]
	step := int64(1) << (tabledScale - e.scale)
	index *= step
	low := tabledBound(index)
	for _, count := range counts {
		index += step
		high := tabledBound(index)
		b := &buckets[size]
		b.Low, b.High, b.Count, low = low, high, count, high
		if math.Float64bits(count)<<1 != 0 { // as a comparison of integers, it needs no branch
			size++
		}
	}
	e.buckets = buckets[:size]
}

// PassZero says that the buckets so far were those below zero.
func (e *Exponential) PassZero() {
	slices.Reverse(e.buckets)
	for i := range e.buckets {
		b := &e.buckets[i]
		b.Low, b.High = -b.High, -b.Low
	}
	e.zero = len(e.buckets)
}

// Buckets ends the histogram, and returns its buckets, which last until Reset.
func (e *Exponential) Buckets() ([]point.Bucket, error) {
	if n := len(e.buckets); n > 0 && (math.IsInf(e.buckets[0].High, -1) || math.IsInf(e.buckets[n-1].Low, 1)) {
		return nil, errors.New("it has a bucket beyond the largest number")
	}
	if e.zeros != 0 {
		e.buckets = slices.Insert(e.buckets, e.zero, point.Bucket{Low: 0 - e.threshold, High: e.threshold, Count: e.zeros})
	}
	return e.buckets, nil
}

const tabledScale = 10

// roots holds the bounds from 1 to 2 at tabledScale. To compute each would take most of a histogram's time.
var roots = func() (table [1 << tabledScale]float64) {
	for i := range table {
		table[i] = portable.Exp2(math.Ldexp(float64(i), -tabledScale))
	}
	return table
}()

// bound returns 2^(index/2^scale). A bound has the same bits at every scale that has it, since the engine
// finds a bucket's earlier count by its bounds.
func bound(index int64, scale int) float64 {
	if isTabled(index, scale) {
		return tabledBound(index << (tabledScale - scale))
	}
	whole, fraction := index<<max(0, -scale), 0.0
	if scale > 0 {
		whole, fraction = index>>scale, math.Ldexp(float64(index&(1<<scale-1)), -scale)
	}
	return math.Ldexp(portable.Exp2(fraction), int(max(-2*exponentBias, min(whole, 2*exponentBias))))
}

const exponentBias, fractionBits = 1023, 52 // of a float64

func isTabled(index int64, scale int) bool {
	return scale <= tabledScale && max(index, -index)<<(tabledScale-scale)>>tabledScale < exponentBias-1
}

// tabledBound takes an index of tabledScale.
func tabledBound(index int64) float64 {
	root := math.Float64bits(roots[index&(1<<tabledScale-1)])
	return math.Float64frombits(root + uint64(index>>tabledScale)<<fractionBits)
}
