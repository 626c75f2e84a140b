package processor

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

// families is what the aggregator knows of the families, where the workers have Change.Per.
type families struct {
	byKey    map[string]*family
	reported []bool // by partition: a summary has come since the last tick was decided

	// So that a tick need look at no other family.
	changed []*family          // those that are not added up
	heard   []*family          // those that were heard when they were last added up
	strong  map[string]*family // those whose evidence adds up to the least of all global thresholds
	sizes   map[int]int        // how many current families have each number of live streams above 0
	counted struct{ families, streams int }

	// As of the last tick decided.
	count, largest int
	// uncounted is the number of streams whose family no worker has told: until the next census after the
	// aggregator was rebuilt, or while a new Change.Per reaches the workers. Any of them may be in any family.
	uncounted int
}

// family is the streams that agree on the labels of Change.Per.
type family struct {
	standing
	key     string
	shares  []partitionShare
	current bool // its key is made of today's Change.Per
	addedUp bool // its standing is that of its shares, so a tick need not look at them
	heard   bool // in some share
}

// standing is all that the procedures need to know of a family, or of a monitor that is one family.
type standing struct {
	live, born int
	peak       int  // the highest number of live streams so far
	age        int  // how many ticks it has been tested in
	tested     bool // in this tick
	sum        procedure.Sum
}

type partitionShare struct {
	partition int
	share
}

func newFamilies() families {
	return families{byKey: map[string]*family{}, strong: map[string]*family{}, sizes: map[int]int{}}
}

// touch has the next tick add up the family.
func (fs *families) touch(f *family) {
	if f.addedUp {
		f.addedUp = false
		fs.changed = append(fs.changed, f)
	}
}

// take applies the shares in a partition's next summary.
func (fs *families) take(s *Summary, p *plan) {
	for len(fs.reported) <= s.partition {
		fs.reported = append(fs.reported, false)
	}
	fs.reported[s.partition] = true
	if s.census || s.live == 0 {
		fs.vacate(s.partition)
	}
	for e := range s.each(roleShare) {
		f := fs.byKey[e.stream]
		if f == nil {
			f = &family{key: e.stream, current: p.isFamily(e.stream), addedUp: true}
			fs.byKey[e.stream] = f
		}
		fs.touch(f)
		known := f.shareOf(s.partition)
		f.born += max(0, e.share.born-known.born)
		*known = *e.share
		if known.live == 0 { // the worker forgets the family, and would count its births from 0
			known.born = 0
		}
	}
}

// isFamily reports whether the key is that of a family under the plan's Change.Per.
func (p *plan) isFamily(key string) bool {
	return string(p.labels.AppendShared(nil, key, p.per())) == key
}

func (f *family) shareOf(partition int) *share {
	i := slices.IndexFunc(f.shares, func(s partitionShare) bool { return s.partition == partition })
	if i < 0 {
		i, f.shares = len(f.shares), append(f.shares, partitionShare{partition: partition})
	}
	return &f.shares[i].share
}

// vacate takes a partition's streams out of every family.
func (fs *families) vacate(partition int) {
	for _, f := range fs.byKey {
		for i := range f.shares {
			if s := &f.shares[i]; s.partition == partition {
				s.share = share{born: s.born}
				fs.touch(f)
			}
		}
	}
}

// beginTick brings each family's standing up to date, for a monitor with so many live streams.
func (fs *families) beginTick(live int, p *plan) {
	for _, f := range fs.changed {
		before, wasHeard := f.live, f.heard
		f.addUp()
		if f.heard && !wasHeard {
			fs.heard = append(fs.heard, f)
		}
		if f.current && f.live != before {
			fs.countSize(before, -1)
			fs.countSize(f.live, 1)
		}
		if p.Change.Global && f.current && f.sum.Float() >= p.bar*float64(f.live) {
			fs.strong[f.key] = f
		} else {
			delete(fs.strong, f.key)
		}
	}
	allReported := !slices.Contains(fs.reported, false)
	fs.heard = slices.DeleteFunc(fs.heard, func(f *family) bool {
		f.tested = f.heard && (allReported || f.heardIn(fs.reported))
		if f.tested {
			f.age++
		}
		return !f.heard
	})
	if fs.sizes[fs.largest] == 0 {
		fs.largest = 0
		for size := range fs.sizes {
			fs.largest = max(fs.largest, size)
		}
	}
	fs.count = fs.counted.families
	fs.uncounted = max(0, live-fs.counted.streams)
	clear(fs.reported)
}

