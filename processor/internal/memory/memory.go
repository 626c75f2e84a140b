// Package memory keeps three weeks of a stream's past, and says from them what is normal for it now.
//
// It has three guesses at each slot's mean: the stream's level, the median of the same slot on the last
// five days, and the median of the same slot in the last three weeks. It uses the one that has missed
// least. Medians keep a sharp shape, and keep an incident out of tomorrow.
package memory

import (
	"math"
	"slices"
	"unsafe"
)

// The guesses, simplest first.
const (
	flat = iota
	daily
	weekly
	guesses
)

const (
	days = 5 // the fewest whose median outvotes a weekend

	// Spans of running means, in slots.
	levelSpan = days * SlotsADay
	trendSpan = SlotsADay / 2
	weekSpan  = 7 * SlotsADay

	// outlier is the most spreads by which one slot pulls at the level or a trend.
	outlier = 4.0
	// handicap is how much more than a simpler guess one with no past of its own is taken to miss.
	handicap = 1.05
)

// Noise is how much a stream varies at its level, in its own unit. Both sizes are above 0.
type Noise struct {
	Spread float64 // the standard deviation about its normal
	Step   float64 // the mean change from one value to the next
}

// Memory is one stream's past. It holds no pointer, so it can be kept in a row. What every step touches comes first.
type Memory struct {
	at            int64   // the open slot
	normal        Normal  // at its middle
	before, after float64 // how the normal changes from the last slot, and to the next
	sum, steps    float64 // of its values, and of their changes
	count         uint32
	signed        uint16 // for so many more slots it remembers a negative value
	chosen        uint8
	away          bool  // the stream has left its normal, which therefore stands still
	mixed         bool  // the open slot has values from when it was away
	born, left    int64 // its first slot, and that in which it last left its normal
	swing         float64
	absence       absence
	guesses       [guesses]guess
	level         float64
	levelSlots    float32 // how many slots level is the mean of
	closed        float32 // how many slots swing and each regret are the mean of
	law           law
	slots         slots
	rewrites      rewrites
}

// BusyWords is how many words at the start of a Memory every step may touch.
const BusyWords = int(unsafe.Offsetof(Memory{}.level) / 8)

type guess struct {
	recalled float64 // for the open slot
	trend    float64 // by how much slots have exceeded what it recalled, of late
	offset   float64 // the trend, as it last was while the stream was normal
	regret   float64 // by how much more it has missed than the best guess of each slot
}

// Normal is what a stream does at one tick.
type Normal struct {
	Expected  float64
	Low, High float64 // what it does within a slot of this time, so that a shape may come early or late
	Gain      float64 // its noise, as a multiple of that at its level
}

// Start begins the memory of a stream at this level.
func (m *Memory) Start(c *Calendar, now Moment, level float64, noise Noise) {
	*m = Memory{at: now.Slot, born: now.Slot, level: level, levelSlots: 1}
	m.slots.origin, m.slots.unit = level, noise.Step
	m.slots.erase(0, kept)
	m.recall(c, noise)
}

// Expect returns the normal at this moment. When the clocks go back, the slots that come again are replaced.
func (m *Memory) Expect(c *Calendar, now Moment, noise Noise) Normal {
	if now.Slot != m.at {
		m.close(c, noise)
		m.slots.erase(m.at+1, now.Slot+1)
		m.at = now.Slot
		m.recall(c, noise)
	}
	normal, slope := m.normal, m.after
	if now.offset < 0 {
		slope = m.before
	}
	normal.Expected += float64(now.offset * slope)
	return normal
}

// Add learns the value of the moment last given to Expect. Step is the size of its change from the last.
func (m *Memory) Add(c *Calendar, now Moment, value, step float64, noise Noise) {
	m.sum += value
	m.steps += step
	m.count++
	if value < 0 {
		m.signed = kept
	}
	if now.last {
		m.close(c, noise)
	}
}

// Days returns the age of the memory.
func (m *Memory) Days(c *Calendar) float64 { return float64(m.at-m.born) / float64(c.perDay) }

// Full reports whether the memory is as old as all that it keeps.
func (m *Memory) Full(c *Calendar) bool { return m.Days(c) >= weeks*7 }

// Signed reports whether the stream has been negative, so that 0 is no floor for it.
func (m *Memory) Signed() bool { return m.signed > 0 }

// Swing returns how far the stream's slots usually lie from its level.
func (m *Memory) Swing() float64 { return m.swing }

// Drift returns how far the stream has crept from what it did on earlier days, and what that was.
func (m *Memory) Drift() (drift, from float64) {
	drift = m.guesses[m.chosen].trend
	if m.chosen == weekly { // one week may well be busier than the last
		drift = Clip(drift, math.Abs(m.guesses[daily].trend))
	}
	return drift, m.guesses[m.chosen].recalled
}

