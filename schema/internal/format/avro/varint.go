package avro

import (
	"encoding/binary"
	"math/bits"
)

// long reads a zig-zag varint.
func long(data []byte, i int) (int64, int) {
	var u uint64
	if len(data)-i >= 8 {
		// Up to eight bytes at once: find the last, then close the gaps that the high bits leave.
		u = binary.LittleEndian.Uint64(data[i:])
		if last := ^u & 0x8080808080808080; last != 0 {
			u &= last ^ (last - 1)
			u = u&0x007f007f007f007f | u&0x7f007f007f007f00>>1
			u = u&0x00003fff00003fff | u&0x3fff00003fff0000>>2
			u = u&0x000000000fffffff | u&0x0fffffff00000000>>4
			return int64(u>>1) ^ -int64(u&1), i + bits.TrailingZeros64(last)>>3 + 1
		}
	}
	x, size := binary.Varint(data[i:])
	switch {
	case size == 0:
		return 0, failShort
	case size < 0:
		return 0, failRange
	}
	return x, i + size
}

// lengthed reads bytes that follow their length.
func lengthed(data []byte, i int) ([]byte, int) {
	size, i := long(data, i)
	switch {
	case i < 0:
		return nil, i
	case size < 0:
		return nil, failRange
	case size > int64(len(data)-i):
		return nil, failShort
	}
	return data[i : i+int(size)], i + int(size)
}
