package precedent

import (
	"unsafe"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/memory"
)

// fading is what a day leaves of a peak: about half is left after a week.
const fading = 0.9

// Routine knows how large a measure gets at each time of day, as when a job runs. It goes by the second
// highest of the recent days, so that one incident is no routine. It holds no pointer, so it can be kept in a row.
type Routine struct {
	at      int64 // the open slot
	highest size  // in it
	usual   size  // around this time of day
	slots   [memory.SlotsADay]struct{ first, second size }
}

// BusyWords is how many words at the start of a Routine every step touches.
const BusyWords = int(unsafe.Offsetof(Routine{}.slots) / 8)

// Step returns the size that is routine in this slot, or half an hour to either side, and then learns x.
func (r *Routine) Step(slot, perDay int64, x float64) float64 {
	if slot != r.at {
		r.turn(slot, perDay)
	}
	r.highest = max(r.highest, pack(x))
	return r.usual.value()
}

func (r *Routine) turn(slot, perDay int64) {
	ofDay := func(slot int64) int64 { return (slot%perDay + perDay) % perDay }
	closed := &r.slots[ofDay(r.at)]
	closed.second = max(pack(fading*closed.second.value()), min(r.highest, closed.first))
	closed.first = max(pack(fading*closed.first.value()), r.highest)
	r.at, r.highest = slot, 0
	r.usual = r.slots[ofDay(slot)].second
	if perDay == memory.SlotsADay {
		r.usual = max(r.usual, r.slots[ofDay(slot-1)].second, r.slots[ofDay(slot+1)].second)
	}
}
