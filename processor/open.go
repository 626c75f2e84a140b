package processor

import "slices"

// openTick holds the cells of one tick: one a stream, or two where values come in pairs.
type openTick struct {
	tick    int64
	streams int // how many have a value

	// While few streams have a value, only they have cells. After that, the cells go by slot.
	few    map[uint32]uint32 // by slot, where in packed its cells begin
	packed []cell
	cells  []cell // may stop short of the highest slot

	warmed uint32 // means nothing, but keeps the compiler from dropping warm's loads
}

// isDense reports whether so many streams have a value that work or memory for every slot is in proportion.
func (t *openTick) isDense(slots int) bool { return 32*t.streams >= slots }

// of returns a stream's cells, or nil where it has no value.
func (t *openTick) of(slot uint32, width int) []cell {
	cells, index := t.cells, int(slot)*width
	if t.few != nil {
		at, found := t.few[slot]
		if !found {
			return nil
		}
		cells, index = t.packed, int(at)
	}
	if index >= len(cells) || cells[index].count == 0 {
		return nil
	}
	return cells[index : index+width]
}

// add gives empty cells to a stream that has no value yet, in a worker with so many slots.
func (t *openTick) add(slot uint32, width, slots int) []cell {
	t.streams++
	if t.cells == nil && !t.isDense(slots) {
		return t.pack(slot, width)
	}
	index := int(slot) * width
	if index >= len(t.cells) {
		t.cells = append(t.cells, make([]cell, slots*width-len(t.cells))...)
		for slot, at := range t.few {
			copy(t.cells[int(slot)*width:][:width], t.packed[at:])
		}
		t.few, t.packed = nil, nil
	}
	return t.cells[index : index+width]
}

func (t *openTick) pack(slot uint32, width int) []cell {
	if t.few == nil {
		t.few = map[uint32]uint32{}
	}
	at := len(t.packed)
	t.few[slot] = uint32(at)
	t.packed = append(t.packed, make([]cell, width)...)
	return t.packed[at:]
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
	spare  []cell      // zeroed, from the last dense tick that closed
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

// dropFirst ends the earliest tick. A dense one leaves its memory to the next that opens, and so has paid for one
// pass over every slot, should that turn out sparse.
func (o *openTicks) dropFirst(slots int) {
	t := o.list[0]
	if t.isDense(slots) {
		clear(t.cells)
		o.spare = t.cells
	}
	o.list = slices.Delete(o.list, 0, 1)
	*t = openTick{tick: noTick}
}

// hold reports whether any open tick has a value of the stream.
func (o *openTicks) hold(slot uint32, width int) bool {
	return slices.ContainsFunc(o.list, func(t *openTick) bool { return t.of(slot, width) != nil })
}
