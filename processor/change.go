package processor

import (
	"cmp"
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

// trial is the procedure's run on one family at one tick.
type trial struct {
	standing
	fleet    procedure.Fleet
	sorted   []float64 // the candidates' evidence, downward
	flagged  int       // how many of them the procedure flags
	accepted bool      // one of its streams has just had its change accepted
}

// trials holds those of a tick, by family.
type trials map[string]*trial

func (a *Aggregator) trialOf(family string, trials trials) *trial {
	t := trials[family]
	if t == nil {
		t = &trial{standing: a.standingOf(family)}
		t.fleet = a.plan.fleetOf(&t.standing)
		trials[family] = t
	}
	return t
}

func downward(x, y float64) int { return cmp.Compare(y, x) }

// runProcedure runs the cross-stream procedure on each family that has any of the evidence. It also returns
// the trial that each entry is part of.
func (a *Aggregator) runProcedure(evidence *roster) (all trials, byEntry []*trial) {
	all, byEntry = trials{}, make([]*trial, len(evidence.spots))
	var family []byte
	for i, e := range evidence.all() {
		family = a.plan.labels.AppendShared(family[:0], e.stream, a.plan.per())
		t := all[string(family)] // which, unlike the call, copies no key
		if t == nil {
			t = a.trialOf(string(family), all)
		}
		if e.score >= t.fleet.Bar {
			t.sorted = append(t.sorted, e.score)
		}
		t.accepted = t.accepted || e.status == statusAccepted
		byEntry[i] = t
	}
	for _, t := range all {
		slices.SortFunc(t.sorted, downward)
		t.flagged = procedure.Procedure(a.plan.Change.Procedure).Flag(t.fleet, t.sorted)
	}
	return all, byEntry
}

// decideChange decides on each stream that has evidence standing in some partition, or an open alert.
func (a *Aggregator) decideChange(fresh []*Summary) trials {
	known := a.standingEvidence()
	a.rekeyAlerts(known)
	known.addAlerts(&a.changes)
	all, byEntry := a.runProcedure(known)

	forgotten := rosterOf(fresh, roleForgotten)
	verdicts := make([]verdict, len(known.spots))
	for i, e := range known.all() {
		t, ignored := byEntry[i], a.profiles.ignoredOf(e.stream)
		if !t.tested || ignored.has(a.join.taken) && a.fleet.live > 0 {
			continue
		}
		leftBy := a.clearsIfLeftBy(ignored)
		if _, found := forgotten.find(e.stream); found {
			leftBy = anyTick
		}
		flagged := t.flagged > 0 && e.score >= t.sorted[t.flagged-1]
		if status := a.changes.step(e.stream, flagged || a.holds(e), a.join.taken, leftBy); a.plan.needs(status) {
			verdicts[i] = verdict(slices.Index(verdictStatuses[:], status))
		}
	}
	if a.plan.Incidents != nil {
		a.sightings = slices.Grow(a.sightings, len(verdicts))
	}
	a.publishAll(func(take func(*Decision, string, *entry)) {
		var d Decision
		for i, v := range verdicts {
			if v != noVerdict {
				e := known.entry(known.spots[i])
				d = a.changeDecision(e, byEntry[i], verdictStatuses[v])
				take(&d, e.stream, e)
			}
		}
	})
	return all
}

// verdict is a Status in one byte.
type verdict uint8

const noVerdict verdict = 0

var verdictStatuses = [...]Status{noVerdict: "", Raised, Cleared, Active, Normal}

func (a *Aggregator) changeDecision(e *entry, t *trial, status Status) Decision {
	method := procedure.Procedure(a.plan.Change.Procedure)
	above, _ := slices.BinarySearchFunc(t.sorted, e.score, downward) // ties share a rank
	d := a.decision(KindChange, status, methodName(method), t.flagged, e)
	d.Streams = t.live
	d.LogThreshold = number(portable.Log(method.Threshold(t.fleet, above+1, t.flagged)))
	if !e.learning || e.score > 0 {
		d.LogEvidence = number(e.against)
	}
	d.because(changeReason(e))
	return d
}

// LoneThreshold returns the log of the evidence at which the stream with this key would alert if no other of its
// family did, and how many streams that counts. The family is known to have so many at least. The threshold is NaN
// where there is none, or it depends on a past that the aggregator has not seen.
//
// It is exported for the service's own use.
func (a *Aggregator) LoneThreshold(key []byte, atLeast int) (logThreshold float64, streams int) {
	p := a.plan
	if p.Change == nil || a.age == 0 && p.Change.Guarantee != "patience" {
		return math.NaN(), atLeast
	}
	s := a.standingOf(string(p.labels.AppendShared(nil, string(key), p.per())))
	fleet := p.fleetOf(&s)
	fleet.Streams = max(fleet.Streams, atLeast)
	return portable.Log(procedure.Procedure(p.Change.Procedure).Threshold(fleet, 1, 0)), fleet.Streams
}

// clearsIfLeftBy returns the latest tick since which clear_after has passed, for a stream that ignores those ticks.
func (a *Aggregator) clearsIfLeftBy(ignored ignored) int64 {
	if a.fleet.live == 0 { // so there may be no further tick
		return anyTick
	}
	return ignored.before(a.join.taken, int64(a.plan.Change.ClearAfter))
}

// holds reports whether the stream has an open alert whose episode goes on. The procedure's threshold
// rises as other streams recover, which would clear the alert of one that has not.
func (a *Aggregator) holds(evidence *entry) bool {
	return a.plan.traits.Episodes && evidence.score >= a.plan.bar && a.changes.Has(evidence.stream)
}

// standingEvidence returns one entry for each stream whose evidence is known, by name. A stream is
// in two partitions after its key has moved, and then its newer evidence counts.
func (a *Aggregator) standingEvidence() *roster {
	r := rosterOf(a.standing, roleEvidence)
	known := r.spots[:0]
	for _, at := range r.spots {
		if last := len(known) - 1; last < 0 || r.stream(known[last]) != r.stream(at) {
			known = append(known, at)
		} else if tick := r.entry(at).tick; tick > r.entry(known[last]).tick {
			known[last] = at
		}
	}
	r.spots = known
	return r
}

func methodName(p procedure.Procedure) string {
	if p == procedure.None {
		return string(p)
	}
	return "e-d-" + string(p)
}
