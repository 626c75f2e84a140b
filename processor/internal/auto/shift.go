package auto

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

const (
	// mostShift bounds a CUSUM's log evidence. It is beyond the threshold of any fleet.
	mostShift = 60.0
	// leastShift is the log evidence from which it counts: real streams pass less far more often than noise does.
	leastShift = 5.5
	// beyondShare is how much of the rest counts, for the same reason.
	beyondShare = 0.8

	// Independent scores seldom take the log evidence beyond steadyPeak, or the baseline's Drift beyond
	// steadyDrift. A stream that has is not clean, and its log evidence is scaled down.
	steadyPeak  = 6.0
	steadyDrift = 2.0

	// wider is the gain in spread that the third CUSUM looks for.
	wider = 2.5
)

var logWider = portable.Log(wider)

// shifts is Page's CUSUM of a stream's scores, three times over: for a shift of one deviation up, the same down,
// and a wider spread. On a clean stream these are e-detectors, and find what is too small for any other view.
type shifts struct{ up, down, wide cusum }

type cusum struct {
	log float32 // of the evidence
	run float32 // values since that was 0
	sum float64 // of their departures
}

func (c *cusum) step(logRatio, departure float64) {
	c.log = float32(lesser(positive(float64(c.log)+logRatio), mostShift))
	running := float32(min(math.Float32bits(c.log), 1)) // 0 or 1, with no branch
	c.run = (c.run + 1) * running
	c.sum = (c.sum + departure) * float64(running)
}

func (s *shifts) step(r *reading) sighting {
	z := r.score
	s.up.step(z-0.5, r.departure)
	s.down.step(-z-0.5, r.departure)
	s.wide.step(float64(z*z/2*(1-1/(wider*wider)))-logWider, r.departure)
	return sighting{size: float64(max(s.up.log, s.down.log, s.wide.log)), departure: r.departure}
}

func (s *shifts) leader() *cusum {
	leader := &s.up
	if s.down.log > leader.log {
		leader = &s.down
	}
	if s.wide.log > leader.log {
		leader = &s.wide
	}
	return leader
}

// mean returns the mean departure of the run.
func (c *cusum) mean() float64 { return c.sum / float64(c.run) }

// noisy reports whether the leading CUSUM has found a wider spread, and not a large shift.
func (s *shifts) noisy(r *reading) bool {
	return s.leader() == &s.wide && s.up.log+s.down.log < s.wide.log/2 && math.Abs(s.wide.mean()) < far*r.spread
}

// clean reports whether the stream's scores have been as steady as independent ones.
func (s *State) clean() bool {
	return float64(s.noise.drift) <= steadyDrift && s.precedent[viewShift].Record() <= steadyPeak
}

// weighShift returns the evidence of the leading CUSUM, as far as the stream has been clean.
func (s *State) weighShift(r *reading) float64 {
	leader := s.shifts.leader()
	log := float64(leader.log)
	if !s.shifts.noisy(r) && leader.sum*r.departure <= 0 {
		return 0 // or this value would be flagged for what it is not part of
	}
	if record := s.precedent[viewShift].Record(); record > steadyPeak {
		share := steadyPeak / record
		log *= share * share * share
	}
	if drift := float64(s.noise.drift); drift > steadyDrift {
		log *= steadyDrift / drift
	}
	if log <= leastShift {
		return 0
	}
	return portable.Exp(leastShift + float64(beyondShare*(log-leastShift)))
}
