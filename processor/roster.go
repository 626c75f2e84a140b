package processor

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math"
	"slices"
	"strings"
)

// roster is a list of entries that leaves each where it lies, packed or not.
type roster struct {
	holders  []holder
	spots    []spot
	unpacked entry // the last that was asked for
}

// holder is one entry, or else the data of packed ones.
type holder struct {
	entry *entry
	data  []byte
}

// spot is a holder's number, and a place in its data. Spots rise in the order in which they were added.
type spot struct{ holder, start uint32 }

// rosterOf returns the entries with the role, by name.
func rosterOf(summaries []*Summary, wanted role) *roster {
	r := &roster{}
	for _, s := range summaries {
		r.take(s, wanted, nil)
	}
	r.sort()
	return r
}

// take adds, in order, the summary's entries with the role: those that keep approves of, unless that is nil.
func (r *roster) take(s *Summary, wanted role, keep func(*entry) bool) {
	for i := range s.entries {
		switch e := &s.entries[i]; {
		case e.role == rolePacked:
			r.takePacked(e.packed, wanted, keep)
		case e.role == wanted && (keep == nil || keep(e)):
			r.add(e)
		}
	}
}

func (r *roster) takePacked(p *packed, wanted role, keep func(*entry) bool) {
	for i, start := range p.starts {
		if p.roles[i] == wanted && (keep == nil || keep(r.unpacked.unpack(p.data[start:]))) {
			r.spots = append(r.spots, spot{uint32(len(r.holders)), start})
		}
	}
	r.holders = append(r.holders, holder{data: p.data})
}

func (r *roster) add(entries ...*entry) {
	for _, e := range entries {
		r.spots = append(r.spots, spot{holder: uint32(len(r.holders))})
		r.holders = append(r.holders, holder{entry: e})
	}
}

// sort orders the entries by name, and those of one name as they were added.
func (r *roster) sort() {
	keyed := make([]keyedSpot, len(r.spots))
	for i, at := range r.spots {
		keyed[i].spot = at
	}
	r.sortFrom(0, keyed)
	for i := range keyed {
		r.spots[i] = keyed[i].spot
	}
}

// keyedSpot has seven bytes of its name at hand, and then how many of them there are, or 8 where more follow.
// To fetch the names for each comparison would miss the cache each time.
type keyedSpot struct {
	key uint64
	spot
}

// sortFrom sorts spots whose names agree in so many bytes.
func (r *roster) sortFrom(agreed int, spots []keyedSpot) {
	const held = 7
	for i := range spots {
		var key [held + 1]byte
		rest := r.stream(spots[i].spot)[agreed:]
		copy(key[:held], rest)
		key[held] = byte(min(len(rest), held+1))
		spots[i].key = binary.BigEndian.Uint64(key[:])
	}
	slices.SortFunc(spots, func(a, b keyedSpot) int {
		if a.key != b.key {
			return cmp.Compare(a.key, b.key)
		}
		return cmp.Or(cmp.Compare(a.holder, b.holder), cmp.Compare(a.start, b.start))
	})
	for len(spots) > 0 {
		alike := 1
		for alike < len(spots) && spots[alike].key == spots[0].key {
			alike++
		}
		if alike > 1 && byte(spots[0].key) > held {
			r.sortFrom(agreed+held, spots[:alike])
		}
		spots = spots[alike:]
	}
}

// stream returns an entry's key, which is not to be kept.
func (r *roster) stream(at spot) string {
	h := &r.holders[at.holder]
	if h.entry != nil {
		return h.entry.stream
	}
	return streamIn(h.data[at.start:])
}

// entry returns an entry that is valid until the next is asked for.
func (r *roster) entry(at spot) *entry {
	h := &r.holders[at.holder]
	if h.entry != nil {
		return h.entry
	}
	return r.unpacked.unpack(h.data[at.start:])
}

// all yields each entry with its number. Each is valid until the next.
func (r *roster) all() iter.Seq2[int, *entry] {
	return func(yield func(int, *entry) bool) {
		for i, at := range r.spots {
			if !yield(i, r.entry(at)) {
				return
			}
		}
	}
}

// copies returns the entries, for good.
func (r *roster) copies() (entries []*entry) {
	for _, e := range r.all() {
		if e == &r.unpacked {
			e = new(*e)
		}
		entries = append(entries, e)
	}
	return entries
}

// find returns the spot of a stream's entry in a sorted roster.
func (r *roster) find(stream string) (at spot, found bool) {
	i, found := slices.BinarySearchFunc(r.spots, stream, func(at spot, stream string) int { return strings.Compare(r.stream(at), stream) })
	if !found {
		return at, false
	}
	return r.spots[i], true
}

// addAlerts adds an empty entry for each stream that has an open alert and is not in the roster, which is and stays sorted.
func (r *roster) addAlerts(open *alerts) {
	present := 0
	for _, at := range r.spots {
		if open.Has(r.stream(at)) {
			present++
		}
	}
	if open.Has("") {
		present++
	}
	if present == open.Len() {
		return
	}
	known, nan := *r, math.NaN()
	for stream := range open.All() {
		if _, found := known.find(stream); !found && stream != "" {
			r.add(&entry{stream: strings.Clone(stream), score: nan, against: nan, value: nan, expected: nan, spread: nan, since: noTick})
		}
	}
	r.sort()
}
