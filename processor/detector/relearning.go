package detector

// relearning decides when a detector that learns from the past takes a change as the new normal.
//
// Left alone, such a detector absorbs a lasting change slowly, and its evidence wanders down
// through the threshold, raising and clearing the alert many times. A stream never learns whether
// it was flagged, so it goes by its own evidence: it starts afresh once that has stood above every
// threshold, or has been high and is clearly past its peak. Dropping evidence is always safe.
//
// The zero relearning never starts afresh.
type relearning struct {
	bar  float64 // the evidence of a candidate
	high float64 // evidence that a healthy stream seldom has
	top  float64 // the cap
}

// episode is what relearning keeps of a stream.
type episode struct {
	peak float32 // the most evidence since the stream last started afresh
	held uint32  // values since the evidence first reached the cap, up to holdFor; or heldAccepted
}

// heldAccepted marks a stream that started afresh while its change went on, until it is next a candidate.
const heldAccepted = holdFor + 1

func (e *episode) accepted() bool { return e.held == heldAccepted }

const (
	// holdFor is how many values a stream goes on for after reaching the cap, so that the alert
	// lasts long enough to be seen and the new normal is not learned from the transition.
	holdFor = 20
	// pastPeak is the fall from its peak that ends an episode. The evidence of a change that is
	// still being found seldom falls so far, which matters: a change relearned too early is missed.
	pastPeak = 1000
	// highOverLevel times 1/α is high. A healthy stream gets there once in 30/α ticks at most, so
	// it seldom loses its history.
	highOverLevel = 30
	// nearCap is the factor within which a change that goes on keeps the evidence at the cap. Further
	// below it, the values have more likely returned.
	nearCap = 5
)

func newRelearning(o Options) relearning {
	if o.Cap == 0 {
		return relearning{}
	}
	top := newRecursion(o).cap
	return relearning{bar: 1 / o.Alpha, high: min(highOverLevel/o.Alpha, top), top: top}
}

// due reports whether the stream must forget its past before its next value, and if so restarts
// the sums and the episode. The caller then zeroes the rest of what it has learned.
func (r *relearning) due(e *episode, sums []sum) bool {
	if r.top == 0 {
		return false
	}
	m := sums[leader(sums)].m
	e.peak = max(e.peak, float32(min(m, 1e38)))
	if e.accepted() {
		if m < r.bar {
			return false
		}
		e.held = 0
	}
	if e.held > 0 || m >= r.top {
		e.held++
	}
	faded := float64(e.peak) >= r.high && m < float64(e.peak)/pastPeak
	if e.held <= holdFor && !faded {
		return false
	}
	for i := range sums {
		sums[i].restart()
	}
	*e = episode{}
	if m >= r.top/nearCap {
		e.held = heldAccepted
	}
	return true
}
