package protobuf

import (
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// walker reads a message in two steps: it gathers its fields, and then puts them into the row. Fields come in any
// order and any number of times, and only the message's end shows which are unset.
type walker struct {
	programs map[place]*program
	row      *field.Row
	depth    int
	// fuel is how many more fields may be put. An unset one takes no bytes, so without it the work would be the
	// record's size times the schema's.
	fuel  int
	cells []cell // of the messages being read, outermost first
	links []link // likewise
}

// datum is one value as the wire has it.
type datum struct {
	bits uint64
	text []byte
}

// cell is what a message has of one member.
type cell struct {
	datum       // the last value
	count       int32
	first, last int32 // the links of a listed member
}

// link is one value of a listed member.
type link struct {
	datum
	next int32
}

var (
	errBroken = errors.New("a field is cut off or malformed")
	errFuel   = fmt.Errorf("%w: it has far more unset fields than bytes", field.ErrLimit)
)

// keptLinks is how many links a walker keeps room for, so that one huge record does not hold its memory for good.
const keptLinks = 1 << 14

func (w *walker) walk(p *program, data []byte, row *field.Row) error {
	w.row, w.depth, w.fuel = row, 0, field.MaxValues+16*len(data)
	w.cells, w.links = w.cells[:0], w.links[:0]
	err := w.message(p, data)
	if cap(w.links) > keptLinks {
		w.links = nil
	}
	if err != nil {
		return err
	}
	return row.Err()
}

// mark is how much of the walker's stacks the messages around one take.
type mark struct{ cells, links int }

// enter gathers a message's fields into its cells, which last until leave.
func (w *walker) enter(p *program, data []byte) (cells []cell, before mark, err error) {
	w.depth++
	w.fuel -= len(p.wanted)
	switch {
	case w.depth > field.MaxDepth:
		return nil, before, field.ErrDeep
	case w.fuel < 0:
		return nil, before, errFuel
	}
	before = mark{len(w.cells), len(w.links)}
	w.cells = slices.Grow(w.cells, p.cells)[:before.cells+p.cells]
	cells = w.cells[before.cells:]
	clear(cells)
	return cells, before, w.gather(p, data, cells)
}

func (w *walker) leave(before mark) {
	w.depth--
	w.cells, w.links = w.cells[:before.cells], w.links[:before.links]
}

func (w *walker) gather(p *program, data []byte, cells []cell) error {
	for len(data) > 0 {
		number, wire, size := protowire.ConsumeTag(data)
		if size < 0 || number > protowire.MaxValidNumber {
			return errBroken
		}
		d, rest, err := consume(number, wire, data[size:])
		if err != nil {
			return err
		}
		data = rest
		switch m := p.member(number); {
		case m == nil: // of a later version of the schema
		case wire == m.wire:
			err = w.keep(m, d, cells)
		case wire == protowire.BytesType && m.repeated && m.message == nil:
			err = w.keepPacked(m, d.text, cells)
		default:
			err = fmt.Errorf("field %d of %s is not written as a %v, which %s is", number, p.message.Name(), m.kind, m.name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func consume(number protowire.Number, wire protowire.Type, data []byte) (d datum, rest []byte, err error) {
	size := -1
	switch wire {
	case protowire.VarintType:
		d.bits, size = protowire.ConsumeVarint(data)
	case protowire.Fixed64Type:
		d.bits, size = protowire.ConsumeFixed64(data)
	case protowire.Fixed32Type:
		var bits uint32
		bits, size = protowire.ConsumeFixed32(data)
		d.bits = uint64(bits)
	case protowire.BytesType:
		d.text, size = protowire.ConsumeBytes(data)
	case protowire.StartGroupType:
		d.text, size = protowire.ConsumeGroup(number, data)
	default:
	}
	if size < 0 {
		return d, nil, errBroken
	}
	return d, data[size:], nil
}

func (w *walker) keep(m *member, d datum, cells []cell) error {
	if m.oneof >= 0 && cells[m.oneof].bits != uint64(m.number) {
		cells[m.oneof].bits = uint64(m.number)
		if m.cell >= 0 {
			cells[m.cell] = cell{}
		}
	}
	if m.cell < 0 && m.message != nil {
		return w.message(w.below(m, nil), d.text)
	}
	if m.cell < 0 {
		return nil
	}
	c := &cells[m.cell]
	c.datum = d
	c.count++
	if !m.listed {
		return nil
	}
	if len(w.links) >= field.MaxValues {
		return field.ErrFull
	}
	at := int32(len(w.links))
	w.links = append(w.links, link{datum: d})
	if c.count == 1 {
		c.first = at
	} else {
		w.links[c.last].next = at
	}
	c.last = at
	return nil
}

func (w *walker) keepPacked(m *member, data []byte, cells []cell) error {
	for len(data) > 0 {
		d, rest, err := consume(m.number, m.wire, data)
		if err == nil {
			err = w.keep(m, d, cells)
		}
		if err != nil {
			return err
		}
		data = rest
	}
	return nil
}

// merged returns the value of a member that is not repeated. A message that comes in parts is their concatenation.
func (w *walker) merged(m *member, c *cell) (datum, error) {
	if c.count < 2 || m.message == nil {
		return c.datum, nil
	}
	start, at := len(w.row.Scratch), c.first
	for range c.count {
		part := w.links[at]
		if len(w.row.Scratch)+len(part.text) > field.MaxNameBytes {
			return datum{}, field.ErrFull
		}
		w.row.Scratch = append(w.row.Scratch, part.text...)
		at = part.next
	}
	return datum{text: w.row.Scratch[start:]}, nil
}
