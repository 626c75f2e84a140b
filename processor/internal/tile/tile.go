// Package tile cuts streams' rows into tiles, so that a checkpoint can write only those that have changed.
//
// A band is the rows of up to 64 neighbouring streams, and a tile is the same 4 words of each. A tick changes about a
// tenth of a wide row, and much the same words in every stream: the running means, and the current place in each
// ring. So most tiles stay as they are, and nothing has to know which words those are.
//
// Smaller tiles would leave out more that is unchanged, but each costs Redis a field of some 60 bytes.
package tile

import (
	"math/bits"
	"unsafe"
)

// The size of a tile belongs to the checkpoint's format.
const (
	Rows  = 64
	Words = 4
)

// Count returns how many tiles a band has whose rows are of so many words.
func Count(words int) int { return (words + Words - 1) / Words }

// Tile holds its words of each row. Beyond a row's end they are 0.
type Tile [][Words]uint64

// Band is rows that follow each other in memory.
type Band struct {
	data  []uint64
	words int
}

// NewBand returns the band of these rows, of so many words each. It shares their memory.
func NewBand(rows []float64, words int) Band {
	return Band{unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(rows))), len(rows)), words}
}

// Rows returns how many rows the band has.
func (b Band) Rows() int { return len(b.data) / b.words }

// Get fills a tile that has the band's number of rows.
func (b Band) Get(number int, into Tile) {
	first := number * Words
	for i := range into {
		rest := b.data[i*b.words+first : (i+1)*b.words]
		if len(rest) >= Words {
			into[i] = [Words]uint64(rest)
		} else {
			into[i] = padded(rest)
		}
	}
}

// Set is the reverse of Get.
func (b Band) Set(number int, from Tile) {
	first := number * Words
	for i := range from {
		rest := b.data[i*b.words+first : (i+1)*b.words]
		if len(rest) >= Words {
			*(*[Words]uint64)(rest) = from[i]
		} else {
			copy(rest, from[i][:])
		}
	}
}

func padded(rest []uint64) (words [Words]uint64) {
	copy(words[:], rest)
	return words
}

// Digest gives each tile a hash of its words. A changed tile keeps its hash about once in 2⁵⁸ times. Hashes are
// never stored.
//
// It reads the rows once, in the order of memory, and so runs at the memory's speed. A library's hash would need
// each tile gathered first.
func (b Band) Digest(digests []uint64) {
	for i := range digests {
		digests[i] = 0x243f6a8885a308d3 // these constants are digits of π
	}
	whole := digests[:b.words/Words]
	for start := 0; start < len(b.data); start += b.words {
		row := b.data[start : start+b.words]
		for i := range whole {
			whole[i] = mix(whole[i], (*[Words]uint64)(row[i*Words:]))
		}
		if rest := row[len(whole)*Words:]; len(rest) > 0 {
			last := padded(rest)
			digests[len(whole)] = mix(digests[len(whole)], &last)
		}
	}
}

func mix(digest uint64, w *[Words]uint64) uint64 {
	a, b := bits.Mul64(w[0]^0x13198a2e03707345, w[1]^digest)
	c, d := bits.Mul64(w[2]^0xa4093822299f31d1, w[3]^0x082efa98ec4e6c89)
	return (a ^ b) + (c ^ d)
}
