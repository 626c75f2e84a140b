package memory

import (
	"math"
	"slices"
)

// fewestFitted is how many slots of a change it takes to tell more of it than its size.
const fewestFitted = 5

// Leave says that the stream left its normal so many slots ago. Until Return or Accept, the normal ignores
// what it has done since.
func (m *Memory) Leave(ago int64) {
	if !m.away {
		m.away, m.left = true, m.at-ago
	}
}

// Unbend takes out of the normal what it has followed of a drift.
func (m *Memory) Unbend(c *Calendar, noise Noise) {
	for kind := range m.guesses {
		m.guesses[kind].offset = 0
	}
	m.recall(c, noise)
}

// Return says that the stream is normal again.
func (m *Memory) Return() {
	for kind := range m.guesses {
		m.guesses[kind].trend = m.guesses[kind].offset
	}
	m.away, m.mixed = false, m.count > 0
	m.absence = absence{}
}

// Accept makes the change the new normal, by rewriting the past as if it had always been so. The stream keeps
// its daily and weekly shapes as far as the change did. Departure is how far it has been from its normal of late.
func (m *Memory) Accept(c *Calendar, departure float64, noise Noise) {
	change := m.fit(c, departure)
	m.noteRewrite(change)
	m.level = change.apply(m.level)
	m.swing *= change.scale
	m.slots.recode(m.level, noise.Step, m.at, func(slot int64, mean float64) float64 {
		if slot > m.left {
			return mean
		}
		return change.apply(mean)
	})
	if m.left < m.at { // that slot is partly of each
		m.slots.erase(m.left, m.left+1)
	}
	for kind := range m.guesses {
		m.guesses[kind].offset = 0
	}
	m.Return()
	m.recall(c, noise)
}

// Flatten makes exactly this value the new normal, at every time of the week.
func (m *Memory) Flatten(c *Calendar, value float64, noise Noise) {
	m.Start(c, Moment{Slot: m.at}, value, noise)
}

// line takes what was recalled before a change to what holds after it.
type line struct{ scale, shift float64 }

func (l line) apply(x float64) float64 { return float64(l.scale*x) + l.shift }

// fit says whether the last day of a change is best told as a shift, a scaling or a flat line.
func (m *Memory) fit(c *Calendar, departure float64) line {
	var recalled, means, work [SlotsADay]float64
	n := 0
	for slot := max(m.left+1, m.at-SlotsADay); slot < m.at; slot++ {
		if mean, ok := m.slots.get(slot); ok {
			recalled[n], means[n] = m.guessAt(c, m.chosen, slot), mean
			n++
		}
	}
	best := line{scale: 1, shift: departure + m.guesses[m.chosen].offset}
	if n < fewestFitted {
		return best
	}
	median := func(of func(i int) float64) float64 {
		for i := range n {
			work[i] = of(i)
		}
		slices.Sort(work[:n])
		return work[n/2]
	}
	ratio := median(func(i int) float64 { return means[i] / recalled[i] })
	least := math.Inf(1)
	for _, scale := range [...]float64{1, ratio, 0} {
		if !(scale >= 0 && scale <= precision) {
			continue
		}
		l := line{scale, median(func(i int) float64 { return means[i] - float64(scale*recalled[i]) })}
		miss := 0.0
		for i := range n {
			miss += math.Abs(means[i] - l.apply(recalled[i]))
		}
		// A day with no shape fits them all alike, and must not flatten the days that have one.
		if miss < least/2 {
			best, least = l, miss
		}
	}
	return best
}
