package processor

import (
	"math"
	"slices"
)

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

// add folds in x, whose time lies at the given share of the tick.
func (r reducer) add(c *cell, x, share float64) {
	first := c.count == 0
	if c.count < math.MaxUint32 {
		c.count++
	}
	switch {
	case r == reduceLast:
		if place := uint32(share * math.MaxUint32); place >= c.extra {
			c.value, c.extra = x, place
		}
	case first:
		c.value = x
	case r == reduceMin:
		c.value = min(c.value, x)
	case r == reduceMax:
		c.value = max(c.value, x)
	default: // Knuth's two-sum
		sum := finite(c.value + x)
		part := sum - c.value
		lost := float64(math.Float32frombits(c.extra)) + (c.value - (sum - part)) + (x - part)
		if c.value = sum; math.Abs(lost) < math.MaxFloat32 {
			c.extra = math.Float32bits(float32(lost))
		}
	}
}

// result returns the value of a cell that is not empty.
func (r reducer) result(c *cell) float64 {
	switch {
	case r == reduceCount:
		return float64(c.count)
	case c.count == 1 || r != reduceSum && r != reduceMean:
		return c.value
	}
	sum := finite(c.value + float64(math.Float32frombits(c.extra)))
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

// openTick holds the cells of one tick by slot: one each, or two where values come in pairs.
type openTick struct {
	tick    int64
	cells   []cell // may stop short of the highest slot
	streams int    // how many have a value
}

// openTicks are the ticks that have values and have not closed.
type openTicks struct {
	list   []*openTick // earliest first
	recent *openTick   // the last one asked for, or an empty one
	spare  []cell      // zeroed, from the last tick that closed
}

func newOpenTicks() openTicks { return openTicks{recent: &openTick{tick: noTick}} }

// at returns the tick, opening it if need be.
func (o *openTicks) at(tick int64) *openTick {
	if o.recent.tick == tick {
		return o.recent
	}
	i := len(o.list)
	for i > 0 && o.list[i-1].tick >= tick {
		i--
	}
	if i == len(o.list) || o.list[i].tick != tick {
		o.list = slices.Insert(o.list, i, &openTick{tick: tick, cells: o.spare})
		o.spare = nil
	}
	o.recent = o.list[i]
	return o.recent
}

// first and last return the ends of the list, or a tick beyond the other end where it is empty.
func (o *openTicks) first() int64 {
	if len(o.list) == 0 {
		return anyTick
	}
	return o.list[0].tick
}

func (o *openTicks) last() int64 {
	if len(o.list) == 0 {
		return noTick
	}
	return o.list[len(o.list)-1].tick
}

// dropFirst ends the earliest tick, and keeps its memory for the next to open.
func (o *openTicks) dropFirst() {
	t := o.list[0]
	clear(t.cells)
	o.spare, o.list = t.cells, slices.Delete(o.list, 0, 1)
	*t = openTick{tick: noTick}
}

// hold reports whether any open tick has a value in the cell.
func (o *openTicks) hold(index int) bool {
	return slices.ContainsFunc(o.list, func(t *openTick) bool { return t.has(index) })
}

func (t *openTick) has(index int) bool { return index < len(t.cells) && t.cells[index].count > 0 }
