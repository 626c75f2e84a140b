package processor

import (
	"cmp"
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

// decideChange runs the cross-stream procedure on the evidence that stands in each partition, and
// returns how many streams it flags.
func (a *Aggregator) decideChange(fleet procedure.Fleet, fresh []*Summary) (flagged int) {
	known := a.standingEvidence()
	var sorted []float64
	for _, e := range known {
		if e.score >= fleet.Bar {
			sorted = append(sorted, e.score)
		}
	}
	downward := func(x, y float64) int { return cmp.Compare(y, x) }
	slices.SortFunc(sorted, downward)
	method := procedure.Procedure(a.plan.Change.Procedure)
	flagged = method.Flag(fleet, sorted)

	forgotten := map[string]bool{}
	for _, e := range entriesOf(fresh, roleForgotten) {
		forgotten[e.stream] = true
	}
	clearing := a.clearsIfLeftBy()
	for _, e := range withAlerts(known, a.changes) {
		isFlagged, leftBy := flagged > 0 && e.score >= sorted[flagged-1], clearing
		if forgotten[e.stream] {
			leftBy = anyTick
		}
		status := a.changes.step(e.stream, isFlagged || a.holds(e), a.join.taken, leftBy)
		if !a.plan.reports(status) {
			continue
		}
		above, _ := slices.BinarySearchFunc(sorted, e.score, downward) // ties share a rank
		d := a.decision(KindChange, status, methodName(method), flagged, e)
		d.LogThreshold = number(math.Log(method.Threshold(fleet, above+1, flagged)))
		if !e.learning || e.score > 0 {
			d.LogEvidence = number(e.against)
		}
		d.because(changeReason(e))
		a.emit(d)
	}
	return flagged
}

// clearsIfLeftBy returns the latest tick since which clear_after has passed.
func (a *Aggregator) clearsIfLeftBy() int64 {
	return a.plan.ignored.before(a.join.taken, int64(a.plan.Change.ClearAfter))
}

// holds reports whether the stream has an open alert whose episode goes on. The procedure's threshold
// rises as other streams recover, which would clear the alert of one that has not.
func (a *Aggregator) holds(evidence *entry) bool {
	_, isOpen := a.changes[evidence.stream]
	return isOpen && a.plan.traits.Episodes && evidence.score >= a.plan.bar
}

// standingEvidence returns one entry for each stream whose evidence is known, by name. A stream is
// in two partitions after its key has moved, and then its newer evidence counts.
func (a *Aggregator) standingEvidence() []*entry {
	all := entriesOf(a.standing, roleEvidence)
	known := all[:0]
	for _, e := range all {
		if last := len(known) - 1; last < 0 || known[last].stream != e.stream {
			known = append(known, e)
		} else if e.tick > known[last].tick {
			known[last] = e
		}
	}
	return known
}

// withAlerts adds an empty entry for each stream that has an open alert and is not among the
// entries, which are and stay sorted by name.
func withAlerts(entries []*entry, open alerts) []*entry {
	present := 0
	for _, e := range entries {
		if _, isOpen := open[e.stream]; isOpen {
			present++
		}
	}
	if _, whole := open[""]; whole {
		present++
	}
	if present == len(open) {
		return entries
	}
	known, nan := entries, math.NaN()
	byName := func(a, b *entry) int { return cmp.Compare(a.stream, b.stream) }
	for stream := range open {
		e := &entry{stream: stream, score: nan, against: nan, value: nan, expected: nan, spread: nan, since: noTick}
		if _, found := slices.BinarySearchFunc(known, e, byName); !found && stream != "" {
			entries = append(entries, e)
		}
	}
	slices.SortFunc(entries, byName)
	return entries
}

func methodName(p procedure.Procedure) string {
	if p == procedure.None {
		return string(p)
	}
	return "e-d-" + string(p)
}

// decideGlobal runs e-d-GNT.
func (a *Aggregator) decideGlobal(fleet procedure.Fleet, flaggedStreams int) {
	var sum procedure.Sum
	for _, s := range a.standing {
		sum.Merge(s.sum)
	}
	flagged, threshold := procedure.Global(fleet, sum)
	status := a.changes.step("", flagged, a.join.taken, a.clearsIfLeftBy())
	if !a.plan.reports(status) {
		return
	}
	d := a.decision(KindGlobal, status, "e-d-gnt", flaggedStreams, nil)
	d.LogEvidence, d.LogThreshold = number(sum.Log()), number(math.Log(threshold))
	d.because(a.globalReason())
	a.emit(d)
}
