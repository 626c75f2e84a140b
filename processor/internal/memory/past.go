package memory

import (
	"math"
	"strconv"
	"time"
)

// Past is what a memory holds, for drawing.
type Past struct {
	Slots []Slot // oldest first, without the empty ones
	Step  time.Duration
}

// Slot is one of them. Its numbers have no more digits than the memory keeps.
type Slot struct {
	First     int64   // its first tick, in local time
	Mean      float64 // of its values so far
	Expected  float64 // NaN where there is nothing to go by
	Rewritten bool    // for good, by a change that was accepted later, so Mean is not what the stream did
}

// Past returns the slots. What was expected of each is not kept, so it is worked out again from the slots before it,
// by the guess that is chosen now. That knows of no time away but the present one.
func (m *Memory) Past(c *Calendar, noise Noise) Past {
	past := Past{Step: time.Duration(c.slot)}
	if m.slots.unit == 0 || m.chosen >= guesses { // it has not started, or is garbled
		return past
	}
	first := m.at - weeks*7*SlotsADay + 1 // the ring's few older ones may be from just before the clocks went back
	needs := [guesses]int64{0, c.perDay, 7 * c.perDay}[m.chosen]
	replay := replay{Memory: *m, limit: float64(outlier * noise.Spread)}
	replay.level, replay.levelSlots = math.NaN(), 0
	for i := range int64(weeks * 7 * SlotsADay) {
		slot := first + i
		mean, ok := m.slots.get(slot)
		if slot == m.at && m.count > 0 {
			mean, ok = m.sum/float64(m.count), true
		}
		measured, known := m.rewrites.measured(slot-m.born, mean, ok)
		if !known || slot < m.born {
			continue
		}
		recalled := replay.guessAt(c, m.chosen, slot)
		if m.born < first && i < needs { // what it went by then is forgotten
			recalled = math.NaN()
		}
		expected := m.rewrites.expected(slot-m.born, recalled+replay.trend)
		past.Slots = append(past.Slots, Slot{
			First: c.firstTick(slot), Mean: m.slots.tidy(measured), Expected: m.slots.tidy(expected),
			Rewritten: slot-m.born < int64(m.rewrites.lost),
		})
		if ok && (!m.away || slot < m.left) {
			replay.learn(mean, recalled)
		}
	}
	return past
}

// replay is a memory whose level and trend are learned again, as follow learned them.
type replay struct {
	Memory
	trend, limit float64
}

func (r *replay) learn(mean, recalled float64) {
	if !math.IsNaN(recalled) {
		r.trend += Clip(mean-recalled-r.trend, r.limit) / trendSpan
	}
	if r.levelSlots == 0 {
		r.level = mean
	}
	r.levelSlots = min(r.levelSlots+1, levelSpan)
	r.level += Clip(mean-r.level, r.limit+math.Abs(r.trend)) / float64(r.levelSlots)
}

// tidy returns the shortest decimal that a code cannot tell from the mean.
func (s *slots) tidy(mean float64) float64 {
	tolerance := (s.unit + math.Abs(mean-s.origin)) / (2 * precision)
	if math.Abs(mean) <= tolerance {
		return 0
	}
	for digits := 1; digits < 17 && !math.IsNaN(mean); digits++ {
		short, err := strconv.ParseFloat(strconv.FormatFloat(mean, 'g', digits, 64), 64)
		if err == nil && math.Abs(short-mean) <= tolerance {
			return short
		}
	}
	return mean
}
