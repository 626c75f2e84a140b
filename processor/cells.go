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

// openTick holds the cells of one tick by slot: one each, or two where values come in pairs.
type openTick struct {
	tick    int64
	cells   []cell // may stop short of the highest slot
	streams int    // how many have a value
	warmed  uint32 // means nothing, but keeps the compiler from dropping warm's loads
}

// warm brings the slots' cells into the cache, in a loop so short that all its misses overlap.
func (t *openTick) warm(slots []uint32, width int) {
	var counts uint32
	for _, slot := range slots {
		if index := uint(slot) * uint(width); index < uint(len(t.cells)) {
			counts += t.cells[index].count
		}
	}
	t.warmed = counts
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
