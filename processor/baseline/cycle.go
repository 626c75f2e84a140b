package baseline

import (
	"math"
	"time"
)

const (
	dailySlots  = 48
	weeklySlots = 84

	// The weight of the latest day and week in their shapes.
	dailyGain  = 0.2
	weeklyGain = 0.3

	// A slot learns from misses of up to this many times the usual one.
	slotOutlier = 3

	// A cycle comes into use by about this much a slot, so that the forecast does not lurch.
	weightStep = 0.1
)

// calendar cuts a period into equal slots, none shorter than a tick.
type calendar struct {
	slots   int     // 0 where ticks are too coarse to show the period
	perTick float64 // slots
	ticks   float64 // in a period
}

func newCalendar(tick, period time.Duration, most int) calendar {
	if tick <= 0 || period/tick < 2 {
		return calendar{}
	}
	slots := int(min(period/tick, time.Duration(most)))
	return calendar{slots: slots, ticks: float64(period / tick), perTick: float64(tick) * float64(slots) / float64(period)}
}

// locate returns the tick's slot, counted from the epoch, and its offset from that slot's middle,
// between -1/2 and 1/2.
func (c calendar) locate(tick int64) (at int64, offset float64) {
	position := float64((float64(tick) + 0.5) * c.perTick)
	whole := math.Floor(position)
	return int64(whole), position - whole - 0.5
}

// wrap returns the place of slot at within a period of n slots. Times before 1970 are negative.
func wrap(at int64, n int) int { return (int(at%int64(n)) + n) % n }

// slot packs a cycle's height at one time, as the upper bits of a float64, with a count of visits.
// Unlike a float32, it has the range of any unit.
type slot uint32

const mostVisits = 7

func newSlot(height float64, visits int) slot {
	const half = (mostVisits + 1) << 31 // rounds to the nearest
	return slot((math.Float64bits(height)+half)>>32)&^mostVisits | slot(min(visits, mostVisits))
}

func (s slot) height() float64 { return math.Float64frombits(uint64(s&^mostVisits) << 32) }
func (s slot) visits() int     { return int(s & mostVisits) }

// cycle is a stream's way through the current slot of a period.
type cycle struct {
	at            int64
	sum, count    float64 // of the slot's values so far
	middle        float64 // the cycle's term at the middle of the slot
	before, after float64 // its slopes on either side
}

// fit is what a cycle needs only as it turns from one slot to the next.
type fit struct {
	offset         float64 // the level that the heights are measured from
	total, visited float64 // the sum and the number of the heights known
	miss, misses   float64 // the usual gap between a slot's mean and its height, and how many were seen
	trend          float64 // the mean of the last few heights
	weight         float64 // the share of the shape that the forecast uses
	xx, xy         float64 // the regression of what came on what the shape foretold
}

func (c *cycle) add(x float64) { c.sum, c.count = c.sum+x, c.count+1 }

func (c *cycle) value(offset float64) float64 {
	if offset < 0 {
		return c.middle + float64(offset*c.before)
	}
	return c.middle + float64(offset*c.after)
}

// turn learns the slot that has ended and enters slot at. Its terms come from earlier periods
// alone: a height that had just learned a shift would hide it. It returns how far the term has
// moved through a change of weight.
func (c *cycle) turn(f *fit, shape []slot, at int64, gain float64) (reweighed float64) {
	here := shape[wrap(at, len(shape))]
	previous, next := shape[wrap(at-1, len(shape))], shape[wrap(at+1, len(shape))]
	if c.count > 0 {
		f.learn(&shape[wrap(c.at, len(shape))], c.sum/c.count, float64(len(shape)), gain)
	}
	*c = cycle{at: at}
	if here.visits() == 0 {
		return 0
	}
	change, height := clip(f.earned()-f.weight, max(weightStep, 2/float64(len(shape)))), here.height()-f.total/f.visited
	f.weight += change
	weight := f.weight
	c.middle = weight * height
	if previous.visits() > 0 {
		c.before = weight * (here.height() - previous.height())
	}
	if next.visits() > 0 {
		c.after = weight * (next.height() - here.height())
	}
	return change * height
}

// earned returns how far the shape has proved right, from 0 to 1. The slope is stretched a little, so
// that noise gets exactly 0 and a clear cycle exactly 1.
func (f *fit) earned() float64 {
	return max(0, min(1.2*f.xy/(f.xx+float64(4*f.miss*f.miss)+tiny*tiny)-0.1, 1))
}

func (f *fit) learn(s *slot, mean, slots, gain float64) {
	local := min(4/slots, 0.25)
	if s.visits() == 0 {
		*s = newSlot(mean-f.offset, 1)
		f.total += s.height()
		f.visited++
		f.trend += float64((s.height() - f.trend) * max(1/f.visited, local))
		return
	}
	height := s.height()
	miss := mean - f.offset - height
	learned := miss
	f.misses++
	if f.misses > 8 {
		learned = clip(miss, slotOutlier*f.miss)
	}
	// The hundredth lets a shape that has never missed start to learn.
	size := min(math.Abs(miss), max(2*math.Abs(learned), math.Abs(miss)/100))
	f.miss += (size - f.miss) / min(f.misses, max(slots, 30))

	foretold := height - f.trend
	f.trend += float64(local * foretold)
	keep := 1 - 1/max(4*slots, 60)
	f.xx = float64(keep*f.xx) + float64(foretold*foretold)
	f.xy = float64(keep*f.xy) + float64(foretold*(foretold+clip(miss, float64(slotOutlier*f.miss)+math.Abs(foretold))))

	visits := s.visits() + 1
	*s = newSlot(height+float64(learned*max(gain, 1/float64(visits))), visits)
	f.total += s.height() - height
	// The offset takes the rest of a large miss. In the shape, a lasting change would come back as
	// a false step at the same time in each later period.
	f.offset += miss - learned + float64(local*learned)
}
