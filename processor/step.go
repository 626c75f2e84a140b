package processor

import (
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// test puts one value of one stream through the monitor's methods.
func (w *Worker) test(s *Summary, slot uint32, r []float64, x float64) {
	st, in := row.As[stream](r), &w.sweep.input
	st.value = x
	in.Tick = s.tick
	in.Seed = seed(st.hash^w.sweep.salt, s.tick)
	in.Forecast = nil
	now := row.At[moment](r, w.sweep.moment)
	*now = moment{value: float32(x), error: toHalf(math.NaN())}
	in.X = x
	if !w.sweep.detectorOnly {
		w.testFully(s, slot, r, now)
		return
	}
	now.evidence = toHalf(w.stepDetector(slot, r))
}

// isDetectorOnly reports whether testFully would do nothing but step the detector.
func (p *plan) isDetectorOnly() bool {
	return p.model == nil && p.rule == nil && p.Outbreak == nil && p.Incidents == nil && !p.ratios
}

// testFully goes on where more than a detector takes the value.
func (w *Worker) testFully(s *Summary, slot uint32, r []float64, now *moment) {
	p, st, in, f := w.plan, row.As[stream](r), &w.sweep.input, &w.sweep.forecast
	x := st.value
	volume, weight := w.takeVolume(slot), weight{}
	if volume.Size > 0 {
		x, weight = row.At[ratio](r, w.rows.start[partRatio]).weigh(x, volume, s.tick)
		in.X = x
	}

	expected := math.NaN() // for charts
	if p.model != nil {
		in.Skew = w.sweep.local.follow(row.At[skew](r, w.rows.start[partSkew]), s.tick)
		p.model.Step(w.rows.part(r, partModel), s.tick+in.Skew, x, seed(in.Seed, 1), f)
		last := row.At[forecast](r, w.rows.start[partForecast])
		*last = forecast{math.NaN(), math.NaN()}
		if f.Ready {
			*last = forecast{f.Expected, f.Spread}
			f.BorneOut, f.Discount = weight.borneOut, weight.discount
			in.Forecast = f
			expected = f.Expected
			if w.plan.subtract {
				in.X = finite(x - f.Expected)
			}
		}
	}
	forecastReady := p.model == nil || f.Ready
	if p.detector == nil {
		st.ready = forecastReady
	} else if forecastReady || !p.subtract && !p.traits.NeedsForecast {
		now.evidence = toHalf(w.stepDetector(slot, r))
		if p.traits.Episodes && w.troubled(r) { // the forecast soon follows a change, and would draw it as if it were over
			expected = p.detector.Explain(w.rows.part(r, partDetector)).Expected
		}
	}
	if !math.IsNaN(expected) { // arithmetic on a NaN may give other bits on another processor
		now.error = toHalf(st.value - expected)
	}
	if w.judged != nil {
		w.judged(w.names.name(slot), Point{Time: p.ticks.time(s.tick), Value: st.value, Expected: w.rows.plausible(r, expected), LogEvidence: math.NaN()})
	}
	if p.rule != nil && (forecastReady || p.takesPValues()) {
		w.stepWealth(s, slot, r)
	}
	if p.Outbreak != nil && (forecastReady || !p.learned) {
		e := w.report(s, slot, r, roleWindow)
		e.score = x
		if p.learned {
			e.score = f.Score
		}
	}
	if p.Incidents != nil {
		w.watch(s, slot, r, x)
	}
	if volume.Size > 0 {
		row.At[ratio](r, w.rows.start[partRatio]).learn(st.value, volume, p.day, w.troubled(r))
	}
}

// troubled reports whether the stream is a candidate, or was one lately.
func (w *Worker) troubled(r []float64) bool {
	return w.plan.detector != nil && row.At[change](r, w.rows.start[partChange]).follow > 0
}

func (w *Worker) stepDetector(slot uint32, r []float64) (evidence float64) {
	p, st, c := w.plan, row.As[stream](r), row.At[change](r, w.rows.start[partChange])
	state := w.rows.part(r, partDetector)
	c.evidence = w.profiles.list[w.places[slot].profile].detector.Step(state, &w.sweep.input)
	if !st.ready {
		st.ready = !p.detector.Explain(state).Learning
	}
	evidence = c.evidence.Float()
	if p.model != nil {
		peaks(w.rows.part(r, partPeaks)).note(&w.sweep.stretch, float32(evidence))
	}
	candidate := evidence >= p.bar
	c.count(candidate, c.follow == 0, p.bar)
	if candidate {
		c.follow = uint16(min(p.Change.ClearAfter+2, math.MaxUint16))
	} else if c.follow > 0 {
		c.follow--
	}
	return evidence
}

func (w *Worker) stepWealth(s *Summary, slot uint32, r []float64) {
	p := w.sweep.forecast.P
	if w.plan.takesPValues() {
		p = min(row.As[stream](r).value, 1) // a sum of p-values can pass 1
	}
	level := w.plan.rule.Step(w.rows.part(r, partWealth), p)
	if p > level && !w.plan.All {
		return
	}
	e := w.report(s, slot, r, roleAnomaly)
	e.score = p
	e.against = level
	e.status = Normal
	if w.plan.takesPValues() {
		e.expected = math.NaN()
		e.spread = math.NaN()
		e.direction = 0
	}
	if p <= level {
		e.status, e.since = Raised, s.tick
		w.measure(e, r)
		w.attachHistory(s, e, r)
	}
}

// report adds an entry for the stream, explained by its last value and forecast. The entry is valid
// until the next is added.
func (w *Worker) report(s *Summary, slot uint32, r []float64, role role) *entry {
	st := row.As[stream](r)
	e := entry{
		role: role, stream: string(w.names.name(slot)), tick: st.seen, since: noTick,
		value: st.value, expected: math.NaN(), spread: math.NaN(),
	}
	if w.sweep.fillZeros && s.tick != noTick {
		e.tick = s.tick
	}
	if w.plan.model != nil && !math.IsNaN(e.value) {
		f := row.At[forecast](r, w.rows.start[partForecast])
		e.expected, e.spread = w.rows.plausible(r, f.expected), f.spread
		e.direction = sign(e.value - f.expected)
	}
	s.partition = w.options.Partition
	s.emitFull(len(s.entries), w.options.Emit) // so that a tick never holds an entry for every stream
	if s.fragment > 0 && len(s.entries) == 0 {
		s.entries = make([]entry, 0, fragmentBytes/entryBytes)
	}
	s.entries = append(s.entries, e)
	return &s.entries[len(s.entries)-1]
}

func (w *Worker) reportEvidence(s *Summary, slot uint32, r []float64) {
	c, e := row.At[change](r, w.rows.start[partChange]), w.report(s, slot, r, roleEvidence)
	e.score = c.evidence.Float()
	e.against = c.evidence.Log()
	e.learning = !row.As[stream](r).ready
	if c.steps == 0 {
		return
	}
	why := w.plan.detector.Explain(w.rows.part(r, partDetector))
	e.direction, e.since = int8(why.Direction), why.Since
	if !math.IsNaN(why.Expected) {
		e.expected, e.spread = w.rows.plausible(r, w.plan.inValueUnit(why.Expected, e.expected)), why.Spread
	}
	if c.follow == 0 { // it is here only for All, and its last episode explains no decision
		return
	}
	w.measure(e, r)
	e.status = Status(why.Pattern)
	if why.Accepted {
		e.status = statusAccepted
	}
	w.attachHistory(s, e, r)
}

// inValueUnit adds the forecast to what the detector expects, where that sees each value less its forecast.
func (p *plan) inValueUnit(expected, forecast float64) float64 {
	if p.subtract && !p.traits.Episodes {
		return expected + forecast
	}
	return expected
}

// reportSilence changes or repeats the status of the stream's silence alert.
func (w *Worker) reportSilence(s *Summary, slot uint32, r []float64, status Status, tick int64) *entry {
	st, e := row.As[stream](r), w.report(s, slot, r, roleSilence)
	e.status = status
	e.tick = tick
	e.since = st.seen + 1
	e.direction = 0
	e.value = math.NaN()
	e.expected = math.NaN()
	e.spread = math.NaN()
	st.silent = status != Cleared
	switch status {
	case Raised:
		w.sweep.silent++
		if !w.sweep.fillZeros {
			w.attachHistory(s, e, r)
		}
	case Cleared:
		w.sweep.silent--
	}
	return e
}

// attachHistory gives the entry its stream's history. In a large fleet most candidates are there by
// chance, so once the room is used up, only evidence far above the bar gets more.
func (w *Worker) attachHistory(s *Summary, e *entry, r []float64) {
	strong := e.role == roleEvidence && e.score >= w.plan.bar*float64(w.names.count())/maxHistories
	if s.histories < maxHistories || strong && s.histories < 4*maxHistories {
		s.histories++
		e.history = slices.Clone(w.rows.part(r, partHistory))
	}
}

func sign(x float64) int8 {
	switch {
	case x > 0:
		return 1
	case x < 0:
		return -1
	}
	return 0
}
