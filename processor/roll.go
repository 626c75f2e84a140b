package processor

import (
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/mintree"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

// roll is what each summary says of all the live streams, kept up to date by the visits. No checkpoint holds it.
type roll struct {
	live, learning, suspects int
	evidence                 ledger // where the monitor tests its sum, and has no families

	followed, spare []uint32 // the slots of the streams that go into every summary, in order

	excesses     mintree.Tree // by block, the rank of its worst suspect
	worst        []Suspect
	worstIsStale bool
}

// count adds a live stream to the roll and to its family with 1, and takes it out with -1, which must come before
// any change to its row. It reports whether the stream is to be followed.
func (w *Worker) count(slot uint32, r []float64, n int) (followed bool) {
	w.roll.live += n
	if !row.As[stream](r).ready {
		w.roll.learning += n
	}
	if w.plan.detector == nil {
		return false
	}
	c := row.At[change](r, w.rows.start[partChange])
	if c.mayBeSuspect() && w.excess(r) > 0 {
		w.roll.suspects += n
		w.roll.worstIsStale = true
	}
	if w.plan.hasFamilies || w.plan.Change.Global {
		w.countInFamily(slot, r, n)
	}
	return c.follow > 0
}

func (w *Worker) countInFamily(slot uint32, r []float64, n int) {
	evidence := &w.roll.evidence
	if w.plan.hasFamilies {
		local := w.shareOf(slot)
		local.now.live += n
		evidence = &local.evidence
	}
	if w.plan.Change.Global {
		evidence.add(w.summand(r), n)
	}
}

// summand returns a stream's term in e-d-GNT.
func (w *Worker) summand(r []float64) (term procedure.Sum) {
	evidence := row.At[change](r, w.rows.start[partChange]).evidence
	if w.sweep.summand != nil {
		evidence = w.sweep.summand.EValue(w.rows.part(r, partDetector))
	}
	if plain := evidence.Float(); plain > 1e-300 && plain < 1e300 {
		term.Add(plain)
	} else {
		term.AddLog(evidence.Log())
	}
	return term
}

// clearRoll takes out every stream, for a pass that will count them all again.
func (w *Worker) clearRoll() {
	w.roll.live, w.roll.learning, w.roll.suspects = 0, 0, 0
	w.roll.evidence = w.roll.evidence[:0]
	w.roll.worstIsStale = true
	for local := range w.shares.editAll {
		local.now.live = 0
		local.evidence = local.evidence[:0]
	}
}

// enrol adds the streams of a block that has been restored.
func (w *Worker) enrol(b block) {
	for slot := b.first; slot < b.end; slot++ {
		r := w.rows.at(slot)
		if !row.As[stream](r).live {
			continue
		}
		if followed := w.count(slot, r, 1); followed {
			w.roll.followed = append(w.roll.followed, slot)
		}
	}
	w.rankSuspects(b)
}

// takeFollowed returns the streams that were followed in the last tick, and starts the list of this one.
func (ro *roll) takeFollowed() []uint32 {
	ro.followed, ro.spare = ro.spare[:0], ro.followed
	return ro.spare
}

// follow puts a stream into this summary and the next.
func (w *Worker) follow(s *Summary, slot uint32, r []float64) {
	w.roll.followed = append(w.roll.followed, slot)
	w.reportEvidence(s, slot, r)
}

// reportFollowed goes on following those of the streams that come before a block, and returns those after it.
func (w *Worker) reportFollowed(s *Summary, slots []uint32, next block) (later []uint32) {
	for len(slots) > 0 && slots[0] < next.end {
		if slots[0] < next.first {
			w.follow(s, slots[0], w.rows.at(slots[0]))
		}
		slots = slots[1:]
	}
	return slots
}

func (w *Worker) excess(r []float64) float64 {
	return row.At[change](r, w.rows.start[partChange]).excess(w.plan.bar, w.plan.traits.Episodes)
}

// rankOf falls as a positive excess grows.
func rankOf(excess float64) int64 { return -int64(math.Float64bits(excess)) }

// rankSuspects notes the worst suspect of a block whose streams have been counted.
func (w *Worker) rankSuspects(b block) {
	rank := int64(mintree.None)
	for slot := b.first; slot < b.end && w.roll.suspects > 0; slot++ {
		if excess := w.excess(w.rows.at(slot)); excess > 0 {
			rank = min(rank, rankOf(excess))
		}
	}
	w.roll.excesses.Set(b.number(), rank)
}

// worstSuspects returns the worst few. It looks only at the blocks that may beat those that it has found so far.
func (w *Worker) worstSuspects() []Suspect {
	ro := &w.roll
	if !ro.worstIsStale {
		return slices.Clone(ro.worst)
	}
	ro.worst, ro.worstIsStale = nil, false
	limit := int64(-1)
	for number := ro.excesses.Next(0, limit); number >= 0; number = ro.excesses.Next(number+1, limit) {
		b := w.block(number)
		for slot := b.first; slot < b.end; slot++ {
			if excess := w.excess(w.rows.at(slot)); rankOf(excess) <= limit {
				ro.worst = append(ro.worst, Suspect{label.Name(string(w.names.name(slot))), excess})
			}
		}
		ro.worst = worst(ro.worst)
		if len(ro.worst) == worstNamed {
			limit = rankOf(ro.worst[worstNamed-1].Excess)
		}
	}
	return slices.Clone(ro.worst)
}
