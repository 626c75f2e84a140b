package detector

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

// Evidence is a non-negative number of any size. The zero Evidence is 0.
//
// Ordinary sizes are plain floats, so that a step needs no logarithm; only beyond e^±300 does the
// number move to a log scale, where it can neither overflow nor round to 0.
type Evidence struct {
	plain float64 // the number itself, where log is 0
	log   float64 // its natural log, where that is beyond ±plainRange
}

const (
	plainRange = 300
	maxPlain   = 1.95e130 // just beyond e^plainRange
	minPlain   = 1 / maxPlain
)

// FromLog returns the evidence whose natural log is given.
func FromLog(log float64) Evidence {
	if math.Abs(log) <= plainRange {
		return Evidence{plain: portable.Exp(log)}
	}
	return Evidence{log: max(-math.MaxFloat64, min(log, math.MaxFloat64))}
}

// Log returns the natural log. It is always finite: exactly 0 gives the lowest float.
func (e Evidence) Log() float64 {
	if e.log != 0 {
		return e.log
	}
	return max(portable.Log(e.plain), -math.MaxFloat64)
}

// Float returns the number as a float, which is 0 or +Inf where it does not fit.
func (e Evidence) Float() float64 {
	if e.log != 0 {
		return portable.Exp(e.log)
	}
	return e.plain
}

// plus returns e + other.
func (e Evidence) plus(other Evidence) Evidence {
	if e.log == 0 && other.log == 0 {
		return Evidence{plain: e.plain + other.plain}
	}
	return e.plusLog(other)
}

func (e Evidence) plusLog(other Evidence) Evidence {
	a, b := e.Log(), other.Log()
	return FromLog(max(a, b) + portable.Log1p(portable.Exp(-math.Abs(a-b))))
}

// times returns e multiplied by a weight of ordinary size.
func (e Evidence) times(weight float64) Evidence {
	if e.log == 0 {
		return Evidence{plain: e.plain * weight}
	}
	return FromLog(e.log + portable.Log(weight))
}
