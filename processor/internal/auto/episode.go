package auto

import "math"

const (
	// growing is for how many ticks a change is not accepted while its evidence still rises. Where three ticks are
	// enough to accept one, it would otherwise be learned before a fleet's threshold is reached.
	growing = 10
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

	first            float64 // the departure that it began with
	ordinary         float64 // the unit of viewLevel before it
	expected, spread float64 // at the last tick
	last, lasted     int64   // the last tick, and how many it has lasted
	values           float32
	back             float32  // the log of the CUSUM for a return
	now, before      gaussian // its departures, and the same when back was last 0
	step             float64  // the mean
}

func (e *episode) open() bool { return e.phase != normal }

// follow begins, continues or ends the stream's episode, and sets its evidence.
func (d *Detector) follow(s *State, r *reading, strongest, wanted *finding) {
	e := &s.episode
	if e.isEndedBy(wanted, r) {
		*wanted = finding{}
	}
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
		*wanted = finding{}
	case e.lasted >= d.AcceptAfter && (e.lasted >= growing || wanted.evidence <= e.peak):
		d.accept(s, r)
		*wanted = finding{}
	}

	e.evidence = max(wanted.evidence, noEvidence)
	if e.phase != reported {
		off := lesser(r.surprise, r.departure) // just after an episode, the baseline is still following it
		e.since, e.direction = r.tick, sign(off)
		e.expected, e.spread = r.value-off, r.spread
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

// isEndedBy reports whether a finding is only the way back from a change that does not count. The views are still
// full of that change, and the noise alone would say on which side the stream now is.
func (e *episode) isEndedBy(f *finding, r *reading) bool {
	return e.phase == unwanted && f.departure*e.first < 0 && math.Abs(r.departure) <= far*r.spread
}

// overtakenBy reports whether a finding is a change of its own: stronger than the episode has been, and twice
// as large as it began or on the other side.
func (e *episode) overtakenBy(f *finding, r *reading) bool {
	return f.evidence > e.peak && math.Abs(f.departure-e.first) > math.Abs(e.first)+float64(far*r.spread)
}

func (d *Detector) begin(s *State, r *reading, f *finding, as phase) {
	e := &s.episode
	*e = episode{
		phase: as, taught: e.taught, accepted: e.accepted && as != reported, byShift: f.view == viewShift,
		since: r.tick - d.onset(s, f.view) + 1, last: r.tick,
		values: 1, now: gaussian{r.departure, r.spread}, step: s.noise.Step,
	}
	if unit := s.hour.units[viewLevel]; !math.IsInf(unit, 1) {
		e.ordinary = unit
	}
	s.memory.Leave((r.tick - e.since) / d.calendar.TicksASlot())
	switch f.view {
	case viewDrift:
		s.memory.Unbend(&d.calendar, r.noise)
		e.now.mean = f.departure
	case viewShift:
		leader := s.shifts.leader()
		e.values, e.now.mean = leader.run, leader.mean()
		if leader == &s.shifts.wide {
			e.now.sd *= wider
		}
	}
	e.first, e.before = e.now.mean, e.now
}

// accept takes the change as the new normal.
func (d *Detector) accept(s *State, r *reading) {
	e := &s.episode
	growth := (e.step + r.grain) / r.noise.Step
	s.noise.Step = e.step
	s.noise.Spread *= growth
	if growth > otherNoise || growth < 1/otherNoise {
		s.noise.Spread, s.noise.age = e.step, 1
		s.forgetPrecedents()
	}
	r.noise.Step = e.step + r.grain
	if 2*float32(s.recent.repeats) > e.values { // it has no noise left to hide the rounding of the slots
		s.memory.Flatten(&d.calendar, r.value, r.noise)
	} else {
		s.memory.Accept(&d.calendar, e.now.mean, r.noise)
	}
	s.end(true)
}

func (s *State) end(accepted bool) {
	e := &s.episode
	if e.phase == reported {
		e.accepted = accepted
	}
	*e = episode{accepted: e.accepted}
	s.recent.forget(s.noise.Step)
	s.shifts = shifts{}
}
