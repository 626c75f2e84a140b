// Package precedent says how large a measure of a stream gets in the ordinary course of things.
package precedent

import (
	"math"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

const (
	// remembered is for how many hours a peak counts: over a week, so that what is weekly has a precedent.
	remembered = 240
	// spacing is how many hours there are to each peak that counts. Several incidents then do not move it.
	spacing = 10
	kept    = remembered / spacing

	fewest = 6 // peaks that a tail can be fitted to

	// leastWidth is added to a tail's, or peaks that tie would make the next size up infinitely rare.
	leastWidth = 0.02

	// wildest is the most units that a peak counts as, or one wild value would widen a tail until nothing passed it.
	wildest = 100.0

	// A young stream cannot wait for hours, so it takes a peak from each share of its age.
	youngShare = 1.0 / 32

	// longest is for how many hours one peak can be held open.
	longest = 24
)

// Pace is how many values count as an hour.
type Pace float64

// NewPace returns the pace of a tick. Where that is longer than an hour, each value counts as one.
func NewPace(tick time.Duration) Pace {
	return Pace(max(1, min(float64(time.Hour)/float64(tick), 1e6)))
}

// Due reports whether a stream of this age should give its next peak, having had so many values since the last.
func (pace Pace) Due(age, values uint32) bool {
	return float64(values) >= float64(pace) || float64(values) >= youngShare*float64(age)
}

// size is the upper half of a float64 that is not negative. It keeps the range of any unit, and the order.
type size uint32

func pack(x float64) size     { return size(math.Float64bits(x) >> 32) }
func (s size) value() float64 { return math.Float64frombits(uint64(s) << 32) }

// Peaks holds the highest of a measure's hourly peaks. The zero Peaks has seen nothing. It holds no
// pointer, so it can be kept in a row.
type Peaks struct {
	span  uint32 // values that the peaks were taken from
	clock uint8  // hours; only differences are used, so it may wrap
	held  uint8  // hours for which the next peak has been open
	count uint8
	rank  uint8      // of the unit, from 1
	sizes [kept]size // highest first
	born  [kept]uint8
}

// Add takes the highest of the latest values. While lasting, the peak stays open, so that one long excursion
// counts once: Add then returns false, and the caller carries the peak into the next hour.
func (p *Peaks) Add(pace Pace, peak float64, values uint32, lasting bool) (taken bool) {
	p.span = min(p.span+values, uint32(remembered*pace))
	if float64(values) >= float64(pace) {
		p.clock++
		p.expire()
	}
	taken = !lasting || p.held == longest
	if taken {
		p.held = 0
		p.insert(pack(peak))
	} else {
		p.held++
	}
	p.rank = min(p.count, uint8(max(spacing, float64(p.span)/float64(spacing*pace))))
	return taken
}

// Seed gives empty Peaks a past of so many values, with these peaks.
func (p *Peaks) Seed(pace Pace, peaks []float64, values float64) {
	for _, peak := range peaks {
		p.Add(pace, peak, 0, false)
	}
	p.span = uint32(min(values, float64(len(peaks))*spacing*float64(pace)))
}

func (p *Peaks) expire() {
	left := uint8(0)
	for i := range p.count {
		if p.clock-p.born[i] < remembered {
			p.sizes[left], p.born[left] = p.sizes[i], p.born[i]
			left++
		}
	}
	p.count = left
}

func (p *Peaks) insert(peak size) {
	if p.count == kept && peak < p.sizes[kept-1] {
		return
	}
	i := min(p.count, kept-1)
	for ; i > 0 && p.sizes[i-1] <= peak; i-- {
		p.sizes[i], p.born[i] = p.sizes[i-1], p.born[i-1]
	}
	p.sizes[i], p.born[i] = peak, p.clock
	p.count = min(p.count+1, kept)
}

// Unit returns the lowest peak that counts, or +Inf while there are too few to judge by. At first that is the size
// which one hour in ten has reached. A peak that expires leaves its place to the next hour's, so in the long run
// about one in five does.
func (p *Peaks) Unit() float64 {
	if p.rank < fewest {
		return math.Inf(1)
	}
	return p.sizes[p.rank-1].value()
}

// Record returns the highest peak but for one or two, which may have been incidents.
func (p *Peaks) Record() float64 {
	if p.count == 0 {
		return 0
	}
	return p.sizes[p.rank/spacing].value()
}

// Tail is a Pareto law for the peaks above the unit.
type Tail struct {
	Width    float64 // the mean of their logarithms, in units (Hill, 1975)
	Peaks    float64 // how many it was fitted to
	Interval float64 // values from one to the next
	Maturity float64 // how much of its usual past the unit is taken from, up to about 1
	Flat     bool    // the unit is lost in the slack, as in a stream that has seldom moved, so Width says nothing
}

// Tail fits the peaks above a finite Unit. Sizes are compared after adding slack, which must be positive:
// differences that are small beside it say little. The censored share of the highest peaks count only as being
// no lower than the rest.
func (p *Peaks) Tail(pace Pace, slack, censored float64) Tail {
	// One logarithm of a product is cheaper than many.
	product, scale := 1.0, 1/(p.Unit()+slack)
	highest := uint8(censored * float64(p.rank))
	for i := range p.rank - 1 {
		product *= min((p.sizes[max(i, highest)].value()+slack)*scale, wildest)
	}
	above, interval := float64(p.rank-1-highest), float64(p.span)/float64(p.rank)
	return Tail{
		Width: portable.Log(product)/above + leastWidth, Peaks: above,
		Interval: interval, Maturity: interval / float64(spacing*pace), Flat: p.Unit() <= slack,
	}
}

// Rarity says that one value in this many starts a peak whose logarithm, in units, is excess. It uses the
// predictive law, and not the fitted one, which would take a few peaks at their word far beyond the highest.
func (t Tail) Rarity(excess float64) float64 {
	width := t.Width
	if t.Flat {
		width = max(width, 1) // as heavy as Cauchy's
	}
	return t.Interval * portable.Pow(1+excess/(t.Peaks*width), t.Peaks)
}
