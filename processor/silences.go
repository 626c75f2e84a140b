package processor

import (
	"math"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// silences are the open alerts of that kind. The workers find them, but a worker can be idle, rebuilt or gone, or
// hold a stream's old copy. So the aggregator has the last word, and sees that each is raised and cleared once.
type silences struct {
	open map[uint64]silence // by the stream's hash
	// unnamed is how many more are open. A checkpoint of version 1 only counted them.
	unnamed int
	endings endings
}

type silence struct {
	stream    string
	partition int   // whose worker raised it, or unknownPartition
	since     int64 // the first tick without a value
}

const unknownPartition = -1

func (ss *silences) count() int { return len(ss.open) + ss.unnamed }

// decideSilences publishes those of the workers' words on silence that are news, and ends the silences that no worker will.
func (a *Aggregator) decideSilences(summaries []*Summary) {
	var news roster
	for _, s := range summaries {
		news.take(s, roleSilence, func(e *entry) bool { return a.takeSilence(e, s) })
	}
	news.add(a.endArrived(summaries)...)
	news.add(a.endLapsed()...)
	news.sort()
	a.silences.unnamed = min(a.silences.unnamed, a.fleet.silent)
	a.publishAll(func(take func(*Decision, string, *entry)) {
		for _, e := range news.all() {
			d := a.decision(KindSilence, e.status, "silence", a.silences.count(), e)
			d.Time = a.plan.ticks.time(e.tick)
			d.because(silenceReason(e))
			take(&d, e.stream, e)
		}
	})
}

// takeSilence applies a worker's word, and reports whether it is to be published.
func (a *Aggregator) takeSilence(e *entry, from *Summary) bool {
	ss, hash := &a.silences, xxh3.HashString(e.stream)
	openAs, isOpen := a.findSilence(e.stream)
	open := ss.open[openAs]
	if e.status == Raised {
		if a.plan.SilenceAfter == 0 || a.livesElsewhere(hash, from.partition) {
			return false
		}
		if isOpen { // as a rebuilt worker may say, which knows better when it is due to end
			ss.remove(openAs)
		}
		a.openSilence(hash, silence{e.stream, from.partition, e.since})
		return !isOpen
	}
	recovered := e.status == Cleared && silenceReason(e) == Recovered
	if recovered && a.livesElsewhere(hash, from.partition) { // its key has moved back
		a.arrive(hash, home{from.partition, e.tick})
	}
	switch {
	case !isOpen && ss.unnamed == 0:
		return false
	case isOpen && !recovered && open.partition != from.partition && open.partition != unknownPartition:
		return false
	case e.status != Cleared:
	case isOpen:
		ss.remove(openAs)
	default:
		ss.unnamed--
	}
	return true
}

// findSilence returns the hash under which the stream's silence is open. One that was adopted has its labels in
// the order of their names, or none if release 52bc500 raised it.
func (a *Aggregator) findSilence(key string) (hash uint64, isOpen bool) {
	aliases := []string{key}
	if name := label.Name(key); name != key {
		aliases = append(aliases, name+label.Marker+label.Pairs(a.plan.labels.Of(key)))
	}
	if name, ok := a.plan.bareName(key); ok {
		aliases = append(aliases, name)
	}
	for _, alias := range aliases {
		hash = xxh3.HashString(alias)
		if _, isOpen := a.silences.open[hash]; isOpen {
			return hash, true
		}
	}
	return 0, false
}

// endArrived ends the silences of streams that are heard by a worker that did not know them.
func (a *Aggregator) endArrived(summaries []*Summary) (ended []*entry) {
	if len(a.silences.open) == 0 {
		return nil
	}
	for _, s := range summaries {
		for hash := range s.arrivals {
			if _, isOpen := a.silences.open[hash]; isOpen {
				ended = append(ended, a.endSilence(hash, s.tick, Recovered))
			}
		}
	}
	return ended
}

// endLapsed ends the silences that are turned off, those whose worker has none, and those of streams that are due to be forgotten.
func (a *Aggregator) endLapsed() (ended []*entry) {
	now := a.join.taken
	for hash, s := range a.silencesThatMayEnd() {
		switch {
		case a.plan.SilenceAfter == 0:
			ended = append(ended, a.endSilence(hash, max(now, s.since), Disabled))
		case now >= a.forgottenAt(s), s.partition != unknownPartition && a.standing[s.partition].silent == 0:
			ended = append(ended, a.endSilence(hash, max(now, s.since), Gone))
		}
	}
	return ended
}

func (a *Aggregator) endSilence(hash uint64, tick int64, why Reason) *entry {
	e := a.silences.open[hash].entry(Cleared, tick)
	e.reason = why
	a.silences.remove(hash)
	return e
}

func (s silence) entry(status Status, tick int64) *entry {
	nan := math.NaN()
	return &entry{role: roleSilence, stream: s.stream, status: status, tick: tick, since: s.since, value: nan, expected: nan, spread: nan}
}

// AdoptSilence takes on a silence that was raised by an aggregator whose state is lost, for the stream with this key.
//
// It is exported for the service's own use.
func (a *Aggregator) AdoptSilence(key string, raised *Decision) {
	hash := xxh3.HashString(key)
	if _, isOpen := a.silences.open[hash]; !isOpen {
		a.openSilence(hash, silence{key, unknownPartition, a.plan.ticks.of(eventTime(raised.Since))})
		a.silences.unnamed = max(a.silences.unnamed-1, 0)
	}
}

func (ss *silences) code(c *wire.Codec, partitions int) {
	wire.Int(c, &ss.unnamed)
	wire.Map(c, &ss.open, func(hash *uint64, s *silence) {
		c.String(&s.stream)
		wire.Int(c, &s.partition)
		codeTick(c, &s.since)
		c.Require(s.partition >= unknownPartition && s.partition < partitions)
		*hash = xxh3.HashString(s.stream)
	})
}
