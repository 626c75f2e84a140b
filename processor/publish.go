package processor

import "time"

// decisions passes on a run of decisions, each with the key of its stream or family, and with the entry that explains
// it or nil. It changes nothing, and gives the same ones until the end of their tick.
type decisions func(take func(d *Decision, key string, e *entry))

// pending is decisions that wait for the end of their tick, when their incidents are known. They are made
// again then, since a million of them would take a gigabyte to keep.
type pending struct {
	decisions
	time     time.Time // of the first that is reported
	sighting int       // the place of their first among the tick's sightings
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
	a.publishAll(func(take func(*Decision, string, *entry)) { take(d, key, e) })
}

func (a *Aggregator) publishAll(each decisions) {
	if a.plan.Incidents == nil {
		each(func(d *Decision, key string, _ *entry) { a.report(d, key) })
		return
	}
	p, reported := pending{decisions: each, sighting: len(a.sightings)}, false
	each(func(d *Decision, key string, e *entry) {
		if d.Status != Normal {
			a.sightAlert(d, key, e)
		}
		if !reported && a.plan.reports(d.Status) {
			p.time, reported = d.Time, true
		}
	})
	if reported {
		a.pending = append(a.pending, p)
	}
}

// report emits the decision, if its status is one that is asked for.
func (a *Aggregator) report(d *Decision, key string) {
	if !a.plan.reports(d.Status) {
		return
	}
	this := published{d.Kind, d.Stream, d.Time}
	apart := !d.Time.Equal(a.plan.ticks.time(a.join.taken)) // a namesake's may come in another partition's summary
	d.Namesake = d.Stream != "" && key != d.Stream && (this == a.last || apart)
	a.last = this
	a.emit(*d)
}

// release emits the pending decisions, each with its incident, and then the incidents' own.
func (a *Aggregator) release(incidents []Decision) {
	for _, p := range a.pending {
		sightings := a.sightings[p.sighting:]
		p.decisions(func(d *Decision, key string, _ *entry) {
			if d.Status != Normal {
				d.Incident, sightings = sightings[0].Incident, sightings[1:]
			}
			a.report(d, key)
		})
	}
	for _, d := range incidents {
		a.emit(d)
	}
	a.pending = nil
	a.sightings = nil
	a.last = published{}
}
