package processor

import (
	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/processor/baseline"
	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
)

// sweep is what a worker needs to close a tick, which it does in one pass over the rows on its agenda.
type sweep struct {
	salt                      uint64 // of the monitor's name
	silenceAfter, forgetAfter int64  // in ticks; silenceAfter is anyTick/2 where there is none
	fillZeros                 bool
	summand                   eValuer // nil where the evidence itself may be summed
	local                     localTime
	warmer                    warmer

	due      int64 // the next tick that needs a pass even without values
	reported int   // streams with a value in the last tick that had any
	born     int   // streams that have ever had a value
	silent   int   // open silence alerts

	deadlines    []deadlines // by profile, at the tick at hand
	stretch      stretch     // of that tick
	moment       int         // the word of a row that holds its history
	detectorOnly bool        // nothing else takes its values
	arrivals     []uint64    // the hashes of the streams born in it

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

// closeTick steps every stream that has a value in the tick or falls due in it, and sums up all of them.
func (w *Worker) closeTick(tick int64) *Summary {
	s := &Summary{partition: w.options.Partition, watermark: tick, tick: tick}
	values := w.valuesAt(tick)
	w.beginTick(tick)
	everyone := values.cells != nil || w.sweep.fillZeros || w.plan.All
	w.sweep.warmer.aim(&w.rows.layout, w.plan, w.sweep.moment, values.streams > len(w.names.records)/2)
	if everyone {
		w.clearRoll()
	}
	followed := w.roll.takeFollowed()
	for b := range w.blocksDue(tick, values, everyone) {
		followed = w.reportFollowed(s, followed, b)
		w.visit(s, b, values, !everyone)
		w.rankSuspects(b)
	}
	w.reportFollowed(s, followed, block{noSlot, noSlot})
	w.endTick(tick)
	w.reportArrivals(s)
	if w.plan.hasFamilies {
		w.shares.report(s, w.plan)
	}
	s.counts = counts{w.roll.live, w.sweep.born, w.roll.learning, w.sweep.silent, w.roll.suspects}
	s.sum = w.roll.evidence.sum()
	s.worst = w.worstSuspects()
	return s
}

// beginTick works out what is the same for every stream in a tick that is judged.
func (w *Worker) beginTick(tick int64) {
	w.sweep.local.moveTo(tick)
	w.sweep.stretch = w.plan.stretchOf(tick)
	w.sweep.detectorOnly = w.judged == nil && w.plan.isDetectorOnly()
	w.sweep.moment = w.rows.start[partHistory] + int(tick&int64(w.rows.size(partHistory)-1))
	if w.sweep.fillZeros && w.plan.ignored.has(tick-1) {
		w.blankSkipped(tick)
	}
	w.setDeadlines(tick)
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
		w.open.dropFirst(len(w.names.records))
	}
	w.sweep.due = w.dueAfter(tick)
}
