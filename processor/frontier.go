package processor

// frontier works out through which tick every partition has either reported or been excused.
type frontier struct {
	sources []source
	unset   int64 // the first tick that a clock which was never set does not reach
}

// source is how far one partition has come.
type source struct {
	through int64 // it has reported every tick up to this one
	excused int64 // ticks up to this one may be decided without it
	offered int64 // what its next word of being idle will excuse it from
}

func newFrontier(length ticks) frontier { return frontier{unset: length.of(unsetClock)} }

func (f *frontier) grow(partitions int) {
	for len(f.sources) < partitions {
		f.sources = append(f.sources, source{noTick, noTick, noTick})
	}
}

// note takes in a partition's progress.
//
// Being idle excuses a partition only from what the others had reported by its previous such word.
// It was then seen to be drained well after they closed those ticks. So when a pause ends on all
// partitions at once, the first to wake does not run ahead of the rest.
func (f *frontier) note(s *Summary) {
	src := &f.sources[s.partition]
	src.through = max(src.through, s.through)
	if s.idle {
		src.excused, src.offered = max(src.excused, src.offered), min(f.furthest(), s.excusable)
	}
}

func (f *frontier) furthest() int64 {
	furthest := int64(noTick)
	for _, src := range f.sources {
		furthest = max(furthest, src.through)
	}
	return furthest
}

// reached returns the last tick that can be decided, and the partition that holds back the next.
func (f *frontier) reached() (tick int64, slowest int) {
	furthest := f.furthest()
	tick = furthest
	for i, src := range f.sources {
		// A device with an unset clock, alone on its partition, would hold everyone back for ever.
		stuck := src.through != noTick && src.through < f.unset && furthest >= f.unset
		if passed := max(src.through, src.excused); passed < tick && !stuck {
			tick, slowest = passed, i
		}
	}
	return tick, slowest
}
