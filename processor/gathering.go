package processor

import (
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/gather"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// An observation with a Point is not a stream's value yet. It waits in the worker's Gatherer, which gives the
// streams their cells just before their tick is closed. From there on they are streams like any other.

func (p *plan) newGatherer() *gather.Gatherer {
	gauges, _, _ := point.ParseReduce(p.Reduce)
	return gather.New(gather.Options{
		Tick: int64(p.Tick), ForgetAfter: p.ticks.covering(p.ForgetAfter), MaxSeries: p.MaxStreams,
		Measured: len(p.measures()) > 0, Gauges: gauges,
	})
}

// source returns the hash by which the clock knows an observation's source: its stream, or its series.
func (it *item) source(name []byte) uint64 { return xxh3.Hash(name) ^ point.SeriesOf(it.point(name)) }

// storePoint is store for an observation with a Point.
func (w *Worker) storePoint(name []byte, it *item, tick int64) {
	if !w.point.Parse(it.point(name)) {
		w.clock.refuse(name, it, "bad_value", "its Point is not one that package schema made")
	} else if !w.gatherer.Add(tick, name, &w.point, it.time, it.value) {
		w.clock.refuse(name, it, "too_many_streams", tooManyStreams)
	}
}

// openSpan returns the earliest and the latest open tick, or a tick beyond the other end where there is none.
func (w *Worker) openSpan() (first, last int64) {
	first, last = w.open.first(), w.open.last()
	if from, to, open := w.gatherer.Span(); open {
		return min(first, from), max(last, to)
	}
	return first, last
}

// nextPass returns the first tick after the given one in which something happens.
func (w *Worker) nextPass(after int64) int64 {
	if w.gatherer.NeedsEveryTick() {
		return after + 1
	}
	first, _ := w.openSpan()
	return min(first, w.sweep.due)
}

// pour fills the cells of the streams that the Gatherer makes, for the tick that is about to be closed.
func (w *Worker) pour(tick int64) {
	refuse := func(p *gather.Part) { w.refusePart(p, "too_many_streams", tooManyStreams) }
	w.gatherer.Close(tick, func(v gather.Value) { w.fill(&v, tick) }, refuse)
}

func (w *Worker) fill(v *gather.Value, tick int64) {
	w.key = label.AppendSuffixed(w.key[:0], v.Key, v.Suffix)
	hash := xxh3.Hash(w.key)
	slot, known := w.names.find(w.key, hash)
	switch {
	case v.State == gather.Gone && known:
		row.As[stream](w.rows.edit(slot)).seen = noTick // so the sweep forgets it now, and not after as long again
		w.agenda.add(slot)
		return
	case v.State == gather.Gone, v.State == gather.Idle && !known:
		return
	case !known:
		slot, known = w.slotOf(w.key, hash)
	}
	if !known {
		w.refuseRouted(string(w.key), w.plan.ticks.start(tick), v.X, "too_many_streams", tooManyStreams)
		return
	}
	cells := w.cellsOf(slot, tick)
	cells[0] = cell{value: v.X, count: 1}
	if v.State != gather.Known {
		cells[0].value = math.NaN()
	}
	if w.plan.ratios {
		w.volumes = append(w.volumes, make([]gather.Volume, len(w.names.records)-len(w.volumes))...)
		w.volumes[slot] = v.Volume
	}
}

// takeVolume returns the volume of a stream's value in the tick at hand, which is zero unless it is a ratio.
func (w *Worker) takeVolume(slot uint32) (v gather.Volume) {
	if int(slot) < len(w.volumes) {
		v, w.volumes[slot] = w.volumes[slot], v
	}
	return v
}

func (w *Worker) refusePart(p *gather.Part, reason, detail string) {
	time, value := p.Reading()
	w.refuseRouted(p.Key, time, value, reason, detail)
}

// hasMeasureOf reports whether the stream with this key is that of one of the plan's measures.
func (p *plan) hasMeasureOf(key string) bool {
	measures := p.measures()
	if len(measures) == 1 { // whose name is in the plan's shape
		return true
	}
	return slices.ContainsFunc(measures, func(m Measure) bool { return label.EndsIn(key, m.Name) })
}

// closeQuietTicks closes the ticks that have passed by the wall clock while no record came, where that is news: a
// count is then zero. Any record that comes for them later is late.
func (w *Worker) closeQuietTicks(through int64) {
	if w.plan.hasCounts() && w.options.Routes == 0 {
		w.clock.closeEarly(through)
	}
}
