// Package catalog holds the keys of many streams in little room, and searches them.
//
// The streams of a fleet share most of their labels. So a block stores each distinct label once, as a term, and
// each key as the numbers of its terms. A search then judges each term once, and not once for every stream.
//
// A block is part of a worker's checkpoint, and has its version. Its numbers are uvarints, but for the hashes:
//
//	the number of terms, and of keys
//	each term: the length of its label's name, its own length, and its text, name=value
//	each key: 4 × the number of its labels + its form; a term's number where it is spelled; each label's term
//	each key again: the low 32 bits of its name's XXH3, little-endian, which spares a reader writing out every name
package catalog

import (
	"encoding/binary"
	"strings"
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

// BlockSize is how many keys a block holds at most.
const BlockSize = 1 << 14

// A key is its labels' values joined by slashes, unless its form has these bits.
const (
	spelled = 1 << iota // it begins with the value of a term of its own instead
	paired              // it goes on with label.Marker and its labels as pairs
	forms
)

type pair struct{ name, value string }

// writer builds one block.
type writer struct {
	numbers             map[pair]uint32
	terms, keys, hashes []byte

	pairs   []pair
	last    []numbered // by position in a key: neighbours mostly agree, which spares a look-up
	scratch []byte
}

type numbered struct {
	pair
	number uint32
}

// Encode returns the block of so many keys, of which any may be empty. The names say which labels a key has.
func Encode(names label.Names, count int, keyAt func(i int) []byte) []byte {
	w := writer{numbers: map[pair]uint32{}}
	for i := range count {
		key := keyAt(i)
		w.add(names, unsafe.String(unsafe.SliceData(key), len(key))) // no part of it outlives the writer
	}
	block := make([]byte, 0, 2*binary.MaxVarintLen32+len(w.terms)+len(w.keys)+len(w.hashes))
	block = binary.AppendUvarint(block, uint64(len(w.numbers)))
	block = binary.AppendUvarint(block, uint64(count))
	return append(append(append(block, w.terms...), w.keys...), w.hashes...)
}

func (w *writer) add(names label.Names, key string) {
	w.pairs = w.pairs[:0]
	for name, value := range names.All(key) {
		w.pairs = append(w.pairs, pair{name, value})
	}
	name, pairs, written := strings.Cut(key, label.Marker)
	w.hashes = binary.LittleEndian.AppendUint32(w.hashes, uint32(xxh3.HashString(name)))
	form, start := 0, key
	if written && w.writesOut(pairs) {
		form, start = paired, name
	}
	if !w.joinsTo(start) {
		form |= spelled
	}
	w.keys = binary.AppendUvarint(w.keys, uint64(len(w.pairs)*forms+form))
	if form&spelled != 0 {
		w.keys = binary.AppendUvarint(w.keys, uint64(w.number(pair{value: start})))
	}
	for i, p := range w.pairs {
		if i == len(w.last) {
			w.last = append(w.last, numbered{p, w.number(p)})
		} else if w.last[i].pair != p {
			w.last[i] = numbered{p, w.number(p)}
		}
		w.keys = binary.AppendUvarint(w.keys, uint64(w.last[i].number))
	}
}

// writesOut reports whether the labels at hand, written as pairs, are exactly this text.
func (w *writer) writesOut(text string) bool {
	w.scratch = w.scratch[:0]
	for _, p := range w.pairs {
		w.scratch = label.AppendPair(w.scratch, p.name, p.value)
	}
	return string(w.scratch) == text
}

// joinsTo reports whether the values at hand, joined by slashes, are exactly this text.
func (w *writer) joinsTo(text string) bool {
	w.scratch = w.scratch[:0]
	for i, p := range w.pairs {
		if i > 0 {
			w.scratch = append(w.scratch, '/')
		}
		w.scratch = append(w.scratch, p.value...)
	}
	return string(w.scratch) == text
}

// number returns the number of a term, which it adds if it is new.
func (w *writer) number(p pair) uint32 {
	number, known := w.numbers[p]
	if known {
		return number
	}
	number = uint32(len(w.numbers))
	w.numbers[p] = number
	w.terms = binary.AppendUvarint(w.terms, uint64(len(p.name)))
	w.terms = binary.AppendUvarint(w.terms, uint64(len(p.name)+1+len(p.value)))
	w.terms = append(append(append(w.terms, p.name...), '='), p.value...)
	return number
}
