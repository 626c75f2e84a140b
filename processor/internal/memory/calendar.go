package memory

import "time"

const (
	day = 24 * time.Hour

	// SlotsADay is how many slots a day has at most: half an hour is short enough for a sharp shape,
	// and three weeks of them fit in 2 KB.
	SlotsADay = 48
)

// Calendar divides local time into slots of half an hour, or of a tick where that is longer.
type Calendar struct {
	tick, slot int64 // in nanoseconds
	perDay     int64
	perSlot    float64 // 1 / slot
}

// NewCalendar returns the calendar for a tick. A tick of more than a day counts as a day.
func NewCalendar(tick time.Duration) Calendar {
	tick = min(tick, day)
	perDay := min(SlotsADay, int64(day/tick))
	slot := int64(day) / perDay
	return Calendar{tick: int64(tick), slot: slot, perDay: perDay, perSlot: 1 / float64(slot)}
}

// PerDay returns how many slots a day has.
func (c *Calendar) PerDay() int64 { return c.perDay }

// TicksASlot returns how many ticks a slot has, rounded down.
func (c *Calendar) TicksASlot() int64 { return c.slot / c.tick }

// firstTick returns the first tick that Locate puts in the slot.
func (c *Calendar) firstTick(slot int64) int64 {
	tick := slot * c.slot / c.tick
	if tick*c.tick < slot*c.slot {
		tick++
	}
	return tick
}

// Moment is a tick's place in the calendar.
type Moment struct {
	Slot   int64   // counted from the epoch
	offset float64 // of the tick's middle from the slot's, in slots
	last   bool    // the next tick lies in another slot
}

// Locate returns the place of a tick, which is counted from the epoch in local time.
func (c *Calendar) Locate(tick int64) Moment {
	slot, into := tick*c.tick/c.slot, tick*c.tick%c.slot
	if into < 0 {
		slot--
		into += c.slot
	}
	return Moment{Slot: slot, offset: float64(float64(into+c.tick/2)*c.perSlot) - 0.5, last: into+c.tick >= c.slot}
}
