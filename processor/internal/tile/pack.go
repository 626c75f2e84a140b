package tile

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// A tile is packed as lanes: the low half of the first word of each row, then the high half, and so on. Neighbouring
// streams agree in most bits of their counts, ticks and exponents, so a lane keeps only the range of bits in which any
// row differs from the first:
//
//	4 bytes   the first row's half, little-endian
//	1         the width of the range; if that is 0, nothing follows
//	1         its lowest bit
//	the rest  that range of each further row's XOR with the first, lowest bits first, up to a whole byte
const lanes = 2 * Words

// Append appends the packed tile.
func (t Tile) Append(b []byte) []byte {
	var differ [Words]uint64
	first := t[0]
	for i := range t {
		w := &t[i]
		differ[0] |= w[0] ^ first[0]
		differ[1] |= w[1] ^ first[1]
		differ[2] |= w[2] ^ first[2]
		differ[3] |= w[3] ^ first[3]
	}
	for lane := range uint(lanes) {
		word, half := lane/2, lane%2*32
		b = binary.LittleEndian.AppendUint32(b, uint32(first[word]>>half))
		varied := uint32(differ[word] >> half)
		if varied == 0 {
			b = append(b, 0)
			continue
		}
		low := uint(bits.TrailingZeros32(varied))
		width := uint(bits.Len32(varied)) - low
		b = t.appendBits(append(b, byte(width), byte(low)), word, half+low, width)
	}
	return b
}

func (t Tile) appendBits(b []byte, word, low, width uint) []byte {
	size := packedSize(len(t), width)
	b = slices.Grow(b, size+8) // each store is of 8 bytes
	out := b[len(b) : len(b)+size+8]
	first, mask := t[0][word%Words], uint64(1)<<width-1
	var pending uint64
	var held, at uint // bits in pending, and bytes before them
	for i := 1; i < len(t); i++ {
		pending |= (t[i][word%Words] ^ first) >> (low % 64) & mask << (held % 64)
		held += width
		binary.LittleEndian.PutUint64(out[at:], pending)
		at += held / 8
		pending >>= held &^ 7 % 64
		held %= 8
	}
	return b[:len(b)+size]
}

func packedSize(rows int, width uint) int { return ((rows-1)*int(width) + 7) / 8 }

// Unpack fills a tile that has as many rows as the packed one, and reports whether the data was just that.
func (t Tile) Unpack(data []byte) bool {
	var first [Words]uint64
	var ranges [lanes]struct {
		low, width uint
		bits       []byte
	}
	for lane := range uint(lanes) {
		if len(data) < 5 {
			return false
		}
		half, width := lane%2*32, uint(data[4])
		first[lane/2] |= uint64(binary.LittleEndian.Uint32(data)) << half
		data = data[5:]
		if width == 0 {
			continue
		}
		size := packedSize(len(t), width)
		if len(data) < 1+size || uint(data[0])+width > 32 {
			return false
		}
		ranges[lane].low = half + uint(data[0])
		ranges[lane].width = width
		ranges[lane].bits = data[1 : 1+size]
		data = data[1+size:]
	}
	for i := range t {
		t[i] = first
	}
	for lane, r := range ranges {
		if r.width > 0 {
			t.applyBits(r.bits, uint(lane/2), r.low, r.width)
		}
	}
	return len(data) == 0
}

func (t Tile) applyBits(packed []byte, word, low, width uint) {
	var room [4*Rows + 8]byte // each load is of 8 bytes
	copy(room[:], packed)
	mask := uint64(1)<<width - 1
	for i, at := 1, uint(0); i < len(t); i, at = i+1, at+width {
		t[i][word%Words] ^= binary.LittleEndian.Uint64(room[at/8%(4*Rows):]) >> (at % 8) & mask << (low % 64)
	}
}
