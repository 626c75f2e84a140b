package gather

import (
	"iter"
	"math"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/mintree"
)

// A stream with no part in a tick gives nothing, unless it is a count. So a tick looks only at those that have one,
// at the counts, and at those of which something is to be forgotten.

const atOnce = math.MinInt64

// dueBy yields, in the order in which they came, the streams that need a look in the tick.
func (g *Gatherer) dueBy(tick int64) iter.Seq[*stream] {
	return func(yield func(*stream) bool) {
		for place := g.due.Next(0, tick); place >= 0; place = g.due.Next(place+1, tick) {
			if !yield(g.streams[place]) {
				return
			}
		}
	}
}

// schedule settles when a stream next needs a look, unless it gets a part before.
func (g *Gatherer) schedule(s *stream) {
	due := s.seen + g.ForgetAfter
	for _, r := range s.series {
		due = min(due, r.forgottenAt(&g.Options))
	}
	if s.retired || s.zeroed() || len(s.series) == 0 {
		due = atOnce
	}
	g.due.Set(s.place, due)
}

func (g *Gatherer) keep(s *stream) {
	s.place = len(g.streams)
	g.streams = append(g.streams, s)
	g.schedule(s)
	g.byKey[s.key] = s
	g.series += len(s.series)
	if s.zeroed() {
		g.zeroed++
	}
}

// forget drops the series that have long been quiet, and then the streams that have nothing more to give.
func (g *Gatherer) forget(now *moment, give func(Value)) {
	for s := range g.dueBy(now.tick) {
		g.series -= s.forgetSeries(now)
		if !s.retired && now.tick-s.seen < g.ForgetAfter && (len(s.series) > 0 || s.zeroed()) {
			continue
		}
		delete(g.byKey, s.key)
		g.streams[s.place] = nil
		g.due.Set(s.place, mintree.None)
		g.series -= len(s.series)
		if s.zeroed() {
			g.zeroed--
			give(Value{Key: s.key, State: Gone})
		}
	}
	if len(g.streams) > 2*len(g.byKey) {
		g.compact()
	}
}

// compact closes the gaps that forgotten streams have left.
func (g *Gatherer) compact() {
	if len(g.streams) == len(g.byKey) {
		return
	}
	g.streams = slices.DeleteFunc(g.streams, func(s *stream) bool { return s == nil })
	g.due = mintree.Tree{}
	for place, s := range g.streams {
		s.place = place
		g.schedule(s)
	}
}
