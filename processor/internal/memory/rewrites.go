package memory

// rewrite is what an accepted change did to the slots. It counts them from the memory's first.
type rewrite struct {
	line
	before   int64 // the slots before this one were rewritten
	accepted int64 // before this one, the old normal was expected
}

// rewrites remembers the last few, so that a chart can show the past as it was. No decision depends on them.
type rewrites struct {
	latest [3]rewrite // the newest first
	lost   int64      // the slots before this one cannot be put back
}

func (r *rewrites) note(next rewrite) {
	if next.scale < 1.0/precision { // which has flattened what the slots held
		*r = rewrites{lost: max(r.lost, next.before)}
		return
	}
	r.lost = max(r.lost, r.latest[len(r.latest)-1].before)
	copy(r.latest[1:], r.latest[:])
	r.latest[0] = next
}

// undo returns a slot's mean, and what was expected of it, as they were before the rewrites.
func (r *rewrites) undo(slot int64, mean, expected float64) (float64, float64) {
	for _, w := range r.latest {
		if slot < w.before {
			mean = (mean - w.shift) / w.scale
		}
		if slot < w.accepted {
			expected = (expected - w.shift) / w.scale
		}
	}
	return mean, expected
}
