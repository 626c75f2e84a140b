package processor

import (
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

// decideGlobal runs e-d-GNT for each family.
func (a *Aggregator) decideGlobal(trials trials) {
	for _, family := range a.globallyTested() {
		t := a.trialOf(family, trials)
		current := a.plan.isFamily(family)
		if current && !t.tested {
			continue
		}
		flagged, threshold := procedure.Global(t.fleet, t.sum)
		leftBy, reason := a.clearsIfLeftBy(a.plan.ignored), t.globalReason()
		if !current {
			flagged, leftBy, reason = false, anyTick, Disabled
		}
		status := a.globals.step(family, flagged, a.join.taken, leftBy)
		d := a.decision(KindGlobal, status, "e-d-gnt", t.flagged, nil)
		d.Streams, d.Labels = t.live, a.plan.labels.Of(family)
		d.LogEvidence, d.LogThreshold = number(t.sum.Log()), number(portable.Log(threshold))
		d.because(reason)
		a.publish(&d, family, nil)
	}
}

// globallyTested returns, in order, the families that e-d-GNT may have a word on: those with an open alert, and
// those whose evidence adds up to the least of all thresholds.
func (a *Aggregator) globallyTested() []string {
	var keys []string
	for key := range a.globals.All() {
		keys = append(keys, strings.Clone(key))
	}
	if !a.plan.hasFamilies {
		keys = append(keys, "")
	}
	tested := a.families.strong
	if a.plan.All {
		tested = a.families.byKey
	}
	for key, f := range tested {
		if f.current {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}
