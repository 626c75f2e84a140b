package processor

import (
	"cmp"
	"math"
	"slices"
)

// because gives the decision the reason, if it clears an alert.
func (d *Decision) because(reason Reason) {
	if d.Status == Cleared {
		d.Reason = reason
	}
}

// changeReason returns why a stream with this evidence is no longer flagged. A worker reports a stream
// for longer than clear_after, so one with no evidence has been forgotten, or lost with its partition.
func changeReason(evidence *entry) Reason {
	switch {
	case math.IsNaN(evidence.score):
		return Gone
	case evidence.status == statusAccepted:
		return Accepted
	}
	return Recovered
}

// globalReason returns why the family's evidence has fallen.
func (t *trial) globalReason() Reason {
	switch {
	case t.live == 0:
		return Gone
	case t.accepted:
		return Accepted
	}
	return Recovered
}

// silenceReason returns why a silence has ended. For a worker, that is with a value or with its stream.
func silenceReason(silence *entry) Reason {
	if silence.reason != "" {
		return silence.reason
	}
	if math.IsNaN(silence.value) {
		return Gone
	}
	return Recovered
}

// outbreakReason returns why a stream, or with the empty name the test itself, is no longer flagged.
// The streams that were tested are sorted by name.
func outbreakReason(stream string, tested []*entry) Reason {
	_, found := slices.BinarySearchFunc(tested, stream, func(e *entry, name string) int { return cmp.Compare(e.stream, name) })
	if found || stream == "" && len(tested) > 0 {
		return Recovered
	}
	return Gone
}
