// Package keyed has a map for what may be kept of every stream at once, such as its open alert.
//
// It takes under half the room of a Go map with strings for keys, and adds no pointer for the collector to follow.
package keyed

import (
	"encoding/binary"
	"hash/maphash"
	"iter"
	"math/bits"
	"slices"
	"strings"
	"unsafe"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// Map holds values by key. Its zero value is empty. Whoever keeps a key that it has yielded keeps all the others too.
type Map[V any] struct {
	pairs []pair[V]
	text  []byte   // each key after its length; what is written here never changes
	dead  int      // bytes of text that deleted keys take
	index []uint32 // a pair's number from 1, or 0; probed linearly, and at most half full
}

type pair[V any] struct {
	value V
	key   int // where it is in the text
}

var seed = maphash.MakeSeed()

// Len returns the number of keys.
func (m *Map[V]) Len() int { return len(m.pairs) }

func (m *Map[V]) keyAt(start int) string {
	length, n := binary.Uvarint(m.text[start:])
	return unsafe.String(unsafe.SliceData(m.text[start+n:]), length)
}

func (m *Map[V]) keyOf(number uint32) string { return m.keyAt(m.pairs[number-1].key) }

func (m *Map[V]) home(key string) int { return int(maphash.String(seed, key)) & (len(m.index) - 1) }

func (m *Map[V]) after(slot int) int { return (slot + 1) & (len(m.index) - 1) }

// find returns the key's slot in the index, or else the free one that it would take.
func (m *Map[V]) find(key string) (slot int, found bool) {
	if len(m.index) == 0 {
		return 0, false
	}
	slot = m.home(key)
	for m.index[slot] != 0 && m.keyOf(m.index[slot]) != key {
		slot = m.after(slot)
	}
	return slot, m.index[slot] != 0
}

// Find returns the key's value, and whether it has one.
func (m *Map[V]) Find(key string) (value V, found bool) {
	slot, found := m.find(key)
	if !found {
		return value, false
	}
	return m.pairs[m.index[slot]-1].value, true
}

// Get returns the key's value, or else the zero value.
func (m *Map[V]) Get(key string) V {
	value, _ := m.Find(key)
	return value
}

// Has reports whether the key has a value.
func (m *Map[V]) Has(key string) bool {
	_, found := m.find(key)
	return found
}

// Set gives the key a value.
func (m *Map[V]) Set(key string, value V) {
	slot, found := m.find(key)
	if found {
		m.pairs[m.index[slot]-1].value = value
		return
	}
	m.add(key, value)
	if 2*len(m.pairs) > len(m.index) {
		m.reindex()
		return
	}
	m.index[slot] = uint32(len(m.pairs))
}

func (m *Map[V]) add(key string, value V) {
	m.pairs = append(m.pairs, pair[V]{value, len(m.text)})
	m.text = append(binary.AppendUvarint(m.text, uint64(len(key))), key...)
}

func (m *Map[V]) reindex() {
	m.index = make([]uint32, 2<<bits.Len(uint(len(m.pairs))))
	for i := range m.pairs {
		slot := m.home(m.keyAt(m.pairs[i].key))
		for m.index[slot] != 0 {
			slot = m.after(slot)
		}
		m.index[slot] = uint32(i + 1)
	}
}

// Delete removes the key, if it is there. The room of deleted keys is given back once it is most of all.
func (m *Map[V]) Delete(key string) {
	slot, found := m.find(key)
	if !found {
		return
	}
	number, last := m.index[slot], len(m.pairs)-1
	lastSlot, _ := m.find(m.keyAt(m.pairs[last].key))
	m.index[lastSlot] = number
	m.pairs[number-1] = m.pairs[last]
	m.vacate(slot)
	m.pairs = slices.Delete(m.pairs, last, last+1)

	m.dead += 1 + len(key)
	if 4*m.dead > 3*len(m.text) {
		var rest Map[V]
		for key, value := range m.All() {
			rest.add(key, value)
		}
		rest.reindex()
		*m = rest
	}
}

// vacate frees a slot, and moves up the keys whose search would end at the gap.
func (m *Map[V]) vacate(gap int) {
	mask := len(m.index) - 1
	for slot := m.after(gap); m.index[slot] != 0; slot = m.after(slot) {
		if home := m.home(m.keyOf(m.index[slot])); (slot-home)&mask >= (slot-gap)&mask {
			m.index[gap] = m.index[slot]
			gap = slot
		}
	}
	m.index[gap] = 0
}

// All yields the contents in no particular order. The Map must not change meanwhile.
func (m *Map[V]) All() iter.Seq2[string, V] {
	return func(yield func(string, V) bool) {
		for _, p := range m.pairs {
			if !yield(m.keyAt(p.key), p.value) {
				return
			}
		}
	}
}

// Sorted yields the contents by key. The Map must not change meanwhile.
func (m *Map[V]) Sorted() iter.Seq2[string, V] {
	return func(yield func(string, V) bool) {
		numbers := make([]uint32, len(m.pairs))
		for i := range numbers {
			numbers[i] = uint32(i + 1)
		}
		slices.SortFunc(numbers, func(a, b uint32) int { return strings.Compare(m.keyOf(a), m.keyOf(b)) })
		for _, number := range numbers {
			if !yield(m.keyOf(number), m.pairs[number-1].value) {
				return
			}
		}
	}
}

// Code handles the Map in the encoding of wire.Map, calling each on every value.
func (m *Map[V]) Code(c *wire.Codec, each func(*V)) {
	n := c.Length(m.Len())
	var value, zero V
	if !c.Reading() {
		for key, held := range m.Sorted() {
			value = held
			c.String(&key)
			each(&value)
			c.Spill()
		}
		return
	}
	*m = Map[V]{}
	for ; n > 0 && c.Err() == nil; n-- {
		var key []byte
		value = zero
		c.Bytes(&key)
		each(&value)
		m.Set(string(key), value)
	}
}
