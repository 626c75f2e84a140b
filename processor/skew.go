package processor

import (
	"math"
	"time"
)

// skew is how far the changes of the clocks have moved a stream's local calendar ahead of its ticks.
//
// It counts from the stream's first value, and not from UTC. So what a stream has learned stays in its
// place when the zone is added, changed or removed.
type skew struct {
	tick    int64 // of the last value tested
	seconds int32
	started bool // false until a value has been tested
}

// localTime knows a zone's offset from UTC around the tick that is being closed.
type localTime struct {
	zone        *time.Location
	ticks       ticks
	tickSeconds float64

	offset      int   // in seconds
	from, until int64 // the ticks that start under that offset are at least those in [from, until)
}

func newLocalTime(p *plan) localTime {
	return localTime{zone: p.zone, ticks: p.ticks, tickSeconds: p.Tick.Seconds(), until: noTick}
}

// moveTo takes the tick that is being closed, which is later than the one before.
func (l *localTime) moveTo(tick int64) {
	if tick < l.until {
		return
	}
	l.offset = l.offsetAt(tick)
	l.from = noTick
	l.until = anyTick
	start, end := l.ticks.time(tick).In(l.zone).ZoneBounds()
	if !start.IsZero() {
		l.from = l.ticks.firstFrom(start)
	}
	if !end.IsZero() {
		l.until = l.ticks.firstFrom(end)
	}
}

func (l *localTime) offsetAt(tick int64) int {
	_, offset := l.ticks.time(tick).In(l.zone).Zone()
	return offset
}

// follow brings a stream's skew to the tick that is being closed, and returns it in ticks.
func (l *localTime) follow(s *skew, tick int64) int64 {
	if s.started && s.tick < l.from {
		s.seconds += int32(l.offset - l.offsetAt(s.tick))
	}
	s.tick = tick
	s.started = true
	return l.inTicks(s.seconds)
}

// skewAt returns what follow did at an earlier tick, if the zone was the same.
func (l *localTime) skewAt(s *skew, tick int64) int64 {
	return l.inTicks(s.seconds - int32(l.offsetAt(s.tick)-l.offsetAt(tick)))
}

func (l *localTime) inTicks(seconds int32) int64 {
	if seconds == 0 {
		return 0
	}
	return int64(math.Round(float64(seconds) / l.tickSeconds))
}
