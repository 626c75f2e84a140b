// Package wire writes and reads the primitives of the stored formats: varints, little-endian
// floats and length-prefixed strings.
//
// One Codec goes both ways, so a format is described once and its two directions cannot drift apart.
// A Format gives it a name, a version and migrations.
package wire

import (
	"cmp"
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"slices"
)

// ErrGarbled means that the bytes are not what the format describes.
var ErrGarbled = errors.New("the data is cut off or garbled")

// Codec writes the values that it is shown, or reads into them. After a failed read it reads zeros.
type Codec struct {
	data    []byte
	reading bool
	version int   // of the innermost Format at hand
	err     error // the first failure to read

	splices bool
	pieces  [][]byte // what a Splicer has written before data
}

// Writer returns a Codec that appends to dst.
func Writer(dst []byte) *Codec { return &Codec{data: dst} }

// Reader returns a Codec that reads data.
func Reader(data []byte) *Codec { return &Codec{data: data, reading: true} }

// Reading reports the direction.
func (c *Codec) Reading() bool { return c.reading }

// Written returns what a Writer has written.
func (c *Codec) Written() []byte { return c.data }

// Unread returns how many bytes a Reader has left.
func (c *Codec) Unread() int { return len(c.data) }

// Version returns the version of the Format that is being handled.
func (c *Codec) Version() int { return c.version }

// SetVersion makes the Codec go on with a value whose Format was handled by another, at that version.
func (c *Codec) SetVersion(version int) { c.version = version }

// Err returns a Reader's first failure so far.
func (c *Codec) Err() error { return c.err }

// Done returns an error unless a Reader has read all of its data, and only good values.
func (c *Codec) Done() error {
	c.Require(len(c.data) == 0)
	return c.err
}

// Require fails a Reader with ErrGarbled unless ok.
func (c *Codec) Require(ok bool) {
	if !ok {
		c.Fail(ErrGarbled)
	}
}

// Fail fails a Reader, unless the error is nil or it has failed before.
func (c *Codec) Fail(err error) {
	if c.reading && c.err == nil && err != nil {
		c.err = err
		c.data = nil
	}
}

func (c *Codec) byte(v *byte) {
	if c.reading {
		*v = c.take(1)[0]
	} else {
		c.data = append(c.data, *v)
	}
}

func (c *Codec) take(n int) []byte {
	c.Require(n <= len(c.data))
	if c.err != nil {
		return make([]byte, n)
	}
	taken := c.data[:n]
	c.data = c.data[n:]
	return taken
}

// Int handles an integer of any size as a zigzag varint.
func Int[T ~int | ~int8 | ~int64 | ~uint8 | ~uint32 | ~uint64](c *Codec, v *T) {
	if !c.reading {
		c.data = binary.AppendVarint(c.data, int64(*v))
		return
	}
	read, n := binary.Varint(c.data)
	c.Require(n > 0 && int64(T(read)) == read)
	*v = 0
	if c.err == nil {
		*v, c.data = T(read), c.data[n:]
	}
}

// Bool handles a flag.
func (c *Codec) Bool(v *bool) {
	var n uint8
	if *v {
		n = 1
	}
	Int(c, &n)
	if c.reading {
		*v = n != 0
	}
}

// Floats handles each float, bit for bit.
func (c *Codec) Floats(values ...*float64) {
	for _, v := range values {
		if c.reading {
			*v = math.Float64frombits(binary.LittleEndian.Uint64(c.take(8)))
		} else {
			c.data = binary.LittleEndian.AppendUint64(c.data, floatBits(*v))
		}
	}
}

// floatBits stores every NaN alike, since the sign of one that arithmetic made depends on the CPU.
func floatBits(x float64) uint64 {
	if math.IsNaN(x) {
		x = math.NaN()
	}
	return math.Float64bits(x)
}

// Length handles a count of things that take a byte each at least, so that a garbled count cannot
// ask for more things than the data could hold.
func (c *Codec) Length(n int) int {
	Int(c, &n)
	c.Require(n >= 0 && n <= len(c.data))
	if c.err != nil {
		return 0
	}
	return n
}

// Bytes handles a byte string. What it reads shares the Reader's memory.
func (c *Codec) Bytes(v *[]byte) {
	n := c.Length(len(*v))
	if c.reading {
		*v = c.take(n)
	} else {
		c.data = append(c.data, *v...)
	}
}

// String handles a string.
func (c *Codec) String(v *string) {
	n := c.Length(len(*v))
	if c.reading {
		*v = string(c.take(n))
	} else {
		c.data = append(c.data, *v...)
	}
}

// Slice handles a slice, calling each on every element.
func Slice[T any](c *Codec, v *[]T, each func(*T)) {
	n := c.Length(len(*v))
	if c.reading {
		*v = nil
	}
	for i := 0; i < n && c.err == nil; i++ {
		if c.reading {
			*v = append(*v, *new(T))
		}
		each(&(*v)[i])
		c.Spill()
	}
}

// Map handles a map, calling each on every pair. It writes them in order, so that one state has one encoding.
func Map[K cmp.Ordered, V any](c *Codec, m *map[K]V, each func(*K, *V)) {
	n := c.Length(len(*m))
	if !c.reading {
		keys := slices.AppendSeq(make([]K, 0, n), maps.Keys(*m))
		slices.Sort(keys)
		var value V
		for i := range keys {
			value = (*m)[keys[i]]
			each(&keys[i], &value)
			c.Spill()
		}
		return
	}
	*m = map[K]V{}
	for i := 0; i < n && c.err == nil; i++ {
		var key K
		var value V
		each(&key, &value)
		(*m)[key] = value
	}
}
