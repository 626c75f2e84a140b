package processor

import "time"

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
		Open: a.openAlerts(), Suspects: a.fleet.suspects,
		Split: a.split != noTick && a.join.taken-a.split < splitMemory, NoWindow: a.outbreak.untested >= 10,
	}
	h.Incidents = a.incidents.Open()
	switch {
	case a.plan.hasFamilies:
		h.Families, h.LargestFamily = a.families.count, a.families.largest
	case a.plan.Change != nil:
		h.Families, h.LargestFamily = 1, a.fleet.live
	}
	_, h.WaitingFor = a.join.reached()
	for _, s := range a.standing {
		h.Worst = append(h.Worst, s.worst...)
	}
	h.Worst = worst(h.Worst)
	return h
}
