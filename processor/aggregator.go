package processor

import (
	"cmp"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

// Aggregator joins the summaries of a monitor's partitions and makes its decisions.
type Aggregator struct {
	plan *plan
	emit func(Decision)

	join     join       // join.taken is the last tick decided
	standing []*Summary // by partition, its last tick handed on, which holds until its next
	age      int        // how many ticks have been tested
	peak     int        // the highest number of live streams so far
	fleet    counts
	split    int64 // the last tick in which a stream was heard on two partitions, or noTick

	changes  alerts // by stream; the global test has the empty name
	outbreak outbreakState
}

// NewAggregator returns an aggregator that passes each decision to emit: tick by tick, and within a
// tick by kind and then by stream. emit must not call the Aggregator.
func NewAggregator(m Monitor, partitions int, emit func(Decision)) (*Aggregator, error) {
	p, err := newPlan(m)
	if err != nil {
		return nil, err
	}
	a := &Aggregator{
		plan: p, emit: emit, join: newJoin(p.ticks), split: noTick,
		changes: alerts{}, outbreak: outbreakState{alerts: alerts{}},
	}
	a.Grow(partitions)
	return a, nil
}

// Grow makes the aggregator wait for at least this many partitions from now on.
func (a *Aggregator) Grow(partitions int) {
	a.join.grow(partitions)
	for len(a.standing) < len(a.join.sources) {
		a.standing = append(a.standing, &Summary{tick: noTick})
	}
}

// Add takes a partition's next summary, and decides every tick that it completes. A summary of a
// tick that the partition has reported before is dropped. Add keeps the summary, and changes it.
func (a *Aggregator) Add(s *Summary) {
	a.Grow(s.partition + 1)
	if a.join.add(s) {
		a.takeUnqueued(s)
	}
	for fresh := a.join.next(); fresh != nil; fresh = a.join.next() {
		for _, s := range fresh {
			a.standing[s.partition] = s
		}
		a.decide(fresh)
	}
}

// takeUnqueued handles a summary that belongs to no tick still to be decided.
func (a *Aggregator) takeUnqueued(s *Summary) {
	queue := a.join.sources[s.partition].queue
	switch {
	case s.tick != noTick: // its partition woke behind the rest; its evidence counts from the next tick
		a.standing[s.partition] = s
		a.passOn([]*Summary{s})
	case len(s.entries) == 0:
	case len(queue) > 0: // silences that the wall clock brought must not overtake the ticks before them
		last := queue[len(queue)-1]
		last.entries, last.silent = append(last.entries, s.entries...), s.silent
	default:
		a.standing[s.partition].silent = s.silent
		a.passOn([]*Summary{s})
	}
}

// decide runs every test for the tick a.join.taken, whose summaries are given.
func (a *Aggregator) decide(fresh []*Summary) {
	a.age++
	a.count()
	a.noticeSplit(fresh)
	if c := a.plan.Change; c != nil {
		fleet := procedure.Fleet{Streams: a.peak, Bar: a.plan.bar}
		switch c.Guarantee {
		case "fixed-time":
			fleet.Bar *= float64(a.age)
		case "lifetime": // each new stream brings a budget of its own, even in a forgotten one's place
			fleet.Streams = a.fleet.born
		}
		flagged := a.decideChange(fleet, fresh)
		if c.Global {
			a.decideGlobal(fleet, flagged)
		}
	}
	if a.plan.Outbreak != nil {
		a.decideOutbreak(fresh)
	}
	a.passOn(fresh)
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

// passOn publishes the decisions that the workers made themselves, and drops from the summaries
// whatever does not stand beyond their tick.
func (a *Aggregator) passOn(summaries []*Summary) {
	a.count()
	anomalies := entriesOf(summaries, roleAnomaly)
	flagged := 0
	for _, e := range anomalies {
		if e.status == Raised {
			flagged++
		}
	}
	if a.plan.Anomaly != nil {
		for _, e := range anomalies {
			d := a.decision(KindAnomaly, e.status, a.plan.Anomaly.Rule, flagged, e)
			d.Time = a.plan.ticks.time(e.tick)
			d.PValue = number(e.score)
			d.Level = number(e.against)
			a.emit(d)
		}
	}
	for _, e := range entriesOf(summaries, roleSilence) {
		d := a.decision(KindSilence, e.status, "silence", a.fleet.silent, e)
		d.Time = a.plan.ticks.time(e.tick)
		d.because(silenceReason(e))
		a.emit(d)
	}
	for _, s := range summaries {
		s.entries = slices.DeleteFunc(s.entries, func(e entry) bool { return e.role != roleEvidence })
	}
}

// entriesOf returns the entries with the role, by name.
func entriesOf(summaries []*Summary, r role) (entries []*entry) {
	for _, s := range summaries {
		for i := range s.entries {
			if s.entries[i].role == r {
				entries = append(entries, &s.entries[i])
			}
		}
	}
	slices.SortStableFunc(entries, func(a, b *entry) int { return cmp.Compare(a.stream, b.stream) })
	return entries
}

// decision starts a decision for the tick being decided. The entry may be nil.
func (a *Aggregator) decision(kind Kind, status Status, method string, flagged int, e *entry) Decision {
	d := Decision{
		Monitor: a.plan.Name, Kind: kind, Status: status, Time: a.plan.ticks.time(a.join.taken),
		Method: method, Streams: a.fleet.live, Flagged: flagged,
	}
	if e != nil {
		e.explain(&d, a.plan.ticks)
	}
	return d
}

// Health describes a monitor as of its last decided tick.
type Health struct {
	Decided time.Time // the start of that tick, or the zero time
	Ticks   int       // how many ticks have been tested
	Streams int
	// Learning is how many of the streams cannot be judged yet.
	Learning int
	// Open is the number of open alerts, of every kind that clears.
	Open int
	// WaitingFor is the partition that holds back a tick that another has reported, or -1.
	WaitingFor int
	// Suspects is the number of streams for which the detector's assumptions plainly fail, and
	// Worst holds the worst few.
	Suspects int
	Worst    []Suspect
	// Split is true where a stream has lately arrived on several partitions within one tick.
	Split bool
	// NoWindow is true where the outbreak test has long lacked two streams without a gap.
	NoWindow bool
	// Families is the number of families that change is tested in, each with a patience of its own, and
	// LargestFamily the number of streams in the largest. Both are 0 without change.
	Families, LargestFamily int
	// Incidents is the number of open incidents, which Open does not count.
	Incidents int
}

// Health returns the monitor's health.
func (a *Aggregator) Health() Health {
	const splitMemory = 100 // ticks
	h := Health{
		Decided: a.plan.ticks.time(a.join.taken), Ticks: a.age, Streams: a.fleet.live, Learning: a.fleet.learning,
		Open: len(a.changes) + len(a.outbreak.alerts) + a.fleet.silent, Suspects: a.fleet.suspects,
		Split: a.split != noTick && a.join.taken-a.split < splitMemory, NoWindow: a.outbreak.untested >= 10,
	}
	_, h.WaitingFor = a.join.reached()
	for _, s := range a.standing {
		h.Worst = append(h.Worst, s.worst...)
	}
	h.Worst = worst(h.Worst)
	return h
}
