// Package protowalk steps through the fields of a Protobuf message, without copying or allocating.
package protowalk

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
)

// The wire types. A field's tag is its number<<3 | its type.
const (
	Varint  = 0
	Fixed64 = 1
	Bytes   = 2
	Fixed32 = 5
)

// ErrCut means that a field runs past the end of its message.
var ErrCut = errors.New("it is cut off, or a length in it is wrong")

// Walker is at one field of a message. After an error it has no more.
type Walker struct {
	Tag  uint64
	Uint uint64 // the field's value, or for Bytes its length

	data []byte
	end  int // of the field
	err  error
}

// Over returns a Walker that is before the message's first field.
func Over(message []byte) Walker { return Walker{data: message} }

// Next moves to the next field, and reports whether there is one.
func (w *Walker) Next() bool { return w.end < len(w.data) && w.step() }

// step takes the commonest fields itself: those with a low number that are short, or a small number.
func (w *Walker) step() bool {
	data, i := w.data, w.end
	if uint(i) >= uint(len(data)) || uint(i+1) >= uint(len(data)) || data[i]&(0x87&^Bytes) != 0 {
		return w.stepSlowly()
	}
	tag, x, end := data[i], uint64(data[i+1]), i+2
	if x >= 0x80 {
		if uint(end) >= uint(len(data)) || data[end] >= 0x80 {
			return w.stepSlowly()
		}
		x, end = x&0x7f|uint64(data[end])<<7, end+1
	}
	if tag&Bytes != 0 {
		end += int(x)
	}
	if end > len(data) {
		return w.Fail(ErrCut)
	}
	w.Tag, w.Uint, w.end = uint64(tag), x, end
	return true
}

func (w *Walker) stepSlowly() bool {
	data, i := w.data, w.end
	tag := uint64(data[i])
	i++
	if tag >= 0x80 {
		tag, i = varint(data, i-1)
	}
	if i >= len(data) {
		return w.Fail(ErrCut)
	}
	var x uint64
	switch tag & 7 {
	case Varint, Bytes:
		x = uint64(data[i])
		i++
		if x >= 0x80 {
			x, i = varint(data, i-1)
		}
		if tag&7 == Bytes {
			i += int(min(x, uint64(len(data))))
		}
	case Fixed64:
		if i+8 <= len(data) {
			x = binary.LittleEndian.Uint64(data[i:])
		}
		i += 8
	case Fixed32:
		if i+4 <= len(data) {
			x = uint64(binary.LittleEndian.Uint32(data[i:]))
		}
		i += 4
	default:
		return w.Fail(fmt.Errorf("field %d has wire type %d", tag>>3, tag&7))
	}
	if i > len(data) {
		return w.Fail(ErrCut)
	}
	w.Tag, w.Uint, w.end = tag, x, i
	return true
}

// varint returns the number at i and its end, which is past the data where there is no number.
func varint(data []byte, i int) (uint64, int) {
	x, size := binary.Uvarint(data[i:])
	if size <= 0 {
		return 0, len(data) + 1
	}
	return x, i + size
}

// Rest returns the fields that follow.
func (w *Walker) Rest() []byte { return w.data[w.end:] }

// Resume goes on from the end of Rest that the caller has not read itself.
func (w *Walker) Resume(rest []byte) { w.end = len(w.data) - len(rest) }

// Bytes returns a field of that wire type.
func (w *Walker) Bytes() []byte { return w.data[w.end-int(w.Uint) : w.end] }

// Float returns a double.
func (w *Walker) Float() float64 { return math.Float64frombits(w.Uint) }

// Signed returns a sint32 or a sint64.
func (w *Walker) Signed() int64 { return Unzigzag(w.Uint) }

// Unzigzag returns the signed number that a varint stands for.
func Unzigzag(x uint64) int64 { return int64(x>>1) ^ -int64(x&1) }

// Skip passes over a field whose tag the caller does not read. If it has one of the numbers that the caller does
// read, its type is wrong, and to go on would lose it in silence.
func (w *Walker) Skip(read ...uint64) {
	if number := w.Tag >> 3; number == 0 || slices.Contains(read, number) {
		w.Fail(fmt.Errorf("field %d has wire type %d", number, w.Tag&7))
	}
}

// Fail ends the walk if there is an error, and returns false.
func (w *Walker) Fail(err error) bool {
	if err != nil {
		w.err, w.end = err, len(w.data)
	}
	return false
}

// Err returns what ended the walk early.
func (w *Walker) Err() error { return w.err }

// AppendVarints appends the numbers of the repeated field that the walker is at, packed or not.
func AppendVarints[N uint64 | float64](dst []N, w *Walker) []N {
	if w.Tag&7 != Bytes {
		return append(dst, N(w.Uint))
	}
	packed := w.Bytes()
	for i := 0; i < len(packed); {
		switch low := int(packed[i]); {
		case low < 0x80:
			dst, i = append(dst, N(low)), i+1
		case i+1 < len(packed) && packed[i+1] < 0x80:
			dst, i = append(dst, N(low&0x7f|int(packed[i+1])<<7)), i+2
		default:
			x, end := varint(packed, i)
			if end > len(packed) {
				w.Fail(ErrCut)
			}
			dst, i = append(dst, N(x)), end
		}
	}
	return dst
}

// AppendFixed appends the bytes of a repeated fixed64 or double, packed or not.
func (w *Walker) AppendFixed(dst []byte) []byte {
	if w.Tag&7 != Bytes {
		return binary.LittleEndian.AppendUint64(dst, w.Uint)
	}
	if w.Uint%8 != 0 {
		w.Fail(ErrCut)
		return dst
	}
	return append(dst, w.Bytes()...)
}

// AppendFloats appends the numbers of a repeated double, packed or not.
func (w *Walker) AppendFloats(dst []float64) []float64 {
	if w.Tag&7 != Bytes {
		return append(dst, w.Float())
	}
	packed := w.Bytes()
	for ; len(packed) >= 8; packed = packed[8:] {
		dst = append(dst, math.Float64frombits(binary.LittleEndian.Uint64(packed)))
	}
	if len(packed) > 0 {
		w.Fail(ErrCut)
	}
	return dst
}

// Enter returns what follows the tag and the length at the start of a message, which may be cut off. It is for
// telling formats apart.
func Enter(message []byte, tag byte) (rest []byte, ok bool) {
	if len(message) == 0 || message[0] != tag {
		return nil, false
	}
	_, i := varint(message, 1)
	if i > len(message) {
		return nil, false
	}
	return message[i:], true
}

// StartsWithName reports whether a message's first field, that field's first, and that one's first again lead to
// text. So it is in Prometheus's requests, where OTLP has one more level.
func StartsWithName(message []byte) bool {
	for range 3 {
		if len(message) == 0 {
			return false
		}
		message, _ = Enter(message, 1<<3|Bytes)
	}
	return len(message) > 0 && message[0] > ' '
}
