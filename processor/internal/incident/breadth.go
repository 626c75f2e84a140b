package incident

import (
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/keyed"
)

const (
	// window is for how many ticks a stream that has stirred, or raised an alert, counts towards breadth.
	window = 3
	// Alerts are also counted over rolloutWindow, for a fault that reaches one group after another.
	rolloutWindow = 20
	// manyGroups is the fewest groups that make trouble wide.
	manyGroups = 5
	// Trouble is wide from wideAt standard deviations above the usual breadth, and until it is back under narrowAt.
	wideAt   = 4.0
	narrowAt = 2.0
	// priorTicks is how many ticks the rate that the detector promises counts as, in a new monitor's usual breadth.
	priorTicks = 30
	// wideWeight is what a tick of wide trouble counts for in the usual breadth. At 0, a fleet that has become noisier
	// would be in trouble for good.
	wideWeight = 0.1
)

// stir is a stream that has lately stirred, or raised an alert.
type stir struct {
	stream string
	unit   string // its group, or the stream itself where there are no groups
	tick   int64
	blame  float64
}

// breadth follows one sort of stir.
type breadth struct {
	window int64
	recent []stir // within the window, oldest first

	// What is usual.
	ticks      float64 // that it was learned from
	rate       float64 // the breadth, for each stream that can be judged
	dispersion float64 // the mean square of its deviation, which is 1 where streams stir independently
}

func newBreadth(window int64, chance float64) breadth {
	return breadth{window: window, rate: float64(window) * chance, dispersion: 1}
}

// expire drops the stirs that are out of the window.
func (b *breadth) expire(now int64) {
	b.recent = slices.DeleteFunc(b.recent, func(s stir) bool { return s.tick <= now-b.window })
	if len(b.recent) < cap(b.recent)/4 { // or a storm's room would be held for good
		b.recent = append([]stir(nil), b.recent...)
	}
}

// measure returns the number of recent stirs, and of their groups. No group counts for more than the
// manyGroups-th busiest, so fewer than that cannot make trouble wide however large they are.
func (b *breadth) measure() (stirs float64, groups int) {
	var byGroup keyed.Map[int]
	for _, s := range b.recent {
		byGroup.Set(s.unit, byGroup.Get(s.unit)+1)
	}
	counts := make([]int, 0, byGroup.Len())
	for _, n := range byGroup.All() {
		counts = append(counts, n)
	}
	limit := 1
	if len(counts) >= manyGroups {
		slices.Sort(counts)
		limit = counts[len(counts)-manyGroups]
	}
	for _, n := range counts {
		stirs += float64(min(n, limit))
	}
	return stirs, len(counts)
}

// step returns by how many standard deviations the breadth is above the usual, or 0 where few groups stir. It
// learns from a tick that was decided, with a memory of so many ticks, and far less while trouble is wide.
func (b *breadth) step(t *Tick, memory float64, wide bool) float64 {
	stirs, groups := b.measure()
	streams := float64(max(t.Judged, 1))
	usual := max(b.rate*streams, 1/memory)
	sd := math.Sqrt(max(b.dispersion, 1))
	deviation := deviance(stirs, usual)
	if t.Decided && t.Judged > 0 {
		b.ticks = min(b.ticks+1, memory)
		weight := 1 / (b.ticks + priorTicks)
		if wide {
			weight *= wideWeight
		}
		// One incident teaches no more than a tick at the threshold does, or it would hide the next.
		bound := math.Sqrt(usual) + float64(wideAt*sd/2)
		b.rate += float64((min(stirs, bound*bound)/streams - b.rate) * weight)
		above := max(0, min(deviation, wideAt*sd))
		b.dispersion += float64((float64(2*above*above) - b.dispersion) * weight) // half of all deviations are above 0
	}
	if groups < manyGroups {
		return 0
	}
	return deviation / sd
}

// deviance returns the signed root of the Poisson deviance, which is close to standard normal even for a small mean.
func deviance(count, mean float64) float64 {
	half := mean - count
	if count > 0 {
		half += float64(count * portable.Log(count/mean))
	}
	return math.Copysign(math.Sqrt(2*max(half, 0)), count-mean)
}
