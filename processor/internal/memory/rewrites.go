package memory

import "math"

// rewrite is what an accepted change did to the slots, precisely enough for drawing. It counts them from the memory's first.
type rewrite struct {
	scale, shift float32
	first        float32 // the mean of the slot in which it began, which is rewritten or erased, if that had closed
	left         int32   // the change began in this slot, and those before it were rewritten
	lasted       uint16  // for so many slots, the old normal was still expected
	closed       bool
}

// rewrites remembers the last of them, so that a chart can show the past as it was. No decision depends on them.
type rewrites struct {
	latest [2]rewrite // the newest first
	lost   int32      // the slots before this one cannot be put back
}

// noteRewrite is called before the slots are changed.
func (m *Memory) noteRewrite(change line) {
	r, left := &m.rewrites, int32(m.left-m.born)
	first, closed := m.slots.get(m.left)
	flattens := change.scale < 1.0/precision
	if flattens || max(math.Abs(change.shift), math.Abs(first)) > math.MaxFloat32 {
		*r = rewrites{lost: max(r.lost, left+1)}
		return
	}
	r.lost = max(r.lost, r.latest[len(r.latest)-1].left)
	copy(r.latest[1:], r.latest[:])
	r.latest[0] = rewrite{
		scale: float32(change.scale), shift: float32(change.shift), first: float32(first),
		left: left, lasted: uint16(min(m.at-m.left, math.MaxUint16)), closed: closed,
	}
}

// measured returns a slot's mean as it was before the rewrites, given what the slots now hold for it.
func (r *rewrites) measured(slot int64, mean float64, known bool) (float64, bool) {
	for _, w := range r.latest {
		if slot < int64(w.left) {
			mean = w.undo(mean)
		} else if slot == int64(w.left) && w.closed {
			mean, known = float64(w.first), true
		}
	}
	return mean, known
}

// expected does the same for what was expected of a slot.
func (r *rewrites) expected(slot int64, expected float64) float64 {
	for _, w := range r.latest {
		if slot < int64(w.left)+int64(w.lasted) {
			expected = w.undo(expected)
		}
	}
	return expected
}

func (w rewrite) undo(x float64) float64 { return (x - float64(w.shift)) / float64(w.scale) }
