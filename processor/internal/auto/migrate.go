package auto

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/baseline"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/memory"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/tail"
)

// StateV1 is version 1 of State.
//
//nolint:unused // every field is part of the stored layout
type StateV1 struct {
	evidence, burst float64
	since           int64
	direction, calm int16
	burstRun        int32
	shifts, bursts  struct{ count, excess, peak float64 }
	precedent       struct {
		count, rough, away                float64
		errorPower, roughPower, awayPower float64
		roughPeaks, awayPeaks             tail.Peaks
	}
}

const (
	// roughToErrorV1 is about how much higher viewError peaks than version 1's mean of the errors did.
	roughToErrorV1 = 2.0
	// trustedV1 is how many values the baseline's spread counts as, at most. It is about cycles that the memory has yet to learn.
	trustedV1 = 200
	// leastWanderV1 is the peak of a CUSUM that version 1 counted its excess from.
	leastWanderV1 = 8 / 1.5
)

// FromV1 keeps a stream's open episode, and its precedents for errors and shifts. Version 1 had no memory,
// which starts at the next step from the baseline's level.
func (d *Detector) FromV1(old *StateV1, s *State) {
	if old.evidence == 0 { // it never stepped
		return
	}
	s.recent.carried = true
	s.episode = episode{evidence: old.evidence, since: old.since, direction: int8(old.direction)}
	if old.evidence >= d.Bar {
		s.episode.phase, s.episode.pattern = resumed, patternShift
	}

	peaks := old.precedent.roughPeaks.Sizes()
	for i := range peaks {
		peaks[i] *= roughToErrorV1
	}
	s.precedent[viewError].Seed(d.pace, peaks, old.precedent.count)
	wander := leastWanderV1 + old.shifts.excess
	s.precedent[viewShift].Seed(d.pace, []float64{wander, wander, wander}, old.shifts.count)
	s.hour.age = uint32(min(old.precedent.count, math.MaxInt32))
}

// carryOn takes from the baseline what version 1 left to it: how far its spread can be trusted, and a shift
// that is under way.
func (s *State) carryOn(f *baseline.Forecast) {
	s.noise.age = max(1, min(s.hour.age, trustedV1))
	shift := &s.shifts.up
	if f.Shift < 0 {
		shift = &s.shifts.down
	}
	*shift = cusum{log: float32(min(math.Abs(f.Shift), mostShift)), run: float32(f.Run), sum: float64(f.Run) * f.Departure}
}

// resume goes on with an episode that version 1 began.
func (d *Detector) resume(s *State, r *reading) {
	old := s.episode
	d.begin(s, r, &finding{}, reported)
	e := &s.episode
	e.since, e.direction, e.pattern = old.since, old.direction, old.pattern
	e.peak = old.evidence
	e.values = float32(max(1, min(float64(r.tick-old.since), episodeSpan)))
	e.byShift = math.Abs(r.departure) < far*r.spread
}

// vouch keeps the largest recent departure from the baseline's cycles. A stream from version 1 has learned
// those, and would otherwise be flagged for its first weekends as a new one is.
func (d *Detector) vouch(s *State, f *baseline.Forecast) {
	s.recent.vouched = max(math.Abs(f.Departure), s.recent.vouched*(1-0.5/float64(d.pace)))
	s.recent.carried = !s.memory.Full(&d.calendar)

	// Until the memory knows the day, it cannot tell that a stream with a cycle is back. The baseline can,
	// unless it has taken the change as its level.
	if f.Relearned && s.episode.open() {
		s.recent.relearned = max(-1, min(s.recent.relearned+sign(f.Shift), 1))
	}
	calm := math.Abs(f.Departure) < far*f.Spread && math.Abs(f.Shift) < leastShift
	s.recent.backByBaseline = calm && s.recent.relearned == 0 && s.memory.Days(&d.calendar) <= slowDays
}

// borneOut returns as much of a departure from the memory as the baseline vouches for.
func (p *recent) borneOut(departure float64) float64 {
	if p.carried {
		return memory.Clip(departure, p.vouched)
	}
	return departure
}
