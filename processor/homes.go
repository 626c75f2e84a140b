package processor

import (
	"encoding/binary"
	"maps"
	"math/bits"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// When a topic gains partitions, keys move. The stream starts afresh on its new partition, and its old worker
// cannot tell that from its having stopped. So each worker names the streams that arrive, and the aggregator
// passes over what any other partition goes on saying of them.

// home is where a stream last arrived. It is remembered until any older copy must have been forgotten.
type home struct {
	partition int
	since     int64
}

// homes holds them by the streams' hashes.
type homes map[uint64]home

const (
	arrivalsPerEntry = 4096
	// In a monitor's first ticks every stream arrives, and none from another partition.
	firstTicks = 2
	// sweepEvery is the least number of ticks between two passes that free the memory of old homes.
	sweepEvery = 64
)

// reportArrivals adds the streams that were born in its tick to the summary.
func (w *Worker) reportArrivals(s *Summary) {
	for hashes := range slices.Chunk(w.sweep.arrivals, arrivalsPerEntry) {
		packed, _ := binary.Append(nil, binary.LittleEndian, hashes) // which takes any slice of numbers
		s.entries = append(s.entries, entry{role: roleArrivals, tick: s.tick, status: Status(packed)})
	}
	w.sweep.arrivals = nil
}

// arrivals yields the hash of each stream that arrived in the summary's tick.
func (s *Summary) arrivals(yield func(hash uint64) bool) {
	for e := range s.each(roleArrivals) {
		for at := 0; at+8 <= len(e.status); at += 8 {
			if !yield(binary.LittleEndian.Uint64([]byte(e.status[at : at+8]))) {
				return
			}
		}
	}
}

// rehome notes the streams that have arrived, and drops from the standing summaries what old copies say.
func (a *Aggregator) rehome(fresh []*Summary) {
	for _, s := range fresh {
		for hash := range s.arrivals {
			a.arrive(hash, home{s.partition, s.tick})
		}
	}
	if len(a.homes) == 0 {
		return
	}
	for _, s := range a.standing {
		s.dropIf(func(e *entry) bool { return a.isLeftBehind(e, s.partition) })
	}
	// With many homes the passes are rarer, though none is kept much more than twice as long as it is remembered.
	every := max(sweepEvery, min(int64(len(a.homes)/8), a.plan.forgetTicks()))
	if a.age%(1<<(bits.Len64(uint64(every))-1)) == 0 {
		maps.DeleteFunc(a.homes, func(_ uint64, h home) bool { return !a.remembers(h) })
	}
}

func (a *Aggregator) arrive(hash uint64, at home) {
	if len(a.standing) > 1 && a.age > firstTicks {
		a.homes[hash] = at
	}
}

func (a *Aggregator) remembers(h home) bool {
	return a.join.taken <= a.plan.ignored.after(h.since, a.plan.forgetTicks())
}

// livesElsewhere reports whether the stream has lately arrived on another partition.
func (a *Aggregator) livesElsewhere(hash uint64, partition int) bool {
	h, known := a.homes[hash]
	return known && h.partition != partition && a.remembers(h)
}

// isLeftBehind reports whether the entry is from a stream's old copy, and not about a value that this has just had.
func (a *Aggregator) isLeftBehind(e *entry, partition int) bool {
	if e.role == roleSilence || e.role == roleShare || e.role == roleArrivals {
		return false
	}
	filledIn := a.plan.Missing == "zero" && e.value == 0
	return (e.tick < a.join.taken || filledIn) && a.livesElsewhere(xxh3.HashString(e.stream), partition)
}

// arrivingElsewhere returns the streams that arrive on the other partitions in ticks that are still to be decided.
func (a *Aggregator) arrivingElsewhere(partition int) map[uint64]bool {
	arriving := map[uint64]bool{}
	for i := range a.join.sources {
		for _, s := range a.join.sources[i].queue {
			for hash := range s.arrivals {
				arriving[hash] = arriving[hash] || i != partition
			}
		}
	}
	return arriving
}

func (hs *homes) code(c *wire.Codec) {
	wire.Map(c, (*map[uint64]home)(hs), func(hash *uint64, h *home) {
		wire.Int(c, hash)
		wire.Int(c, &h.partition)
		codeTick(c, &h.since)
	})
}
