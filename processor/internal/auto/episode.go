package auto

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/precedent"
)

const (
	episodeSpan = 100.0 // values over which an episode's departures are averaged

	// far is how many deviations make a value plainly not of a law. It also bounds what one value says of a return.
	far = 3.0
	// recoil is the share of an episode's mean that is doubted, up to a spread: it began on its largest values.
	recoil = 0.4
	// lean is added to each value's log evidence of a return, so that an episode which cannot be told from the normal ends.
	lean      = 0.2
	shiftLean = 0.1
	// A return needs log evidence of 1 + patienceToReturn·ln(values so far), so that the chance of ending a
	// lasting episode by mistake has a finite sum.
	patienceToReturn = 1.5

	// A finding with this many times an episode's highest evidence, and unlike it, is a change of its own.
	overtaking = 10.0
	// Where an accepted change has multiplied or divided the noise by this, the precedents no longer hold.
	otherNoise = 2.0
)

type phase uint8

const (
	normal   phase = iota
	unwanted       // away, in a direction or by an amount that does not count
	reported
	resumed // reported by version 1, and not stepped since
)

// episode is a stretch in which a stream is away from its normal.
type episode struct {
	evidence  float64 // as last reported
	since     int64
	phase     phase
	direction int8
	pattern   pattern
	accepted  bool    // the last one was
	byShift   bool    // a CUSUM found it, so single values may look normal
	taught    uint8   // hours that it has added to the precedents
	peak      float64 // its highest evidence, while reported

	expected, spread float64 // at the last tick
	last, lasted     int64   // the last tick, and how many it has lasted
	values           float32
	back             float32  // the log of the CUSUM for a return
	now, before      gaussian // its departures, and the same when back was last 0
	step             float64  // the mean
}

type gaussian struct{ mean, sd float64 }

func (e *episode) open() bool { return e.phase != normal }

// follow begins, continues or ends the stream's episode, and sets its evidence.
func (d *Detector) follow(s *State, r *reading, strongest, wanted *finding) {
	e := &s.episode
	flagged := wanted.evidence >= d.Bar
	switch {
	case e.phase == resumed:
		d.resume(s, r)
	case flagged && (e.phase != reported || e.overtakenBy(wanted, r)):
		d.begin(s, r, wanted, reported)
	case !e.open() && strongest.evidence >= d.Bar:
		d.begin(s, r, strongest, unwanted)
	case !e.open():
	case d.returned(s, r):
		s.memory.Return()
		s.end(false)
		return
	case e.lasted >= d.AcceptAfter:
		d.accept(s, r)
		return
	}

	e.evidence = max(wanted.evidence, noEvidence)
	if e.phase != reported {
		e.since, e.direction = r.tick, sign(r.err)
		return
	}
	e.evidence = max(e.evidence, d.Bar)
	e.peak = max(e.peak, e.evidence)
	e.expected, e.spread = r.Expected, r.spread
	if flagged {
		e.tell(s.describe(r, wanted))
	}
	if e.pattern == patternSpike && e.lasted >= longestSpike && e.back == 0 {
		e.pattern = patternShift
	}
}

func (e *episode) overtakenBy(f *finding, r *reading) bool {
	return f.evidence > overtaking*e.peak && math.Abs(r.departure-e.now.mean) > far*e.now.sd
}

func (d *Detector) begin(s *State, r *reading, f *finding, as phase) {
	e := &s.episode
	*e = episode{
		phase: as, accepted: e.accepted && as != reported, byShift: f.view == viewShift,
		since: r.tick - d.onset(s, f.view) + 1, last: r.tick,
		values: 1, now: gaussian{r.departure, r.spread}, step: s.noise.Step,
	}
	s.memory.Leave()
	switch f.view {
	case viewDrift:
		s.memory.Unbend(&d.calendar, r.noise)
		e.now.mean = f.departure
	case viewShift:
		leader := s.shifts.leader()
		e.values, e.now.mean = leader.run, leader.sum/float64(leader.run)
		if leader == &s.shifts.wide {
			e.now.sd *= wider
		}
	}
	e.before = e.now
}

// returned takes a value into the episode, and reports whether the stream is back. The test is a CUSUM of
// the likelihood of the normal against that of the episode so far.
func (d *Detector) returned(s *State, r *reading) bool {
	e := &s.episode
	e.back = float32(positive(float64(e.back) + d.logReturn(s, r)))
	if r.step <= stillShare*s.noise.Step && float64(s.recent.still) > 2*(s.hour.units[viewStill]+stillSlack) {
		e.back = 0 // a stream that is stuck at its normal value is not normal
	}

	// A gap is no proof that the change went on.
	e.lasted += min(r.tick-e.last, d.AcceptAfter/3)
	e.last = r.tick
	e.values++
	rate, gap := 1/min(float64(e.values), episodeSpan), r.departure-e.now.mean
	e.now.mean += rate * gap
	e.now.sd = max(math.Sqrt((1-rate)*(e.now.sd*e.now.sd+rate*gap*gap)), r.spread/1000)
	e.step += rate * (r.step - e.step)
	if e.back == 0 {
		e.before = e.now
	}
	return float64(e.back) > 1+patienceToReturn*math.Log(float64(e.values))
}

// logReturn returns the log evidence of one value that the stream is back.
func (d *Detector) logReturn(s *State, r *reading) float64 {
	e := &s.episode
	asNormal := r.departure / r.spread
	asAway := (r.departure - e.before.mean + within(recoil*e.before.mean, r.spread)) / e.before.sd
	log := within(math.Log(e.before.sd/r.spread)+(asAway*asAway-asNormal*asNormal)/2, far)
	if e.byShift {
		log += shiftLean
	} else {
		log += lean
	}
	miss := math.Abs(r.miss) / r.Gain
	if math.Abs(r.miss) > far*r.spread {
		log = -far
	}
	unit := s.hour.units[viewLevel]
	ordinary := !e.byShift && miss < unit && !math.IsInf(unit, 1)
	if ordinary || e.phase == reported && !e.byShift && !d.counts(r.departure, r.Expected) {
		log = max(log, 1)
	}
	return log
}

// accept takes the change as the new normal.
func (d *Detector) accept(s *State, r *reading) {
	e := &s.episode
	growth := (e.step + r.grain) / r.noise.Step
	s.noise.Step = e.step
	s.noise.Spread *= growth
	if growth > otherNoise || growth < 1/otherNoise {
		s.noise.Spread, s.noise.age = e.step, 1
		s.hour, s.routine, s.precedent = hour{}, precedent.Routine{}, [views]precedent.Peaks{}
	}
	r.noise.Step = e.step + r.grain
	s.memory.Accept(&d.calendar, e.now.mean, r.noise)
	s.end(true)
}

func (s *State) end(accepted bool) {
	e := &s.episode
	if e.phase == reported {
		e.accepted = accepted
	}
	e.phase, e.evidence, e.peak = normal, noEvidence, 0
	s.recent.forget(s.noise.Step)
	s.shifts = shifts{}
}
