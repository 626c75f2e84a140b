package auto

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/precedent"
)

// teachingHours is for how long an episode adds to the precedents: enough for what recurs to become
// ordinary, and too little for one incident to become a unit.
const teachingHours = 6.0

// hour gathers the next peak of each view.
type hour struct {
	highest [views]float64
	units   [views]float64 // copies of the precedents', which lie in other cache lines
	values  uint32
	age     uint32 // values in all the hours so far
}

// remember adds what the views saw to their precedents.
func (d *Detector) remember(s *State, seen *sightings) {
	away := s.episode.open()
	if away && float64(s.episode.taught) >= teachingHours {
		return
	}
	h := &s.hour
	for v := range views {
		h.highest[v] = max(h.highest[v], seen.of[v].size)
	}
	h.values++
	if !d.pace.Due(h.age, h.values) {
		return
	}
	for v := range views {
		if v.slow() && !seen.slow {
			continue
		}
		// These two are sums, which stay high for hours after one event, and must not count against themselves.
		lasting := (v == viewDrift || v == viewShift) && (away || seen.of[v].size > h.units[v])
		if s.precedent[v].Add(d.pace, h.highest[v], h.values, lasting) {
			h.highest[v] = 0
		}
		h.units[v] = s.precedent[v].Unit()
	}
	h.age = min(h.age, math.MaxInt32) + h.values
	h.values = 0
	if away {
		s.episode.taught++
	}
}

// forgetPrecedents makes the stream a young one, for whose views nothing is ordinary yet.
func (s *State) forgetPrecedents() {
	s.hour = hour{}
	s.routine = precedent.Routine{}
	s.precedent = [views]precedent.Peaks{}
}
