package processor

import (
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

// alerts holds the open alerts of one kind, by stream.
type alerts map[string]alert

type alert struct {
	left int64 // the tick at which its stream left the flagged set, or anyTick while it is in it
}

// step returns the status of a stream's alert at the tick, and opens or closes it. It clears if the
// stream left the flagged set at the tick leftBy or earlier.
func (open alerts) step(stream string, flagged bool, tick, leftBy int64) Status {
	a, isOpen := open[stream]
	switch {
	case flagged && !isOpen:
		open[stream] = alert{left: anyTick}
		return Raised
	case !isOpen:
		return Normal
	case flagged && a.left == anyTick:
		return Active
	case flagged:
		a.left = anyTick
	default:
		a.left = min(a.left, tick)
		if a.left <= leftBy {
			delete(open, stream)
			return Cleared
		}
	}
	open[stream] = a
	return Active
}

// reports says whether a decision with the status is emitted.
func (p *plan) reports(status Status) bool { return p.All || status == Raised || status == Cleared }

// clearDisabled clears the alerts of the tests that the configuration no longer has.
func (a *Aggregator) clearDisabled() {
	c := a.plan.Change
	if c == nil {
		a.clearAll(a.changes, KindChange)
	}
	if c == nil || !c.Global {
		a.clearAll(a.globals, KindGlobal)
	}
	if a.plan.Outbreak == nil {
		a.clearAll(a.outbreak.alerts, KindOutbreak)
	}
}

func (a *Aggregator) clearAll(open alerts, kind Kind) {
	for _, key := range slices.Sorted(maps.Keys(open)) {
		d := a.decision(kind, Cleared, "", 0, nil)
		d.Stream, d.Labels = label.Name(key), a.plan.labels.Of(key)
		d.Reason = Disabled
		a.publish(&d, key, nil)
	}
	clear(open)
}
