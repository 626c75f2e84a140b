package catalog

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// Block is what Encode wrote, ready to be searched. It never changes, and holds few pointers.
type Block struct {
	text    string // of the terms
	terms   []term
	entries []entry  // one a key, and one more that ends the last one's labels
	labels  []uint32 // the terms of each key in turn
	table   []uint16 // open addressing by the hash of a name: a key's place + 1, or 0
}

// term is a label in a block's text, as name=value.
type term struct{ start, equals, end uint32 }

type entry struct {
	first    uint32 // in labels
	spelling uint32 // a term, where the form is spelled
	hash     uint32 // of its name
	form     uint8
}

// longestKey is far beyond any real one. A few bytes that repeat a long term must not stand for gigabytes.
const longestKey = 1 << 20

// Parse reads a block. It keeps no part of the data.
func Parse(data []byte) (*Block, error) {
	r := reader{data: data, ok: len(data) < math.MaxInt32}
	terms, keys := r.below(len(data)/3+1), r.below(min(len(data), BlockSize)+1)
	b := &Block{terms: make([]term, terms), entries: make([]entry, keys+1)}
	b.readTerms(&r)
	b.readKeys(&r)
	if !r.ok || r.at != len(data)-4*keys {
		return nil, wire.ErrGarbled
	}
	b.readHashes(data[r.at:])
	return b, nil
}

// reader reads uvarints. After a failure it reads zeros.
type reader struct {
	data []byte
	at   int
	ok   bool
}

// below reads a number that must be less than the limit.
func (r *reader) below(limit int) int {
	n, size := binary.Uvarint(r.data[r.at:])
	r.ok = r.ok && size > 0 && n < uint64(limit)
	if !r.ok {
		return 0
	}
	r.at += size
	return int(n)
}

func (b *Block) readTerms(r *reader) {
	for i := range b.terms {
		equals, size := r.below(longestKey), r.below(longestKey)
		r.ok = r.ok && equals < size && size <= len(r.data)-r.at
		if !r.ok {
			return
		}
		b.terms[i] = term{uint32(r.at), uint32(r.at + equals), uint32(r.at + size)}
		r.at += size
	}
	b.text = string(r.data[:r.at])
}

func (b *Block) readKeys(r *reader) {
	numbers := 0
	for _, c := range r.data[r.at:max(r.at, len(r.data)-4*b.Len())] {
		numbers += int(^c >> 7) // each ends in one such byte
	}
	b.labels = make([]uint32, 0, max(0, numbers-b.Len()))
	for i := 0; i < b.Len() && r.ok; i++ {
		head, size := r.below(longestKey), 0
		e := &b.entries[i]
		e.form = uint8(head % forms)
		if e.form&spelled != 0 {
			e.spelling = uint32(r.below(len(b.terms)))
		}
		for range head / forms {
			number := r.below(len(b.terms))
			if !r.ok {
				return
			}
			b.labels = append(b.labels, uint32(number))
			size += int(b.terms[number].end - b.terms[number].start)
		}
		r.ok = r.ok && size < longestKey
		b.entries[i+1].first = uint32(len(b.labels))
	}
}

func (b *Block) readHashes(data []byte) {
	b.table = make([]uint16, 2<<bits.Len(uint(max(b.Len(), 1)-1)))
	mask := uint32(len(b.table) - 1)
	for i := range b.Len() {
		if b.isEmpty(i) {
			continue
		}
		b.entries[i].hash = binary.LittleEndian.Uint32(data[4*i:])
		at := b.entries[i].hash & mask
		for b.table[at] != 0 {
			at = (at + 1) & mask
		}
		b.table[at] = uint16(i + 1)
	}
}

// Len returns how many keys the block has, with the empty ones.
func (b *Block) Len() int { return len(b.entries) - 1 }

func (b *Block) isEmpty(i int) bool { return b.entries[i].form == 0 && len(b.termsOf(i)) == 0 }

func (b *Block) termsOf(i int) []uint32 { return b.labels[b.entries[i].first:b.entries[i+1].first] }

func (b *Block) pair(number uint32) pair {
	t := b.terms[number]
	return pair{b.text[t.start:t.equals], b.text[t.equals+1 : t.end]}
}

func (b *Block) spelledName(i int) string { return label.Name(b.pair(b.entries[i].spelling).value) }

func (b *Block) appendName(dst []byte, i int) []byte {
	if b.entries[i].form&spelled != 0 {
		return append(dst, b.spelledName(i)...)
	}
	for n, number := range b.termsOf(i) {
		if n > 0 {
			dst = append(dst, '/')
		}
		t := &b.terms[number]
		dst = append(dst, b.text[t.equals+1:t.end]...)
	}
	return dst
}

// AppendKey appends the key at a place, exactly as Encode was given it.
func (b *Block) AppendKey(dst []byte, i int) []byte {
	e := &b.entries[i]
	if e.form&spelled != 0 {
		dst = append(dst, b.pair(e.spelling).value...)
	} else {
		dst = b.appendName(dst, i)
	}
	if e.form&paired == 0 {
		return dst
	}
	dst = append(dst, label.Marker...)
	for _, number := range b.termsOf(i) {
		p := b.pair(number)
		dst = label.AppendPair(dst, p.name, p.value)
	}
	return dst
}

// Named returns the places of the keys with this name, in order.
func (b *Block) Named(name string) (places []int) {
	hash, mask := uint32(xxh3.HashString(name)), uint32(len(b.table)-1)
	for at := hash & mask; b.table[at] != 0; at = (at + 1) & mask {
		i := int(b.table[at] - 1)
		if b.entries[i].hash == hash && string(b.appendName(nil, i)) == name {
			places = append(places, i)
		}
	}
	slices.Sort(places)
	return places
}
