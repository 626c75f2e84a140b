package processor

import (
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/baseline"
	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/rounding"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// sweep is what a worker needs to close a tick, which it does in one pass over its rows.
type sweep struct {
	salt                      uint64 // of the monitor's name
	silenceAfter, forgetAfter int64  // in ticks; silenceAfter is anyTick/2 where there is none
	fillZeros                 bool
	summand                   eValuer // nil where the evidence itself may be summed
	local                     localTime

	due      int64 // the next tick that needs a pass even without values
	reported int   // streams with a value in the last tick that had any
	born     int   // streams that have ever had a value
	silent   int   // open silence alerts

	deadlines []deadlines // by profile, at the tick at hand
	stretch   stretch     // of that tick
	arrivals  []uint64    // the hashes of the streams born in it

	// Kept here so that passing them to a method allocates nothing.
	input    detector.Input
	forecast baseline.Forecast
}

// eValuer is a detector whose evidence e-d-GNT must not sum as it is.
type eValuer interface {
	EValue(state []float64) detector.Evidence
}

func newSweep(p *plan) sweep {
	s := sweep{
		salt: xxh3.HashString(p.Name), silenceAfter: anyTick / 2, forgetAfter: p.forgetTicks(),
		fillZeros: p.Missing == "zero", local: newLocalTime(p), due: anyTick,
	}
	if p.SilenceAfter > 0 {
		s.silenceAfter = p.ticks.covering(p.SilenceAfter)
	}
	s.summand, _ = p.detector.(eValuer)
	return s
}

// forgetTicks returns the ticks without a value after which a stream is forgotten. It falls silent first.
func (p *plan) forgetTicks() int64 {
	return max(p.ticks.covering(p.ForgetAfter), p.ticks.covering(p.SilenceAfter)+1)
}

// seed returns uniform bits for a name's hash and a tick. It is the finaliser of SplitMix64.
func seed(hash uint64, tick int64) uint64 {
	z := hash + uint64(tick)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// closeTick steps every stream that has a value in the tick, and sums up all of them.
func (w *Worker) closeTick(tick int64) *Summary {
	s := &Summary{partition: w.options.Partition, watermark: tick, tick: tick}
	values := w.valuesAt(tick)
	w.sweep.local.moveTo(tick)
	w.sweep.stretch = w.plan.stretchOf(tick)
	if w.sweep.fillZeros && w.plan.ignored.has(tick-1) {
		w.blankSkipped(tick)
	}
	deadlines := w.deadlinesAt(tick)
	for slot := range uint32(len(w.names.records)) {
		if slot%warmRows == 0 && values.streams > len(w.names.records)/2 {
			w.rows.warm(slot, tick)
		}
		r := w.rows.edit(slot)
		st, index := row.As[stream](r), int(slot)*w.width
		by := &deadlines[w.places[slot].profile]
		switch {
		case by.ignored:
			w.skipStream(slot, values, tick)
			if !st.live {
				continue
			}
		case values.has(index):
			w.sweep.input.Y = w.reducer.result(&values.cells[index+w.width-1])
			w.heard(s, slot, r, w.reducer.result(&values.cells[index]))
		case !st.live:
			continue
		case st.seen <= by.forgotten:
			w.forget(s, slot, r)
			continue
		default:
			w.missed(s, slot, r, by.silent)
		}
		by.quiet.note(st)
		w.sumUp(s, slot, r)
	}
	w.endTick(tick)
	w.reportArrivals(s)
	if w.plan.hasFamilies {
		w.shares.report(s, w.plan)
	}
	s.born = w.sweep.born
	s.silent = w.sweep.silent
	s.worst = worst(s.worst)
	return s
}

// valuesAt returns the values of the tick that is being closed, which may have none.
func (w *Worker) valuesAt(tick int64) *openTick {
	if w.open.first() != tick {
		return &openTick{}
	}
	return w.open.list[0]
}

// endTick lets go of the tick's values, and settles when the next pass is due.
func (w *Worker) endTick(tick int64) {
	if w.open.first() == tick {
		w.sweep.reported = w.open.list[0].streams
		w.open.dropFirst()
	}
	w.names.sortFree()
	w.sweep.due = w.dueAfter(tick)
}

// heard handles a stream that has a value in the summary's tick. That is NaN where it cannot be told.
func (w *Worker) heard(s *Summary, slot uint32, r []float64, x float64) {
	st := row.As[stream](r)
	newborn := !st.live
	if newborn {
		st.live = true
		st.seen = noTick
		st.value = math.NaN()
		w.sweep.born++
		w.sweep.arrivals = append(w.sweep.arrivals, st.hash)
		w.joinFamily(slot)
	}
	w.hear(slot)
	unknown := math.IsNaN(x)
	if st.silent && !unknown {
		w.reportSilence(s, slot, r, Cleared, s.tick).value = x
	} else if st.silent { // its open alert is dated by when it was last seen
		return
	}
	if newborn || !w.sweep.fillZeros && st.seen < s.tick-1 {
		history(w.rows.part(r, partHistory)).blank(st.seen, s.tick)
	}
	st.seen = s.tick
	if len(s.sample) < sampled || st.hash < s.sample[sampled-1] {
		s.noteHeard(st.hash)
	}
	if unknown {
		history(w.rows.part(r, partHistory)).blank(s.tick-1, s.tick)
		return
	}
	if w.plan.Counter {
		c := row.As[counter](w.rows.part(r, partCounter))
		last := *c
		*c = counter{x, s.tick}
		if newborn || x < last.reading { // what was counted just before a reset is unknown
			history(w.rows.part(r, partHistory)).blank(s.tick-1, s.tick)
			return
		}
		ticks := float64(s.tick - last.tick)
		rate := finite(x-last.reading) / ticks
		if math.Abs(rate-st.value) <= rounding.OfDifference(x)/ticks {
			rate = st.value
		}
		x = rate
	}
	w.test(s, slot, r, x)
}

// missed handles a live stream that has no value in the summary's tick. It is silent if it was last
// seen at silentBy or earlier.
func (w *Worker) missed(s *Summary, slot uint32, r []float64, silentBy int64) {
	if st := row.As[stream](r); !st.silent && st.seen <= silentBy {
		w.reportSilence(s, slot, r, Raised, s.tick)
		w.hear(slot)
	} else if w.plan.All && st.silent {
		w.reportSilence(s, slot, r, Active, s.tick)
	}
	if w.sweep.fillZeros {
		if w.plan.Counter {
			row.As[counter](w.rows.part(r, partCounter)).tick = s.tick
		}
		w.hear(slot)
		w.sweep.input.Y = 0
		w.test(s, slot, r, 0)
	}
}

// forget drops a stream's state. If it comes back, it is a new stream.
func (w *Worker) forget(s *Summary, slot uint32, r []float64) {
	st := row.As[stream](r)
	if st.silent {
		w.reportSilence(s, slot, r, Cleared, s.tick)
	}
	if w.plan.detector != nil && row.As[change](w.rows.part(r, partChange)).follow > 0 {
		w.report(s, slot, r, roleForgotten)
	}
	w.hear(slot)
	w.drop(slot)
}

// sumUp counts a live stream into the summary, whether or not it had a value.
func (w *Worker) sumUp(s *Summary, slot uint32, r []float64) {
	st := row.As[stream](r)
	s.live++
	if !st.ready {
		s.learning++
	}
	if w.plan.detector == nil {
		return
	}
	sum := &s.sum
	if w.plan.hasFamilies {
		share := w.shareOf(slot)
		share.live++
		sum = &share.sum
	}
	c := row.As[change](w.rows.part(r, partChange))
	if c.follow > 0 || w.plan.All {
		w.reportEvidence(s, slot, r)
	}
	if excess := c.excess(w.plan.bar, w.plan.traits.Episodes); excess > 0 {
		s.suspects++
		if len(s.worst) >= 16*worstNamed {
			s.worst = worst(s.worst)
		}
		s.worst = append(s.worst, Suspect{label.Name(string(w.names.name(slot))), excess})
	}
	if w.plan.Change.Global {
		evidence := c.evidence
		if w.sweep.summand != nil {
			evidence = w.sweep.summand.EValue(w.rows.part(r, partDetector))
		}
		if plain := evidence.Float(); plain > 1e-300 && plain < 1e300 {
			sum.Add(plain)
		} else {
			sum.AddLog(evidence.Log())
		}
	}
}

// raiseSilences raises the silences that are due by the given tick, without closing it: when the
// records are only delayed, they must still be on time.
func (w *Worker) raiseSilences(s *Summary, through int64) {
	if w.plan.SilenceAfter > 0 && w.sweep.due <= through {
		deadlines := w.deadlinesAt(through)
		for slot := range uint32(len(w.names.records)) {
			r := w.rows.edit(slot)
			st := row.As[stream](r)
			profile := w.places[slot].profile
			if st.live && !st.silent && st.seen <= deadlines[profile].silent && !w.open.hold(int(slot)*w.width) {
				w.reportSilence(s, slot, r, Raised, w.profiles.list[profile].ignored.after(st.seen, w.sweep.silenceAfter))
			}
		}
	}
	s.silent = w.sweep.silent
}

// A summary has so many of the smallest hashes heard in its tick. If a topic is not keyed by stream,
// two partitions soon report the same one.
const sampled = 4

// noteHeard adds a hash that belongs in the sample.
func (s *Summary) noteHeard(hash uint64) {
	i, _ := slices.BinarySearch(s.sample, hash)
	s.sample = slices.Insert(s.sample[:min(len(s.sample), sampled-1)], i, hash)
}
