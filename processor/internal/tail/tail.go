// Package tail says how rare a large value is, from the largest peaks of a stream's own past.
package tail

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

const (
	kept = 12 // peaks remembered

	// Extremes come in clusters. Values within this many of a peak count as that peak, or one
	// incident would fill the list and hide every smaller one.
	cluster = 12

	// memory is how many values a peak is remembered for: four weeks at one a minute.
	memory = 40_000

	// lightest is the least tail index assumed, about that of a Gaussian's highest peaks. Without
	// it, peaks that tie would make the next value up infinitely rare.
	lightest = 0.12

	// A peak of this share of a value is a precedent for it.
	alike = 0.85

	// In a steady stream the peaks' mean age is half its past. Where it is under 1/recency, the
	// stream has become rougher, and its calm past no longer speaks for it.
	recency = 3
)

// Peaks holds the highest peaks of a non-negative series. The zero Peaks has seen nothing. It holds
// no pointer, so it can be kept in a row.
type Peaks struct {
	pending float64 // the highest value of the open cluster, which is not yet in the list
	floor   float64 // the lowest peak of a full list, else 0
	now     uint32  // values seen; only differences are used, so it may wrap
	span    uint16  // values seen, up to memory
	wait    uint8   // values since pending rose
	used    uint8
	peaks   [kept]peak // highest first
}

type peak struct {
	size uint32 // the upper half of a float64, which keeps the range of any unit
	born uint32
}

func (p peak) value() float64 { return math.Float64frombits(uint64(p.size) << 32) }

// Share returns the share of the past that the remembered peaks make up. A value for which Step
// returns 0 is no rarer than this.
func (t *Peaks) Share() float64 { return float64(t.used) / float64(t.span+1) }

// Sizes returns the remembered peaks, highest first.
func (t *Peaks) Sizes() []float64 {
	sizes := make([]float64, t.used)
	for i := range sizes {
		sizes[i] = t.peaks[i].value()
	}
	return sizes
}

// Step returns the rarity of x, such that one value in that many starts a peak as high, and then
// learns x. It returns 0 where x is below every remembered peak. Sizes are compared after adding
// slack, which must be positive: differences that are small beside it say little.
func (t *Peaks) Step(x, slack float64) (rarity float64) {
	if x > t.floor {
		rarity = t.rarity(x, slack)
		if x > t.pending {
			t.pending, t.wait = x, 0
		}
	}
	t.now++
	if t.span < memory {
		t.span++
	} else if t.now%64 == 0 {
		t.expire()
	}
	if t.pending > 0 || t.used < kept {
		// A short past cannot spare values, so clusters start narrow.
		t.wait++
		if uint16(t.wait) >= min(cluster, t.span/100) {
			t.insert()
		}
	}
	return rarity
}

// rarity fits a Pareto tail above the lowest peak (Hill, 1975). It uses the predictive law
// (1 + y/S)^-k, for a log excess y and k past ones that sum to S, and not the fitted one, which
// would take a dozen peaks at their word far beyond the highest.
func (t *Peaks) rarity(x, slack float64) float64 {
	if t.used < kept {
		return 0
	}
	const k = kept - 1
	base := t.floor + slack
	// One logarithm of a product is cheaper than a dozen. Should the product overflow, the tail is
	// taken as endless, which errs on the quiet side.
	product, scale, ages, higher := 1.0, 1/base, 0.0, 0.0
	for _, p := range t.peaks {
		product *= (p.value() + slack) * scale
		ages += float64(t.now - p.born)
		if p.value() >= alike*x {
			higher++
		}
	}
	past := max(min(float64(t.span+1), recency*ages/kept), kept)
	if t.floor < slack/8 {
		// The list reaches down to nothing, as in a stream that has seldom moved: there is no tail
		// to fit, so the rank must do.
		if x < t.floor+float64(slack/4) {
			return 0
		}
		return past / (higher + 1) * max(1, x/(t.peaks[0].value()+slack))
	}
	fitted := past / kept * portable.Pow(1+portable.Log((x+slack)/base)/max(portable.Log(product), lightest*k), k)
	if higher > 1 {
		// A metric with a ceiling hits it again and again, which no fitted tail expects.
		return min(fitted, past/higher)
	}
	return fitted
}

func (t *Peaks) insert() {
	p := peak{size: uint32(math.Float64bits(t.pending) >> 32), born: t.now}
	i := min(t.used, kept-1)
	for ; i > 0 && t.peaks[i-1].size < p.size; i-- {
		t.peaks[i] = t.peaks[i-1]
	}
	t.peaks[i] = p
	t.used = min(t.used+1, kept)
	t.pending = 0
	t.wait = 0
	t.floor = t.peaks[kept-1].value()
}

// expire forgets one old peak. The next highest was not kept, so a little under the lowest stands
// in for it.
func (t *Peaks) expire() {
	for i, p := range t.peaks {
		if t.now-p.born > memory {
			copy(t.peaks[i:], t.peaks[i+1:])
			t.peaks[kept-1] = peak{size: uint32(math.Float64bits(0.95*t.floor) >> 32), born: t.now - memory/2}
			t.floor = t.peaks[kept-1].value()
			return
		}
	}
}
