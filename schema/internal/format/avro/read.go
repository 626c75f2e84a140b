package avro

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// A reader's functions take the position of a value, and return the position after it or one of
// these failures.
const (
	failShort = -1 - iota
	failLong
	failRange
	failDeep
	failFull
	failFuel
)

var failures = [...]error{
	^failShort: errors.New("it ends before its schema does"),
	^failLong:  errors.New("it goes on after its schema ends"),
	^failRange: errors.New("a number, length, union branch or enum symbol is out of range"),
	^failDeep:  field.ErrDeep,
	^failFull:  field.ErrFull,
	^failFuel:  fmt.Errorf("%w: it claims far more values than it has bytes", field.ErrLimit),
}

type reader struct {
	row   *field.Row
	depth int
	// fuel is how many more values may be read. Nulls and empty records take no bytes, so without
	// it ten bytes could claim an array that takes years to skip.
	fuel int
}

// Read puts the wanted fields of one record into row. Bytes left over are an error: they are the
// usual sign of the wrong schema.
func (p *Program) Read(data []byte, row *field.Row) error {
	r := reader{row: row, fuel: 1<<16 + 16*len(data)}
	switch i := r.run(p.root, data, 0); {
	case i < 0:
		return failures[^i]
	case i < len(data):
		return failures[^failLong]
	}
	return row.Err()
}

// run reads one value for each step.
func (r *reader) run(steps []step, data []byte, i int) int {
	r.fuel -= len(steps)
	if r.fuel < 0 {
		return failFuel
	}
	for k := range steps {
		s, mark := &steps[k], -1
		if s.name != nil {
			mark = r.row.Enter(s.name)
		}
		if s.kind == kindUnion {
			var branch int64
			branch, i = long(data, i)
			if i < 0 {
				return i
			}
			if uint64(branch) >= uint64(len(s.members)) {
				return failRange
			}
			s = &s.members[branch]
		}
		switch n := s.node; s.kind {
		case kindDouble:
			if len(data)-i < 8 {
				return failShort
			}
			if n != nil {
				r.row.Put(n, field.Float).Float = math.Float64frombits(binary.LittleEndian.Uint64(data[i:]))
			}
			i += 8
		case kindString:
			var text []byte
			if i < len(data) && data[i]&0x81 == 0 && int(data[i]>>1) < len(data)-i { // under 64 bytes, as most are
				text = data[i+1:][:data[i]>>1]
				i += 1 + len(text)
			} else {
				text, i = lengthed(data, i)
			}
			if n != nil {
				r.row.Put(n, field.String).Text = text
			}
		case kindLong, kindInt:
			var x int64
			x, i = long(data, i)
			if s.kind == kindInt && x != int64(int32(x)) {
				return failRange
			}
			if n != nil {
				v := r.row.Put(n, max(field.Int, s.schema.as))
				v.Int, v.Unit, v.Counted = x, s.schema.unit, s.schema.counted
			}
		case kindRecord, kindArray, kindMap:
			i = r.container(s, data, i)
		default:
			i = r.scalar(s, data, i)
		}
		if i < 0 {
			return i
		}
		if mark >= 0 {
			r.row.Leave(mark)
		}
	}
	return i
}

// scalar reads the types that are too rare to earn a place in run.
func (r *reader) scalar(s *step, data []byte, i int) int {
	var v field.Value
	switch s.kind {
	case kindNull:
		v.Kind = field.Null
	case kindBoolean:
		if i >= len(data) {
			return failShort
		}
		if data[i] > 1 {
			return failRange
		}
		v.Kind, v.Int = field.Bool, int64(data[i])
		i++
	case kindFloat:
		if len(data)-i < 4 {
			return failShort
		}
		v.Kind, v.Float = field.Float, float64(math.Float32frombits(binary.LittleEndian.Uint32(data[i:])))
		i += 4
	case kindEnum:
		var symbol int64
		symbol, i = long(data, i)
		if i < 0 {
			return i
		}
		if uint64(symbol) >= uint64(len(s.schema.symbols)) {
			return failRange
		}
		v.Kind, v.Text = field.String, s.schema.symbols[symbol]
	case kindScaledDecimal:
		return r.scaledDecimal(s.node, data, i)
	default:
		return r.bytes(s, data, i)
	}
	if s.node != nil {
		*r.row.Put(s.node, v.Kind) = v
	}
	return i
}

func (r *reader) bytes(s *step, data []byte, i int) int {
	var value []byte
	switch size := s.schema.size; {
	case s.kind == kindBytes:
		value, i = lengthed(data, i)
	case len(data)-i < size:
		return failShort
	default:
		value, i = data[i:i+size], i+size
	}
	if i >= 0 && s.node != nil && !s.schema.putBytes(value, s.node, r.row) {
		return failRange
	}
	return i
}

func (r *reader) container(s *step, data []byte, i int) int {
	r.depth++
	if r.depth > field.MaxDepth {
		return failDeep
	}
	if s.node != nil && s.kind == kindArray {
		r.row.Open(s.node, field.Array)
	} else if s.node != nil {
		r.row.Open(s.node, field.Object)
	}
	if s.kind == kindRecord {
		i = r.run(s.members, data, i)
	} else {
		i = r.blocks(s, data, i)
	}
	r.depth--
	return i
}

// blocks reads an array or a map: blocks of so many items, up to an empty one.
func (r *reader) blocks(s *step, data []byte, i int) int {
	skip := s.items[nil]
	for index := int64(0); ; {
		var items int64
		items, i = long(data, i)
		if i < 0 || items == 0 {
			return i
		}
		if items < 0 { // the block's size follows; its items are checked all the same
			_, i = long(data, i)
			if i < 0 {
				return i
			}
			items = -items
		}
		if uint64(items) > uint64(r.fuel) {
			return failShort
		}
		for ; items > 0; items, index = items-1, index+1 {
			i = r.item(s, skip, index, data, i)
			if i < 0 {
				return i
			}
		}
	}
}

func (r *reader) item(s *step, skip []step, index int64, data []byte, i int) int {
	var name []byte
	var digits [20]byte
	switch n := s.node; {
	case s.kind == kindMap:
		name, i = lengthed(data, i)
		if i < 0 {
			return i
		}
		if n == nil {
			return r.run(skip, data, i)
		}
	case n != nil && n.Each != nil:
		if !r.row.BeginPoint() {
			return failFull
		}
		i = r.run(s.items[n.Each], data, i)
		r.row.EndPoint()
		return i
	case n != nil && n.Indexed:
		name = strconv.AppendInt(digits[:0], index, 10)
	default:
		return r.run(skip, data, i)
	}
	mark := r.row.Enter(name)
	i = r.run(s.items[s.node.Child(name)], data, i)
	r.row.Leave(mark)
	return i
}
