package incident

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

// Way is one way in which an incident can be strong. Each is ranked apart, like with like: in one ranking of
// them all, idle machines that wake would outdo every outage.
type Way uint8

// The ways. A size in any of them is the log of a ratio, and 0 where it does not apply.
const (
	Fall      Way = iota // a busy stream has fallen towards zero
	Rise                 // a busy stream has risen beyond its range
	Departure            // a stream is far from what was expected
	Evidence             // a test is very sure
	Silence              // streams have stopped
	Breadth              // many groups stir at once
	ways
)

// Sizes holds a size in each way.
type Sizes [ways]float64

// wayOf describes the ways.
var wayOf = [ways]struct {
	name  string
	share float64 // of the pages, where every way has incidents enough for its own
	least float64 // a smaller size is none
	// The prior is a day in which there is one incident of size daily, and e times fewer for each further width.
	daily, width float64
}{
	Fall:      {"fall", 0.35, 0.2, 0.6, 0.2},
	Rise:      {"rise", 0.35, 0.2, 0.6, 0.2},
	Departure: {"departure", 0.04, 0, 1.4, 0.3},
	Evidence:  {"evidence", 0.04, 0, 9, 3},
	Silence:   {"silence", 0.07, 0, 0.69, 0.5},
	Breadth:   {"breadth", 0.15, 0, 1.8, 0.25},
}

// String returns the way's name.
func (w Way) String() string { return wayOf[w].name }

const (
	pastDays = 35
	// steps is into how many steps a width is cut. Sizes within one step are equally strong.
	steps = 16
	// The tail beyond the strongest incident is fitted to so many of the strongest, and the prior's width counts as
	// priorExcesses of them.
	tailIncidents = 8
	priorExcesses = 2
	// The past is searched, day by day, only until so many as strong are found. So a quiet month is no licence for a
	// bad day's pages, and a bad week deafens the monitor for no longer than a week.
	enough = 8
	// The prior's day shrinks once a monitor has had about so many incidents. It would otherwise be spent again at each
	// record that a busy new monitor sets.
	priorIncidents = 8
)

// grade is a size in whole steps, counted from 1. It is 0 for none.
type grade int

func (w Way) grade(size float64) grade {
	const highest = 1 << 12
	if !(size > wayOf[w].least) {
		return 0
	}
	return grade(min(size/wayOf[w].width*steps, highest)) + 1
}

// past is how strong the monitor's incidents have been, the open ones included.
type past struct {
	dayTicks int64
	days     []day // in which a tick was decided, oldest first
}

type day struct {
	first, last int64 // ticks
	incidents   int
	total       [ways]int     // of those, how many have a size in each way
	strongest   [ways][]tally // how many incidents reached each grade and no higher; the highest grade first
}

type tally struct {
	grade grade
	count int
}

// reach makes the tick a part of the past.
func (p *past) reach(tick int64) {
	if n := len(p.days); n > 0 && tick < p.days[n-1].first+p.dayTicks {
		p.days[n-1].last = max(p.days[n-1].last, tick)
		return
	}
	p.days = append(slices.Delete(p.days, 0, max(0, len(p.days)+1-pastDays)), day{first: tick, last: tick})
}

// dayOf returns the day of a tick that was reached, or a day to throw away if that is no longer kept.
func (p *past) dayOf(tick int64) *day {
	for i := range slices.Backward(p.days) {
		if p.days[i].first <= tick {
			return &p.days[i]
		}
	}
	return &day{}
}

// count changes how many incidents of the day have the grade as their highest.
func (d *day) count(w Way, g grade, by int) {
	if g == 0 {
		return
	}
	i, found := slices.BinarySearchFunc(d.strongest[w], g, func(t tally, g grade) int { return int(g - t.grade) })
	if !found {
		d.strongest[w] = slices.Insert(d.strongest[w], i, tally{grade: g})
	}
	d.strongest[w][i].count += by
	if d.strongest[w][i].count <= 0 {
		d.strongest[w] = slices.Delete(d.strongest[w], i, i+1)
	}
	d.total[w] += by
}

// onceIn returns in how many ticks the monitor has had one incident as strong as one of this grade, which the past
// does not hold yet.
func (p *past) onceIn(w Way, g grade) float64 {
	days, found := p.lookBack(w, g)
	if found >= enough {
		return ticksOf(days) / asStrong(days, w, float64(found))
	}
	rank := float64(found) + 1
	if found == 0 {
		rank = p.beyondAll(w, g)
	}
	priorTicks := float64(p.dayTicks) * priorIncidents / (priorIncidents + incidentsOf(days))
	priorAsStrong := portable.Exp(wayOf[w].daily/wayOf[w].width - float64(float64(g)/steps))
	return (ticksOf(days) + priorTicks) / (asStrong(days, w, rank) + priorAsStrong)
}

// lookBack returns the last days that have enough incidents of the grade or a higher one, or else all, and how many they have.
func (p *past) lookBack(w Way, g grade) (days []day, found int) {
	from := len(p.days)
	for from > 0 && found < enough {
		from--
		for _, t := range p.days[from].strongest[w] {
			if t.grade < g {
				break
			}
			found += t.count
		}
	}
	return p.days[from:], found
}

func ticksOf(days []day) (ticks float64) {
	for i := range days {
		ticks += float64(days[i].last - days[i].first + 1)
	}
	return ticks
}

func incidentsOf(days []day) (incidents float64) {
	for i := range days {
		incidents += float64(days[i].incidents)
	}
	return incidents
}

// asStrong returns how many incidents are as strong, in any way, as the one of this rank in its own. Each other
// way has so many as its share allows, or all that it has had, so a way with no incidents takes no pages from the rest.
func asStrong(days []day, w Way, rank float64) float64 {
	var total [ways]int
	for i := range days {
		for other := range ways {
			total[other] += days[i].total[other]
		}
	}
	n := rank
	for other := range ways {
		if other != w {
			n += min(float64(total[other]), rank*wayOf[other].share/wayOf[w].share)
		}
	}
	return min(n, incidentsOf(days))
}

// beyondAll returns the rank, below 1, of a grade that no incident has reached: the chance that one which passes the
// strongest goes so much further. That is exact where ratios have a Pareto tail, with the width fitted to the strongest few.
func (p *past) beyondAll(w Way, g grade) float64 {
	var top []grade
	for i := range p.days {
		before := len(top)
		for _, t := range p.days[i].strongest[w] {
			room := before + tailIncidents + 1 - len(top)
			top = append(top, slices.Repeat([]grade{t.grade}, min(t.count, room))...)
		}
	}
	if len(top) == 0 {
		return 0
	}
	slices.Sort(top)
	top = top[max(0, len(top)-tailIncidents-1):]
	excesses := float64(priorExcesses * steps)
	for _, above := range top {
		excesses += float64(above - top[0])
	}
	return portable.Pow(1+float64(g-top[len(top)-1])/excesses, -float64(priorExcesses+len(top)-1))
}
