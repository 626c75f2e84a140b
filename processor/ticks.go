package processor

import (
	"math"
	"time"
)

// ticks numbers the ticks of one length, in nanoseconds. Tick 0 starts at the Unix epoch.
type ticks int64

// Tick numbers beyond every real one, with room to add a few without overflow.
const (
	noTick  = math.MinInt64 / 2
	anyTick = math.MaxInt64 / 2
)

// Event times lie in the years 1780 to 2160, so that a grace or a tick can be added without overflow.
const maxEventTime = 6e18

// unsetClock is the start of 1980. An earlier time most likely comes from a clock that was never
// set and counts from the epoch, so it gives way to any later one.
const unsetClock = 315532800 * int64(time.Second)

// of returns the tick that holds the time.
func (length ticks) of(nanos int64) int64 {
	tick := nanos / int64(length)
	if nanos%int64(length) < 0 {
		tick--
	}
	return tick
}

func (length ticks) start(tick int64) int64 { return tick * int64(length) }

// firstFrom returns the first tick that starts at the time or after it.
func (length ticks) firstFrom(t time.Time) int64 { return length.of(eventTime(t)-1) + 1 }

// eventTime returns the time in nanoseconds, or the nearer limit where it lies beyond every event time.
func eventTime(t time.Time) int64 {
	const limit = maxEventTime + 1
	return max(-limit, min(int64(t.Sub(time.Unix(0, 0))), limit)) // Sub saturates, where UnixNano would overflow
}

// covering returns the fewest ticks that last as long as d.
func (length ticks) covering(d time.Duration) int64 { return length.of(int64(d)-1) + 1 }

// time returns the start of the tick, or the zero time for noTick.
func (length ticks) time(tick int64) time.Time {
	if tick <= noTick {
		return time.Time{}
	}
	return time.Unix(0, length.start(tick)).UTC()
}
