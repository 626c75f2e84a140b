package memory

// rewrite is what an accepted change did to the slots. It counts them from the memory's first.
type rewrite struct {
	line
	left     int64 // the change began in this one, and those before it were rewritten
	accepted int64 // before this one, the old normal was expected

	first  float64 // the mean of the slot in which it began, which is rewritten or erased,
	closed bool    // if that slot had closed
}

// rewrites remembers the last few, so that a chart can show the past as it was. No decision depends on them.
type rewrites struct {
	latest [3]rewrite // the newest first
	lost   int64      // the slots before this one cannot be put back
}

func (r *rewrites) note(next rewrite) {
	if next.scale < 1.0/precision { // which has flattened what the slots held
		*r = rewrites{lost: max(r.lost, next.left+1)}
		return
	}
	r.lost = max(r.lost, r.latest[len(r.latest)-1].left)
	copy(r.latest[1:], r.latest[:])
	r.latest[0] = next
}

// measured returns a slot's mean as it was before the rewrites, given what the slots now hold for it.
func (r *rewrites) measured(slot int64, mean float64, known bool) (float64, bool) {
	for _, w := range r.latest {
		if slot < w.left {
			mean = w.undo(mean)
		} else if slot == w.left && w.closed {
			mean, known = w.first, true
		}
	}
	return mean, known
}

// expected does the same for what was expected of a slot.
func (r *rewrites) expected(slot int64, expected float64) float64 {
	for _, w := range r.latest {
		if slot < w.accepted {
			expected = w.undo(expected)
		}
	}
	return expected
}

func (l line) undo(x float64) float64 { return (x - l.shift) / l.scale }
