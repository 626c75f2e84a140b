package processor

import (
	"cmp"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/incident"
)

// Aggregator joins the summaries of a monitor's partitions and makes its decisions.
type Aggregator struct {
	plan     *plan
	emit     func(Decision)
	profiles profiles

	join     join       // join.taken is the last tick decided
	standing []*Summary // by partition, its last tick handed on, which holds until its next
	age      int        // how many ticks have been tested
	peak     int        // the highest number of live streams so far
	fleet    counts
	split    int64 // the last tick in which a stream was heard on two partitions, or noTick

	families families
	changes  alerts // by stream
	globals  alerts // by family
	outbreak outbreakState
	silences silences
	homes    homes

	incidents *incident.Tracker
	pagers    []pager // none unless an Engine tries other values of PageEvery

	// Of the summaries at hand.
	pending   []pending
	sightings []incident.Sighting
	last      published
}

// NewAggregator returns an aggregator that passes each decision to emit: tick by tick, and within a
// tick by kind and then by stream. emit must not call the Aggregator.
func NewAggregator(m Monitor, partitions int, emit func(Decision)) (*Aggregator, error) {
	p, err := newPlan(m)
	if err != nil {
		return nil, err
	}
	a := &Aggregator{
		plan: p, emit: emit, profiles: newProfiles(p), join: newJoin(p.ticks), split: noTick,
		families: newFamilies(), silences: silences{open: map[uint64]silence{}}, homes: homes{}, incidents: p.newTracker(),
	}
	a.Grow(partitions)
	return a, nil
}

// Grow makes the aggregator wait for at least this many partitions from now on.
func (a *Aggregator) Grow(partitions int) {
	a.join.grow(partitions)
	for len(a.standing) < len(a.join.sources) {
		a.standing = append(a.standing, &Summary{partition: len(a.standing), tick: noTick})
	}
}

// Add takes a partition's next summary, and decides every tick that it completes. A summary of a
// tick that the partition has reported before is dropped. Add keeps the summary, and changes it.
func (a *Aggregator) Add(s *Summary) {
	a.Grow(s.partition + 1)
	if s.more {
		s.packTail()
	}
	if a.join.add(s) {
		a.takeUnqueued(s)
	}
	for fresh := a.join.next(); fresh != nil; fresh = a.join.next() {
		for _, s := range fresh {
			a.stand(s)
		}
		a.decide(fresh)
	}
	if s.heartbeat && !s.more {
		a.whileIdle(s)
	}
}

// whileIdle ends the alerts that would otherwise wait for a tick that may never come.
func (a *Aggregator) whileIdle(heartbeat *Summary) {
	if a.hasDisabled() {
		a.clearDisabled()
		a.passOn(nil, false)
	}
	a.lapseAll(heartbeat)
}

// stand makes the summary its partition's standing one.
func (a *Aggregator) stand(s *Summary) {
	a.standing[s.partition] = s
	a.families.take(s, a.plan)
}

// takeUnqueued handles a summary that belongs to no tick still to be decided.
func (a *Aggregator) takeUnqueued(s *Summary) {
	queue := a.join.sources[s.partition].queue
	switch {
	case s.tick != noTick: // its partition woke behind the rest; its evidence counts from the next tick
		a.stand(s)
		a.rehome([]*Summary{s})
		a.passOn([]*Summary{s}, false)
	case len(s.entries) == 0:
	case len(queue) > 0: // silences that the wall clock brought must not overtake the ticks before them
		last := queue[len(queue)-1]
		last.entries, last.silent = append(last.entries, s.entries...), s.silent
	default:
		arriving := a.arrivingElsewhere(s.partition) // in ticks that wait for this very partition
		s.dropIf(func(e *entry) bool { return arriving[xxh3.HashString(e.stream)] })
		a.standing[s.partition].silent = s.silent
		a.passOn([]*Summary{s}, false)
	}
}

// decide runs every test for the tick a.join.taken, whose summaries are given.
func (a *Aggregator) decide(fresh []*Summary) {
	a.age++
	a.lapseIdle()
	a.rehome(fresh)
	a.count()
	a.noticeSplit(fresh)
	a.clearDisabled()
	if c := a.plan.Change; c != nil {
		a.families.beginTick(a.fleet.live, a.plan)
		trials := a.decideChange(fresh)
		if c.Global {
			a.decideGlobal(trials)
		}
		a.families.endTick()
	}
	if a.plan.Outbreak != nil {
		a.decideOutbreak(fresh)
	}
	a.passOn(fresh, true)
}

func (a *Aggregator) count() {
	a.fleet = counts{}
	for _, s := range a.standing {
		a.fleet.add(s.counts)
	}
	a.peak = max(a.peak, a.fleet.live)
}

func (a *Aggregator) noticeSplit(fresh []*Summary) {
	if len(fresh) < 2 {
		return
	}
	var hashes []uint64
	for _, s := range fresh {
		hashes = append(hashes, s.sample...)
	}
	slices.Sort(hashes)
	if len(slices.Compact(hashes)) < len(hashes) {
		a.split = a.join.taken
	}
}

// passOn publishes the decisions that the workers made themselves, and then the incidents'. It drops from
// the summaries whatever does not stand beyond their tick, which may have been decided without them.
func (a *Aggregator) passOn(summaries []*Summary, decided bool) {
	a.count()
	if a.plan.Anomaly != nil {
		a.publishAnomalies(rosterOf(summaries, roleAnomaly))
	}
	a.decideSilences(summaries)
	a.release(a.stepIncidents(summaries, decided))
	for _, s := range summaries {
		s.dropRoles(func(r role) bool { return r != roleEvidence })
	}
}

func (a *Aggregator) publishAnomalies(anomalies *roster) {
	flagged := 0
	for _, e := range anomalies.all() {
		if e.status == Raised {
			flagged++
		}
	}
	a.publishAll(func(take func(*Decision, string, *entry)) {
		for _, e := range anomalies.all() {
			d := a.decision(KindAnomaly, e.status, a.plan.Anomaly.Rule, flagged, e)
			d.Time = a.plan.ticks.time(e.tick)
			d.PValue = number(e.score)
			d.Level = number(e.against)
			take(&d, e.stream, e)
		}
	})
}

func byName(a, b *entry) int { return cmp.Compare(a.stream, b.stream) }

// decision starts a decision for the tick being decided. The entry may be nil.
func (a *Aggregator) decision(kind Kind, status Status, method string, flagged int, e *entry) Decision {
	d := Decision{
		Monitor: a.plan.Name, Kind: kind, Status: status, Time: a.plan.ticks.time(a.join.taken),
		Method: method, Streams: a.fleet.live, Flagged: flagged,
	}
	if e != nil {
		e.explain(&d, a.plan)
	}
	return d
}
