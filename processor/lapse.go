package processor

// A worker forgets a stream as it closes a tick, and an idle one closes none. So the aggregator lets the streams
// of an idle partition lapse by itself, and their alerts end. The worker keeps them: if their records were only
// delayed, none is late, though those of the ticks that were passed over count only as evidence.

// lapsesAt returns the tick by which all the streams of a partition's last summary are due to be forgotten.
func (a *Aggregator) lapsesAt(s *Summary) int64 {
	return a.plan.ignored.after(s.tick, a.plan.forgetTicks())
}

// lapseIdle vacates the partitions that have reported no tick for so long.
func (a *Aggregator) lapseIdle() {
	for i, s := range a.standing {
		if s.live > 0 && a.lapsesAt(s) <= a.join.taken {
			a.vacate(i, s)
		}
	}
}

// lapseAll decides one last tick where every partition is idle, and all their streams have lapsed by the wall clock.
func (a *Aggregator) lapseAll(heartbeat *Summary) {
	if a.fleet.live+a.openAlerts()+a.incidents.Open() == 0 {
		return
	}
	due := a.join.taken // which can keep up with the wall clock, where counts close ticks in which nothing happens
	for _, s := range a.standing {
		if s.live > 0 {
			due = max(due, a.lapsesAt(s))
		}
	}
	if due <= a.join.passedByWall(heartbeat) && a.join.taken != noTick {
		a.join.taken = max(due, a.join.taken+1)
		a.decide(nil)
	}
}

// vacate takes all the streams out of a partition's last summary, which would stand for ever.
func (a *Aggregator) vacate(partition int, last *Summary) {
	a.families.vacate(partition)
	last.dropRoles(func(r role) bool { return r == roleEvidence || r == roleShare })
	*last = Summary{
		partition: partition, watermark: last.watermark, tick: last.tick,
		counts: counts{born: last.born}, entries: last.entries,
	}
}

// Resize is Grow for a number that is known to be exact, as when a topic has been made anew. Further
// partitions are no longer waited for, and their streams no longer count.
//
// It is exported for the service's own use.
func (a *Aggregator) Resize(partitions int) {
	a.Grow(partitions)
	a.join.resize(partitions)
	for i := max(partitions, 1); i < len(a.standing); i++ {
		last := a.standing[i]
		if queue := a.join.sources[i].queue; len(queue) > 0 {
			last = queue[len(queue)-1]
		}
		a.vacate(i, last)
	}
}
