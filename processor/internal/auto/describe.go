package auto

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/memory"
)

// pattern is a kind of change, as Explanation names it.
type pattern uint8

const (
	patternSpike pattern = iota
	patternShift
	patternDrift
	patternStuck
	patternQuiet
	patternNoisy
	patternAbsence
)

var patternNames = [...]string{"spike", "shift", "drift", "stuck", "quiet", "noisy", "absence"}

// longestSpike is the ticks after which a spike that goes on is a shift.
const longestSpike = 3

// description says what a finding found.
type description struct {
	pattern   pattern
	expected  float64
	departure float64 // its sign is the direction
}

func (s *State) describe(r *reading, f *finding) description {
	what := description{pattern: patternShift, expected: r.value - f.departure, departure: f.departure}
	switch f.view {
	case viewError, viewFall:
		if math.Abs(memory.Agreed(s.recent.misses[0], s.recent.misses[1])) <= math.Abs(r.miss)/2 {
			what.pattern = patternSpike
		}
	case viewStill:
		what.pattern = patternQuiet
		if 2*float32(s.recent.repeats) > s.recent.still {
			what.pattern = patternStuck
		}
	case viewAbsence:
		what.pattern = patternAbsence
		_, what.expected = s.memory.Absence()
	case viewDrift:
		what.pattern = patternDrift
	case viewShift:
		if s.shifts.noisy(r) {
			what.pattern = patternNoisy
		} else {
			what.departure = s.shifts.leader().mean()
		}
	}
	return what
}

// tell makes the description the episode's.
func (e *episode) tell(what description) {
	e.pattern, e.expected, e.direction = what.pattern, what.expected, sign(what.departure)
}

// onset returns for about how many ticks a view has seen what it found.
func (d *Detector) onset(s *State, v view) int64 {
	switch v {
	case viewStill:
		return int64(s.recent.still) + 1
	case viewLevel:
		return 3
	case viewAbsence:
		return 2 * d.calendar.TicksASlot()
	case viewDrift:
		return d.calendar.PerDay() * d.calendar.TicksASlot()
	case viewShift:
		return int64(s.shifts.leader().run)
	}
	return 1
}

func sign(x float64) int8 {
	var negative int8 // so that there is no branch
	if x < 0 {
		negative = 1
	}
	return 1 - 2*negative
}

// Explanation has the fields of the package detector's.
type Explanation struct {
	Learning         bool
	Expected, Spread float64
	Direction        int
	Since            int64
	Pattern          string
	Accepted         bool
}

// Explain describes the stream as its last Step left it.
func (s *State) Explain() Explanation {
	e := &s.episode
	why := Explanation{Expected: e.expected, Spread: e.spread, Direction: int(e.direction), Since: e.since, Accepted: e.accepted}
	if s.noise.age == 0 { // it has yet to step, or to do so since version 1
		why.Expected, why.Spread = math.NaN(), math.NaN()
	}
	if e.phase >= reported {
		why.Pattern = patternNames[e.pattern]
	}
	return why
}
