package processor

import (
	"encoding/binary"
	"iter"
	"slices"
	"unsafe"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// packed is a run of entries in their encoding, which takes a third of their room and holds no pointer. The
// aggregator keeps a long summary so, since it may name every stream. It is never changed.
type packed struct {
	data   []byte
	starts []uint32 // of each entry in data
	roles  []role
}

// pack returns one entry that stands for all the given ones, none of which is packed.
func pack(entries []entry) entry {
	p := &packed{starts: make([]uint32, len(entries)), roles: make([]role, len(entries))}
	c := wire.Writer(make([]byte, 0, entryBytes*len(entries)))
	c.SetVersion(summaryFormat.Version())
	for i := range entries {
		p.starts[i], p.roles[i] = uint32(len(c.Written())), entries[i].role
		entries[i].code(c)
	}
	p.data = slices.Clone(c.Written())
	return entry{role: rolePacked, packed: p}
}

// packTail packs the entries after the last packed one.
func (s *Summary) packTail() {
	from := len(s.entries)
	for from > 0 && s.entries[from-1].role != rolePacked {
		from--
	}
	if from < len(s.entries) {
		s.entries = append(s.entries[:from:from], pack(s.entries[from:]))
	}
}

// unpack reads the entry that the data begins with.
func (e *entry) unpack(data []byte) *entry {
	*e = entry{}
	c := wire.Reader(data)
	c.SetVersion(summaryFormat.Version())
	e.code(c)
	return e
}

// streamIn returns the key of the entry that the data begins with. Whoever keeps the key keeps all the data.
func streamIn(data []byte) string {
	const roleBytes = 1
	length, n := binary.Varint(data[roleBytes:])
	return unsafe.String(unsafe.SliceData(data[roleBytes+n:]), length)
}

// each yields the summary's entries with any of the roles, or with none given all, in order. Each is valid until the next.
func (s *Summary) each(roles ...role) iter.Seq[*entry] {
	wanted := func(r role) bool { return len(roles) == 0 || slices.Contains(roles, r) }
	return func(yield func(*entry) bool) {
		for i := range s.entries {
			e := &s.entries[i]
			if e.role == rolePacked && !e.packed.each(wanted, yield) || e.role != rolePacked && wanted(e.role) && !yield(e) {
				return
			}
		}
	}
}

func (p *packed) each(wanted func(role) bool, yield func(*entry) bool) (finished bool) {
	var e entry
	for i, r := range p.roles {
		if wanted(r) && !yield(e.unpack(p.data[p.starts[i]:])) {
			return false
		}
	}
	return true
}

// dropIf deletes the entries that the function picks.
func (s *Summary) dropIf(picks func(*entry) bool) {
	var unpacked entry
	s.drop(picks, func(p *packed, i int) bool { return picks(unpacked.unpack(p.data[p.starts[i]:])) })
}

// dropRoles deletes the entries whose roles the function picks.
func (s *Summary) dropRoles(picks func(role) bool) {
	s.drop(func(e *entry) bool { return picks(e.role) }, func(p *packed, i int) bool { return picks(p.roles[i]) })
}

func (s *Summary) drop(picks func(*entry) bool, picksPacked func(*packed, int) bool) {
	kept := 0
	for i := range s.entries {
		e := &s.entries[i]
		if e.role == rolePacked {
			e.packed = e.packed.without(picksPacked)
		} else if picks(e) {
			continue
		}
		s.entries[kept] = *e
		kept++
	}
	clear(s.entries[kept:])
	s.entries = s.entries[:kept]
}

func (p *packed) without(picks func(*packed, int) bool) *packed {
	kept := make([]int, 0, len(p.roles))
	for i := range p.roles {
		if !picks(p, i) {
			kept = append(kept, i)
		}
	}
	if len(kept) == len(p.roles) {
		return p
	}
	size := 0
	for _, i := range kept {
		size += len(p.bytesOf(i))
	}
	rest := &packed{make([]byte, 0, size), make([]uint32, len(kept)), make([]role, len(kept))}
	for n, i := range kept {
		rest.starts[n], rest.roles[n] = uint32(len(rest.data)), p.roles[i]
		rest.data = append(rest.data, p.bytesOf(i)...)
	}
	return rest
}

func (p *packed) bytesOf(i int) []byte {
	if i+1 < len(p.starts) {
		return p.data[p.starts[i]:p.starts[i+1]]
	}
	return p.data[p.starts[i]:]
}
