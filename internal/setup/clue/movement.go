package clue

// Movement is how the values of one series move.
type Movement int

// The movements.
const (
	Unknown  Movement = iota // too few values to tell
	Flag                     // constant at 0 or 1, as a healthy error count is
	Constant                 // at anything else, as a size is
	Sequence                 // it rises by the same step each time, as an uptime does
	Counter
	Gauge

	movements
)

// MinSteps keeps noise from passing for a counter: eight rises in a row have a chance of 1 in 362,880.
const MinSteps = 8

type steps struct{ all, rises, falls, resets, same int }

func stepsOf(values []float64) (s steps) {
	for i := 1; i < len(values); i++ {
		s.all++
		switch step := values[i] - values[i-1]; {
		case step > 0:
			s.rises++
			if step == values[1]-values[0] {
				s.same++
			}
		case step < 0 && values[i] >= 0 && values[i] < values[i-1]/2:
			s.resets++
		case step < 0:
			s.falls++
		}
	}
	return s
}

// MovementOf judges a series' values, in the order of their times. A total's name makes it a counter at its first
// rise, and excuses a few restarts. A level's name makes it a gauge however long it rises.
func MovementOf(values []float64, naming Naming) Movement {
	s := stepsOf(values)
	falls, resets, rises := 0, 1+s.rises/20, MinSteps
	if naming == OfTotal {
		falls, resets, rises = 1+s.rises/20, 1+s.rises/4, 1
	}
	still := s.rises+s.falls+s.resets == 0
	switch {
	case s.falls > falls || s.resets > resets:
		return Gauge
	case still && s.all < MinSteps:
		return Unknown
	case still && (values[0] == 0 || values[0] == 1):
		return Flag
	case still:
		return Constant
	case s.rises < rises || values[0] < 0:
		return Unknown
	case naming == OfLevel:
		return Gauge
	case s.same == s.all && naming != OfTotal:
		return Sequence
	}
	return Counter
}

// Tally counts series by their movement.
type Tally [movements]int

// Rising counts the series that only rise.
func (t Tally) Rising() int { return t[Counter] + t[Sequence] }

// Counts reports whether the series, which are those of one metric, are counters. One that falls outweighs several that
// rise, since a gauge may rise for a while.
func (t Tally) Counts() bool { return t.Rising() > 4*t[Gauge] }

// Wanders reports whether the series, which are those of one metric, are gauges.
func (t Tally) Wanders() bool { return t[Gauge] > t.Rising() }
