package processor

import "time"

// pending is a decision that waits for the end of its tick, when its incident is known.
type pending struct {
	Decision
	sighting int // its place among the tick's sightings, or -1
}

// published is what a decision's id is made of, apart from its status.
type published struct {
	kind   Kind
	stream string
	time   time.Time
}

// needs says whether a decision with the status is of use to anyone.
func (p *plan) needs(status Status) bool {
	return p.reports(status) || p.Incidents != nil && status == Active
}

// publish takes a decision about the stream or the family with this key. The entry that explains it may be nil.
func (a *Aggregator) publish(d *Decision, key string, e *entry) {
	sighting := -1
	if a.plan.Incidents != nil && d.Status != Normal {
		sighting = len(a.sightings)
		a.sightAlert(d, key, e)
	}
	if !a.plan.reports(d.Status) {
		return
	}
	this := published{d.Kind, d.Stream, d.Time}
	apart := !d.Time.Equal(a.plan.ticks.time(a.join.taken)) // a namesake's may come in another partition's summary
	d.Namesake = d.Stream != "" && key != d.Stream && (this == a.last || apart)
	a.last = this
	if a.plan.Incidents == nil {
		a.emit(*d)
	} else {
		a.pending = append(a.pending, pending{*d, sighting})
	}
}

// release emits the pending decisions.
func (a *Aggregator) release() {
	for i := range a.pending {
		a.emit(a.pending[i].Decision)
	}
	a.pending = nil
	a.sightings = nil
	a.last = published{}
}
