package memory

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

const (
	weeks = 3 // the fewest whose median outvotes an incident

	// kept is how many slots are remembered: the weeks, and the neighbours of the oldest.
	kept = weeks*7*SlotsADay + 4

	// A mean is kept in 16 bits, as precision·asinh of its distance from the origin in units. Its error is
	// under a thousandth of the unit or of that distance, and the range is 10¹³ units.
	precision = 1024
	empty     = math.MinInt16
)

// slots holds the mean of each of the latest slots, in a ring.
type slots struct {
	origin, unit float64
	codes        [kept]int16
}

func index(slot int64) int64 { return (slot%kept + kept) % kept }

func (s *slots) encode(mean float64) int16 {
	return int16(math.Round(Clip(precision*portable.Asinh((mean-s.origin)/s.unit), math.MaxInt16)))
}

func (s *slots) decode(code int16) float64 {
	return s.origin + float64(s.unit*portable.Sinh(float64(code)/precision))
}

func (s *slots) set(slot int64, mean float64) { s.codes[index(slot)] = s.encode(mean) }

func (s *slots) get(slot int64) (mean float64, ok bool) {
	code := s.codes[index(slot)]
	return s.decode(code), code != empty
}

// erase empties the slots from first up to end.
func (s *slots) erase(first, end int64) {
	for slot := max(first, end-kept); slot < end; slot++ {
		s.codes[index(slot)] = empty
	}
}

// median returns the median of up to count slots, which lie lag apart from newest back to oldest. Of two middle
// ones it takes that nearer to otherwise, as their mean would be half an incident. Of none it returns otherwise.
func (s *slots) median(newest, oldest, lag int64, count int, otherwise float64) float64 {
	var sorted [days]int16
	n := 0
	for slot := newest; slot >= oldest && count > 0; slot -= lag {
		count--
		code := s.codes[index(slot)]
		if code == empty {
			continue
		}
		i := n
		for ; i > 0 && sorted[i-1] > code; i-- {
			sorted[i] = sorted[i-1]
		}
		sorted[i] = code
		n++
	}
	if n == 0 {
		return otherwise
	}
	upper := s.decode(sorted[n/2])
	if n%2 == 1 {
		return upper
	}
	lower := s.decode(sorted[n/2-1])
	if math.Abs(lower-otherwise) < math.Abs(upper-otherwise) {
		return lower
	}
	return upper
}

// suits reports whether the codes are still fine and wide enough for a stream of this level and noise.
func (s *slots) suits(level, noise float64) bool {
	return max(math.Abs(level-s.origin), s.unit) <= precision*noise && noise <= precision*s.unit
}

// recode takes a new origin and unit. It passes the mean of each slot up to now through change.
func (s *slots) recode(origin, unit float64, now int64, change func(slot int64, mean float64) float64) {
	old := *s
	s.origin, s.unit = origin, unit
	for slot := now - kept + 1; slot <= now; slot++ {
		if mean, ok := old.get(slot); ok {
			s.set(slot, change(slot, mean))
		}
	}
}

// Clip returns x, or the nearer of ±limit where it lies beyond them.
func Clip(x, limit float64) float64 { return max(-limit, min(x, limit)) }

// Agreed returns how far both a and b reach from 0: the smaller, or 0 where their signs differ.
func Agreed(a, b float64) float64 { return max(0, min(a, b)) + min(0, max(a, b)) }
