// Package gather makes the values of streams from events, and from the readings of series.
//
// Within a tick, the points of one series fold into a Part (part.go). Parts merge in any order, so a series may be
// spread over partitions. When the tick closes, each series sets its Part against its last (series.go), and only
// then are a stream's series put together (tally.go). So a counter that restarts disturbs no sum.
package gather

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/mintree"
)

// Options describes a monitor.
type Options struct {
	Tick        int64 // in nanoseconds
	ForgetAfter int64 // ticks
	MaxSeries   int
	// Measured says that the points are those of measures. Otherwise a histogram gives several streams, and
	// Gauges says how the readings of a gauge are reduced.
	Measured bool
	Gauges   point.Reduce
}

// Gatherer holds the open ticks of one partition, and what its series last read.
type Gatherer struct {
	Options
	open     []*openTick // earliest first
	reported int         // series in the last tick that had any

	streams []*stream    // in the order in which they came; nil where one has been forgotten
	due     mintree.Tree // by place in streams, the tick from which the stream needs a look
	byKey   map[string]*stream
	series  int // of all the streams
	zeroed  int // streams that have a value in every tick

	end  int64 // the tick in which the input ends, where Ends has named one
	ends bool
	tail int64 // how long before its end the last tick with points had its last

	scratch []byte
	single  [1]point.Bucket
}

type openTick struct {
	tick  int64
	parts []*Part // in the order in which they came
	index map[string]*Part
}

// New returns a Gatherer with no series.
func New(o Options) *Gatherer { return &Gatherer{Options: o, byKey: map[string]*stream{}} }

// Add takes a point of the stream with this key. It is not ok where there is no room for the series.
func (g *Gatherer) Add(tick int64, key []byte, p *point.Point, time int64, value float64) (ok bool) {
	var one Part
	one.set(p, time, value, &g.single)
	return add(g, tick, key, &one)
}

// Merge is Add for what another Gatherer has taken.
func (g *Gatherer) Merge(tick int64, p *Part) (ok bool) { return add(g, tick, p.Key, p) }

func add[Key string | []byte](g *Gatherer, tick int64, key Key, p *Part) (ok bool) {
	t := g.at(tick)
	g.scratch = append(p.id().append(g.scratch[:0]), key...)
	into := t.index[string(g.scratch)]
	if into == nil {
		if len(t.parts) >= g.MaxSeries {
			return false
		}
		name := string(g.scratch)
		into = newPart(name[len(name)-len(key):], p)
		t.index[name] = into
		t.parts = append(t.parts, into)
	}
	into.merge(p)
	return true
}

func (g *Gatherer) at(tick int64) *openTick {
	i := len(g.open)
	for i > 0 && g.open[i-1].tick >= tick {
		i--
	}
	if i == len(g.open) || g.open[i].tick != tick {
		g.open = slices.Insert(g.open, i, &openTick{tick: tick, index: make(map[string]*Part, g.reported)})
	}
	return g.open[i]
}

// Span returns the earliest and the latest open tick, if there is one.
func (g *Gatherer) Span() (first, last int64, open bool) {
	if len(g.open) == 0 {
		return 0, 0, false
	}
	return g.open[0].tick, g.open[len(g.open)-1].tick, true
}

// Active returns the number of series that have reported lately.
func (g *Gatherer) Active() int {
	active := g.reported
	for _, t := range g.open[max(0, len(g.open)-2):] {
		active = max(active, len(t.parts))
	}
	return active
}

// NeedsEveryTick reports whether some stream has a value even in a tick with no points.
func (g *Gatherer) NeedsEveryTick() bool { return g.zeroed > 0 }

// Ends says that the input ends in this tick, which may therefore lack some of its events.
func (g *Gatherer) Ends(tick int64) { g.end, g.ends = tick, true }

// Take ends a tick, which is no later than any that is open, and returns its parts.
func (g *Gatherer) Take(tick int64) []*Part {
	if len(g.open) == 0 || g.open[0].tick != tick {
		return nil
	}
	parts := g.open[0].parts
	g.open, g.reported = slices.Delete(g.open, 0, 1), len(parts)
	for _, p := range parts {
		p.settle()
	}
	return parts
}

// Close ends a tick as Take does, and gives the values of the streams in it. It refuses the parts of the
// series for which there is no room.
func (g *Gatherer) Close(tick int64, give func(Value), refuse func(*Part)) {
	now := moment{Options: &g.Options, tick: tick, end: (tick + 1) * g.Tick}
	g.forget(&now, give)
	parts := g.Take(tick)
	for _, p := range parts {
		if !g.attach(p, tick) {
			refuse(p)
		}
	}
	now.unfinished = g.cutShort(parts, &now)
	for s := range g.dueBy(tick) {
		s.close(&now, give)
		g.schedule(s)
	}
}

// cutShort reports whether the input ends well before the tick does, to judge by the tick before.
func (g *Gatherer) cutShort(parts []*Part, now *moment) bool {
	if len(parts) == 0 {
		return false
	}
	usual := g.tail
	g.tail = g.Tick
	for _, p := range parts {
		g.tail = min(g.tail, now.end-p.last)
	}
	return g.ends && now.tick == g.end && g.tail > usual+g.Tick/50
}

// attach gives a part to its series, which it makes if there is room.
func (g *Gatherer) attach(p *Part, tick int64) bool {
	s, id := g.byKey[p.Key], p.id()
	i, found := 0, false
	if s != nil {
		i, found = slices.BinarySearchFunc(s.series, id, func(r *series, id seriesID) int { return r.id.compare(id) })
	}
	switch {
	case !found && p.points == 0 && p.Kind != point.Event: // the end of a series that was never seen
		return true
	case !found && g.series >= g.MaxSeries, s == nil && len(g.byKey) >= g.MaxSeries:
		return false
	case s == nil:
		s = newStream(p)
		g.keep(s)
	}
	if !found {
		s.series = slices.Insert(s.series, i, &series{id: id, born: tick})
		g.series++
	}
	s.series[i].part = p
	s.seen = tick
	g.due.Set(s.place, atOnce)
	return true
}

// Retain forgets the streams of the measures that are no longer wanted. A count would otherwise go on, as zeros.
func (g *Gatherer) Retain(wanted func(key string) bool) {
	unwanted := func(key string, reduce point.Reduce) bool {
		return (g.Measured || reduce != point.Natural) && !wanted(key)
	}
	for _, s := range g.byKey {
		s.retired = unwanted(s.key, s.reduce)
		g.schedule(s)
	}
	for _, t := range g.open {
		t.parts = slices.DeleteFunc(t.parts, func(p *Part) bool { return unwanted(p.Key, p.Reduce) })
	}
}