// countSize counts a family of so many live streams with 1, and no longer with -1.
func (fs *families) countSize(live, n int) {
	if live <= 0 {
		return
	}
	fs.counted.families += n
	fs.counted.streams += n * live
	fs.largest = max(fs.largest, live)
	fs.sizes[live] += n
	if fs.sizes[live] == 0 {
		delete(fs.sizes, live)
	}
}

func (f *family) addUp() {
	f.live = 0
	f.heard = false
	f.sum = procedure.Sum{}
	for i := range f.shares {
		s := &f.shares[i]
		f.live += s.live
		f.heard = f.heard || s.heard
		f.sum.Merge(s.sum)
	}
	f.peak = max(f.peak, f.live)
	f.addedUp = true
}

func (f *family) heardIn(partitions []bool) bool {
	return slices.ContainsFunc(f.shares, func(s partitionShare) bool { return s.heard && partitions[s.partition] })
}

// endTick forgets the shares and the families that have no stream. A family that comes back starts afresh.
func (fs *families) endTick() {
	fs.changed = slices.DeleteFunc(fs.changed, func(f *family) bool {
		before := len(f.shares)
		f.shares = slices.DeleteFunc(f.shares, func(s partitionShare) bool { return s.live == 0 })
		if len(f.shares) == 0 {
			delete(fs.byKey, f.key)
			delete(fs.strong, f.key)
			f.heard = false
			return true
		}
		f.addedUp = len(f.shares) == before
		return f.addedUp
	})
}

// standingOf returns how a family stands at the tick being decided.
func (a *Aggregator) standingOf(key string) (s standing) {
	if key == "" {
		s = standing{live: a.fleet.live, born: a.fleet.born, peak: a.peak, age: a.age, tested: true}
		for _, summary := range a.standing {
			s.sum.Merge(summary.sum)
		}
		return s
	}
	if f := a.families.byKey[key]; f != nil {
		s = f.standing
	}
	uncounted := a.families.uncounted
	s.tested = s.tested || s.live == 0 || uncounted > 0
	s.peak = max(s.peak, s.live+uncounted, 1)
	s.born = max(s.born+uncounted, 1)
	s.age = max(s.age, 1)
	return s
}

// fleetOf returns a family's K and its bar.
func (p *plan) fleetOf(s *standing) procedure.Fleet {
	fleet := procedure.Fleet{Streams: s.peak, Bar: p.bar}
	switch p.Change.Guarantee {
	case "fixed-time":
		fleet.Bar *= float64(s.age)
	case "lifetime": // each new stream brings a budget of its own, even in a forgotten one's place
		fleet.Streams = s.born
	}
	return fleet
}

func (fs *families) code(c *wire.Codec) {
	wire.Slice(c, &fs.reported, c.Bool)
	for _, n := range []*int{&fs.count, &fs.largest} {
		wire.Int(c, n)
	}
	wire.Map(c, &fs.byKey, func(key *string, stored **family) {
		if c.Reading() {
			*stored = &family{}
		}
		f := *stored
		c.String(key)
		for _, n := range []*int{&f.born, &f.peak, &f.age} {
			wire.Int(c, n)
		}
		wire.Slice(c, &f.shares, func(s *partitionShare) {
			wire.Int(c, &s.partition)
			c.Require(s.partition >= 0 && s.partition < len(fs.reported))
			s.code(c)
		})
	})
}

// restored fits the families of a checkpoint to the plan, whose Change.Per may be new.
func (fs *families) restored(p *plan) {
	if !p.hasFamilies {
		clear(fs.byKey)
	}
	for key, f := range fs.byKey {
		f.key, f.current = key, p.isFamily(key)
		fs.changed = append(fs.changed, f)
	}
}
