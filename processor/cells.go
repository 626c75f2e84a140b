package processor

import "math"

// reducer folds a stream's values in one tick into one. It indexes reducers.
type reducer int

const (
	reduceMean reducer = iota
	reduceSum
	reduceMin
	reduceMax
	reduceLast
	reduceCount
)

var reducers = [...]string{"mean", "sum", "min", "max", "last", "count"}

// cell is one stream's values in one open tick.
type cell struct {
	value float64
	// For mean and sum, the rounding error so far as a float32, which keeps the order of the values
	// out of the result. For last, the value's place in the tick.
	extra uint32
	count uint32
}

// merge folds one cell into another.
func (r reducer) merge(into *cell, c cell) {
	if into.count == 0 {
		*into = c
		return
	}
	into.count += min(c.count, math.MaxUint32-into.count)
	switch r {
	case reduceLast:
		if c.extra >= into.extra {
			into.value, into.extra = c.value, c.extra
		}
	case reduceMin:
		into.value = min(into.value, c.value)
	case reduceMax:
		into.value = max(into.value, c.value)
	default: // Knuth's two-sum
		sum := finite(into.value + c.value)
		part := sum - into.value
		lost := into.lost() + c.lost() + (into.value - (sum - part)) + (c.value - part)
		into.value = sum
		if math.Abs(lost) < math.MaxFloat32 {
			into.extra = math.Float32bits(float32(lost))
		}
	}
}

func (c *cell) lost() float64 { return float64(math.Float32frombits(c.extra)) }

// result returns the value of a cell that is not empty.
func (r reducer) result(c *cell) float64 {
	switch {
	case r == reduceCount:
		return float64(c.count)
	case c.count == 1 || r != reduceSum && r != reduceMean:
		return c.value
	}
	sum := finite(c.value + c.lost())
	if r == reduceMean {
		return sum / float64(c.count)
	}
	return sum
}

// finite turns an overflow into the largest float.
func finite(x float64) float64 {
	if math.Abs(x) > math.MaxFloat64 {
		return math.Copysign(math.MaxFloat64, x)
	}
	return x
}
