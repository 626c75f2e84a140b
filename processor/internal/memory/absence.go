package memory

// absence finds a rise or fall that a stream usually has, and left out. It judges a slot once the next has
// closed, and with both of its neighbours, so that a job which came early or late is not absent.
type absence struct {
	misses   [2]float64 // of the last slot, and of the one before
	shape    float64    // how far the last slot usually lies from the level
	usual    float64    // what was expected of the last slot
	size     float64    // what was absent from the slot before it; negative for a rise
	expected float64    // what was expected of that slot
}

func (a *absence) add(c *Calendar, miss, shape, expected float64) {
	if c.perDay < SlotsADay { // coarser neighbours are too far off to make up for a slot
		a.size, a.expected = Agreed(miss, -shape), expected
		return
	}
	a.size, a.expected = Agreed(Agreed(a.misses[0], miss+a.misses[0]+a.misses[1]), -a.shape), a.usual
	a.misses = [2]float64{miss, a.misses[0]}
	a.shape, a.usual = shape, expected
}

// Absence returns how much of its usual shape the stream has just left out, and what was expected of it then.
// The size is negative where a rise did not come.
func (m *Memory) Absence() (size, expected float64) { return m.absence.size, m.absence.expected }
