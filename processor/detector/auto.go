package detector

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/traits"
)

// The weights of auto's three sequential tests. They sum to more than 1 because a CUSUM starts to
// pass a threshold far less often than its bound allows, and the precedents veto most of the rest.
const (
	spikeWeight = 0.9
	burstWeight = 6.0
	shiftWeight = 0.4 // for each direction

	// loneBurstWeight is for a burst that the precedents do not bear out.
	loneBurstWeight = 0.002
)

const (
	// burstBet is κ in the bet κ·p^(κ-1) on a run of small p-values.
	burstBet = 0.125
	// mostBurst bounds that run's log evidence, so that it falls soon after the run ends.
	mostBurst = 40

	// trustedDrift is the baseline's Drift up to which a shift counts in full by itself.
	trustedDrift = 2.0

	// calmTicks is how many values without fresh evidence end an episode.
	calmTicks = 6
)

// auto judges a stream by two standards, and reports the smaller evidence.
//
// The first takes the forecast's errors to be independent, and tests them for a spike, a burst and
// a shift. On real metrics errors cluster, so it counts one event many times over. The second asks
// how rare such an event has been in the stream's own past; see precedent. A shift too small to
// stand out there gets through as far as the stream has not wandered before; see wander.
//
// The evidence behaves as one over a p-value, not as an e-value.
type auto struct {
	bar float64 // evidence below this is never flagged
	cap float64
}

func newAuto(o Options) (Detector, error) {
	switch {
	case o.Lifetime:
		return nil, setting.Errorf("guarantee", "is lifetime, which detector auto cannot give; use patience, or a detector such as gaussian or conformal")
	case o.Statistic == "cusum":
		return nil, setting.Errorf("statistic", "is cusum, but detector auto has statistics of its own; leave it out, or name another detector")
	case o.Cap == 0:
		return nil, setting.Errorf("recover", "is false, but detector auto always relearns; leave it out, or name another detector")
	}
	d := &auto{bar: 10, cap: min(o.Cap, 1e100)}
	if o.Alpha > 0 {
		d.bar = max(d.bar, 1/o.Alpha)
	}
	return d, nil
}

type autoState struct {
	evidence       float64 // as last reported: within an episode, its highest so far
	burst          float64 // the log of the CUSUM of bets on small p-values
	since          int64
	direction      int16
	calm           int16 // values since the episode last had fresh evidence
	burstRun       int32 // values since burst was 0
	shifts, bursts wander
	precedent      precedent
}

func (*auto) Traits() traits.Traits { return traits.Traits{NeedsForecast: true} }

func (*auto) Words() int { return row.Words[autoState]() }

func (d *auto) Step(state []float64, in *Input) Evidence {
	s, f := row.As[autoState](state), in.Forecast
	if f.Matured {
		s.shifts = wander{}
	}
	if f.Afresh {
		s.bursts, s.precedent = wander{}, precedent{}
	}
	s.stepBurst(f.P)
	shift := math.Abs(f.Shift)
	damped, dampedBurst := s.shifts.step(shift, f.Relearned), s.bursts.step(s.burst, f.Relearned)
	if f.Drift > trustedDrift {
		damped *= trustedDrift / f.Drift
	}
	rarity, rough := s.precedent.step(f)

	// Evidence under 1 tells nothing, so the usual tick needs no exponential.
	evidence, run, sign := 0.0, 1, f.Error
	if rarity > 1 {
		evidence = spikeWeight / f.P
		if burst := burstWeight * math.Exp(s.burst); burst > evidence {
			evidence = burst
			run = int(s.burstRun)
			sign = f.Departure
		}
		if shifted := shiftEvidence(shift); shifted > evidence {
			evidence = shifted
			run = f.Run
			sign = f.Shift
		}
		evidence = min(evidence, rarity)
	}
	if damped > 1 {
		if shifted := shiftEvidence(damped); shifted > evidence {
			evidence = shifted
			run = f.Run
			sign = f.Shift
		}
	}
	if dampedBurst > 2 {
		if burst := loneBurstWeight * math.Exp(dampedBurst); burst > evidence {
			evidence = burst
			run = int(s.burstRun)
			sign = f.Departure
		}
	}
	evidence = min(max(evidence, shiftWeight), d.cap)

	// An episode reports its highest evidence until it ends. Evidence that dipped and rose again
	// would cross some fleet's threshold twice, and the stream cannot know its own.
	open := s.evidence >= d.bar
	s.calm++
	if !open || max(damped, dampedBurst) > 2 || rough || evidence*evidence > s.evidence {
		s.calm = 0
	}
	if !open || s.calm > calmTicks {
		s.evidence, s.calm = evidence, 0
		s.direction = int16(math.Copysign(1, sign))
		s.since = in.Tick - int64(max(run, 1)-1)
	} else if evidence > s.evidence {
		s.evidence = evidence
	}
	if f.Relearned {
		s.burst, s.burstRun = 0, 0
		s.precedent.relearn()
	}
	return Evidence{plain: s.evidence}
}

var logBurstBet = math.Log(burstBet)

func shiftEvidence(log float64) float64 { return shiftWeight * math.Exp(min(log, 200)) }

func (s *autoState) stepBurst(p float64) {
	const losing = 0.093 // from here up, the bet loses
	if s.burst == 0 && p >= losing {
		return
	}
	s.burst = min(s.burst+logBurstBet+(burstBet-1)*math.Log(p), mostBurst)
	s.burstRun++
	if s.burst <= 0 {
		s.burst, s.burstRun = 0, 0
	}
}

// EValue returns the evidence of the last Step in a form that e-d-GNT may sum. One over a p-value
// has no finite mean, so it passes through the calibrator (1 - p + p·ln p)/(p·ln² p) of Vovk and
// Wang (2021), whose mean is 1.
func (*auto) EValue(state []float64) Evidence {
	inverse := row.As[autoState](state).evidence / (spikeWeight + burstWeight + 2*shiftWeight)
	if inverse < 1.001 { // the formula is 0/0 at 1
		return Evidence{plain: 0.5} // the calibrator's value at p = 1
	}
	log := math.Log(inverse)
	return Evidence{plain: (inverse - 1 - log) / (log * log)}
}

func (*auto) Explain(state []float64) Explanation {
	s := row.As[autoState](state)
	return Explanation{Expected: math.NaN(), Spread: math.NaN(), Direction: int(s.direction), Since: s.since}
}
