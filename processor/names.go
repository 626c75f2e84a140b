package processor

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
)

// names gives each stream a slot: a small number that indexes its row and its cells.
//
// It is an open-addressing hash table without pointers. A look-up touches two cache lines, one of
// the table and one of the arena, and findAll lets those misses overlap.
type names struct {
	table   []uint64 // the name's tag (its hash's high half) above its arena position; 0 is empty
	arena   []byte   // records: slot (4 bytes), length (2), name; position 0 is never used
	records []uint32 // each slot's arena position, or 0 where the slot is free
	free    freeSlots
	edited  []bool // by block of keys: one has changed since the last checkpoint
	garbage int    // bytes of the arena that belong to removed names
}

const (
	recordHead = 6
	maxName    = math.MaxUint16
)

func newNames() names { return names{table: make([]uint64, 16), arena: make([]byte, recordHead)} }

func (n *names) count() int { return len(n.records) - len(n.free) }

func (n *names) home(entry uint64) int { return int(entry>>32) & (len(n.table) - 1) }

func (n *names) next(i int) int { return (i + 1) & (len(n.table) - 1) }

func (n *names) record(position uint32) (slot uint32, name []byte) {
	record := n.arena[position:]
	return binary.LittleEndian.Uint32(record), record[recordHead:][:binary.LittleEndian.Uint16(record[4:])]
}

// name returns the slot's name, which is empty where the slot is free.
func (n *names) name(slot uint32) []byte {
	_, name := n.record(n.records[slot])
	return name
}

func (n *names) find(name []byte, hash uint64) (slot uint32, found bool) {
	for i := n.home(hash); n.table[i] != 0; i = n.next(i) {
		if entry := n.table[i]; entry>>32 == hash>>32 {
			if slot, stored := n.record(uint32(entry)); bytes.Equal(stored, name) {
				return slot, true
			}
		}
	}
	return 0, false
}

// noSlot stands for a name that has none.
const noSlot = math.MaxUint32

// lookup is what findAll learns of each item.
type lookup struct {
	hashes [lookAhead]uint64
	slots  [lookAhead]uint32
}

// findAll is find for up to lookAhead of a batch's items. Each of its loops makes one kind of load,
// none of which waits for another, so the processor fetches many cache lines at once.
func (n *names) findAll(b *Batch, items []item, found *lookup) {
	var entries [lookAhead]uint64
	hashes, slots := &found.hashes, &found.slots
	for i := range items {
		hashes[i] = xxh3.Hash(b.name(&items[i]))
	}
	table, mask := n.table, uint64(len(n.table)-1)
	for i, hash := range hashes[:len(items)] {
		// Nine names in ten are at home or next to it, and this choice compiles to no branch.
		entry, next := table[hash>>32&mask], table[(hash>>32+1)&mask]
		if (entry^hash)>>32 != 0 {
			entry = next
		}
		entries[i] = entry
	}
	for i, entry := range entries[:len(items)] {
		slots[i] = binary.LittleEndian.Uint32(n.arena[uint32(entry):])
	}
	for i := range items {
		name := b.name(&items[i])
		if _, stored := n.record(uint32(entries[i])); len(name) == 0 || !bytes.Equal(stored, name) {
			var known bool
			slots[i], known = n.find(name, hashes[i])
			if !known {
				slots[i] = noSlot
			}
		}
	}
}

// fits reports whether the arena's 32-bit positions have room for the name.
func (n *names) fits(name []byte) bool {
	return int64(len(n.arena))+recordHead+int64(len(name)) <= math.MaxUint32
}

// add gives a slot to a name that has none.
func (n *names) add(name []byte, hash uint64) (slot uint32) {
	if len(n.free) == 0 {
		return n.append(name, hash)
	}
	slot = n.free.take()
	n.link(slot, name, hash)
	n.changed(slot)
	return slot
}

// append adds a slot after the highest, which stays free where the name is empty.
func (n *names) append(name []byte, hash uint64) (slot uint32) {
	slot, n.records = uint32(len(n.records)), append(n.records, 0)
	n.changed(slot)
	if 2*len(n.records) > len(n.table) {
		n.rebuild(2 * len(n.table))
	}
	if len(name) == 0 {
		n.free.put(slot)
	} else {
		n.link(slot, name, hash)
	}
	return slot
}

func (n *names) link(slot uint32, name []byte, hash uint64) {
	n.records[slot] = uint32(len(n.arena))
	n.arena = binary.LittleEndian.AppendUint32(n.arena, slot)
	n.arena = binary.LittleEndian.AppendUint16(n.arena, uint16(len(name)))
	n.arena = append(n.arena, name...)
	i := n.home(hash)
	for n.table[i] != 0 {
		i = n.next(i)
	}
	n.table[i] = hash>>32<<32 | uint64(n.records[slot])
}

func (n *names) remove(slot uint32, hash uint64) {
	n.unlink(slot, hash)
	n.free.put(slot)
}

// rename moves a slot from the name with one hash to a name that has none.
func (n *names) rename(slot uint32, from uint64, name []byte, hash uint64) {
	n.unlink(slot, from)
	n.link(slot, name, hash)
}

func (n *names) unlink(slot uint32, hash uint64) {
	hole := n.home(hash)
	for uint32(n.table[hole]) != n.records[slot] {
		hole = n.next(hole)
	}
	// Close the hole, or a search would stop at it, short of an entry that was pushed past it.
	mask := len(n.table) - 1
	for i := n.next(hole); n.table[i] != 0; i = n.next(i) {
		if (i-n.home(n.table[i]))&mask >= (i-hole)&mask {
			n.table[hole], hole = n.table[i], i
		}
	}
	n.table[hole] = 0
	n.changed(slot)
	n.garbage += recordHead + len(n.name(slot))
	n.records[slot] = 0
	if n.garbage > len(n.arena)/2 && n.garbage > len(n.table) {
		n.rebuild(len(n.table))
	}
}

func (n *names) changed(slot uint32) {
	if block := int(slot / catalog.BlockSize); block < len(n.edited) {
		n.edited[block] = true
	} else {
		n.edited = append(n.edited, true)
	}
}

// rebuild makes a table of the given size, and an arena without garbage.
func (n *names) rebuild(size int) {
	old := *n
	n.table = make([]uint64, size)
	n.arena = make([]byte, recordHead, len(old.arena)-old.garbage)
	n.garbage = 0
	for _, entry := range old.table {
		if entry != 0 {
			slot, name := old.record(uint32(entry))
			n.link(slot, name, entry)
		}
	}
}