// guessAt returns a guess at a slot's mean. Where it has no past to go by, that is the next simpler one's.
func (m *Memory) guessAt(c *Calendar, kind uint8, slot int64) float64 {
	if kind == flat {
		return m.level
	}
	lag, count := c.perDay, days
	if kind == weekly {
		lag, count = 7*c.perDay, weeks
	}
	newest := slot - lag
	if m.away && newest >= m.left {
		newest -= ((newest-m.left)/lag + 1) * lag
	}
	return m.slots.median(newest, m.at-kept+1, lag, count, m.guessAt(c, kind-1, slot))
}

// recall chooses a guess, and sets the open slot's normal by it.
func (m *Memory) recall(c *Calendar, noise Noise) {
	m.chosen = flat
	for kind := range uint8(guesses) {
		m.guesses[kind].recalled = m.guessAt(c, kind, m.at)
		if m.guesses[kind].regret < m.guesses[m.chosen].regret {
			m.chosen = kind
		}
	}
	g := &m.guesses[m.chosen]
	last, next := g.recalled, g.recalled
	if c.perDay == SlotsADay { // coarser neighbours are too far off to excuse a value
		last, next = m.guessAt(c, m.chosen, m.at-1), m.guessAt(c, m.chosen, m.at+1)
	}
	m.before, m.after = g.recalled-last, next-g.recalled
	m.normal = Normal{
		Expected: g.recalled + g.offset,
		Low:      min(last, g.recalled, next) + min(g.offset, 0),
		High:     max(last, g.recalled, next) + max(g.offset, 0),
		Gain:     1,
	}
	if m.chosen != flat && !m.Signed() {
		busiest := m.normal.Expected + max(0, -m.before/2, m.after/2)
		m.normal.Gain = m.law.gain(m.load(busiest, noise))
	}
}

// load returns a value as a multiple of the level.
func (m *Memory) load(value float64, noise Noise) float64 {
	return (max(value, 0) + noise.Step) / (max(m.level, 0) + noise.Step)
}

// close stores the open slot, if it has any value, and learns from it.
func (m *Memory) close(c *Calendar, noise Noise) {
	if m.count == 0 {
		return
	}
	mean := m.sum / float64(m.count)
	if !m.slots.suits(m.level, noise.Step) {
		m.slots.recode(m.level, noise.Step, m.at, func(_ int64, mean float64) float64 { return mean })
	}
	m.slots.set(m.at, mean)
	m.closed = min(m.closed+1, weekSpan)
	m.compare(c, mean)
	if m.mixed {
		m.absence = absence{}
	} else {
		recalled := m.guesses[m.chosen].recalled
		m.absence.add(c, Agreed(mean-m.normal.Expected, mean-recalled), recalled-m.level, m.normal.Expected)
		m.follow(mean, noise)
	}
	m.sum, m.steps, m.count = 0, 0, 0
	m.mixed = false
	m.signed = max(m.signed, 1) - 1
}

// compare scores the guesses. By regret, a slot that all of them miss counts for nothing.
func (m *Memory) compare(c *Calendar, mean float64) {
	var misses [guesses]float64
	for kind, g := range m.guesses {
		misses[kind] = math.Abs(mean - g.recalled - g.offset)
	}
	least := min(misses[flat], misses[daily], misses[weekly])
	if m.away && least == slices.Min(misses[:m.chosen+1]) {
		return // an incident may show a shape that is yet to be learned, but is no proof that there is none
	}
	for kind, needs := range [guesses]int64{0, c.perDay, 7 * c.perDay} {
		g := &m.guesses[kind]
		if kind != flat && m.at-m.born < needs {
			g.regret = handicap * m.guesses[kind-1].regret
		} else {
			g.regret += (misses[kind] - least - g.regret) / float64(m.closed)
		}
	}
}

// follow moves the trends towards a slot's mean, and the normal too unless the stream is away from it.
func (m *Memory) follow(mean float64, noise Noise) {
	limit := float64(outlier * noise.Spread)
	for kind := range m.guesses {
		g := &m.guesses[kind]
		g.trend += Clip(mean-g.recalled-g.trend, limit) / trendSpan
		if !m.away {
			g.offset = g.trend
		}
	}
	if m.away {
		return
	}
	if !m.Signed() {
		m.law.learn(m.load(m.normal.Expected, noise), m.steps/float64(m.count)/noise.Step)
	}
	m.swing += (math.Abs(mean-m.level) - m.swing) / float64(m.closed)
	m.levelSlots = min(m.levelSlots+1, levelSpan)
	m.level += Clip(mean-m.level, limit+math.Abs(m.guesses[flat].offset)) / float64(m.levelSlots)
}
