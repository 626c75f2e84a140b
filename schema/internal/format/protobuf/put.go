package protobuf

import (
	"math"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// message puts a message's wanted fields into the row, in the schema's order.
func (w *walker) message(p *program, data []byte) error {
	cells, before, err := w.enter(p, data)
	if err != nil {
		return err
	}
	if p.meaning != none {
		w.putMeaning(p, cells)
	} else if p.node != nil {
		w.row.Open(p.node, field.Object)
	}
	for _, m := range p.wanted {
		path := w.row.Enter(m.name)
		if err := w.putMember(m, cells); err != nil {
			return err
		}
		w.row.Leave(path)
	}
	w.leave(before)
	return nil
}

func (w *walker) putMember(m *member, cells []cell) error {
	if m.repeated {
		return w.putRepeated(m, cells)
	}
	c := &cells[m.cell]
	if m.optional && c.count == 0 || m.oneof >= 0 && cells[m.oneof].bits != uint64(m.number) {
		w.row.Put(m.node, field.Null)
		return nil
	}
	d, err := w.merged(m, c)
	if err != nil {
		return err
	}
	return w.putValue(m, d, m.node)
}

func (w *walker) putRepeated(m *member, cells []cell) error {
	if m.isMap {
		w.row.Open(m.node, field.Object)
	} else {
		w.row.Open(m.node, field.Array)
	}
	if m.cell < 0 {
		return nil
	}
	at := cells[m.cell].first
	for index := range cells[m.cell].count {
		item := w.links[at]
		if err := w.putItem(m, item.datum, int64(index)); err != nil {
			return err
		}
		at = item.next
	}
	return nil
}

func (w *walker) putItem(m *member, d datum, index int64) error {
	switch {
	case m.isMap:
		return w.putEntry(w.below(m, m.node), d.text)
	case m.node.Each == nil:
		var digits [20]byte
		return w.putChild(m, d, m.node, strconv.AppendInt(digits[:0], index, 10))
	case !w.row.BeginPoint():
		return field.ErrFull
	}
	err := w.putValue(m, d, m.node.Each)
	w.row.EndPoint()
	return err
}

// putEntry puts a map's value under the text of its key. Either is zero where the entry lacks it.
func (w *walker) putEntry(p *program, data []byte) error {
	cells, before, err := w.enter(p, data)
	if err != nil {
		return err
	}
	keys, values := p.member(1), p.member(2)
	if len(p.members) != 2 || keys == nil || values == nil {
		return errBroken
	}
	d, err := w.merged(values, &cells[values.cell])
	if err != nil {
		return err
	}
	key := w.scalar(keys, cells[keys.cell].datum)
	name := key.Text
	if key.Kind != field.String {
		var digits [20]byte
		name = key.AppendText(digits[:0])
	}
	err = w.putChild(values, d, p.node, name)
	w.leave(before)
	return err
}

func (w *walker) putChild(m *member, d datum, parent *field.Node, name []byte) error {
	path := w.row.Enter(name)
	err := w.putValue(m, d, parent.Child(name))
	w.row.Leave(path)
	return err
}

// putValue only checks the value where the node is nil.
func (w *walker) putValue(m *member, d datum, n *field.Node) error {
	if m.message != nil {
		return w.message(w.below(m, n), d.text)
	}
	if n != nil {
		w.putScalar(m, d, n)
	}
	return nil
}

func (w *walker) putScalar(m *member, d datum, n *field.Node) {
	v := w.scalar(m, d)
	*w.row.Put(n, v.Kind) = v
}

func (w *walker) scalar(m *member, d datum) field.Value {
	switch m.kind {
	case protoreflect.DoubleKind:
		return field.Value{Kind: field.Float, Float: math.Float64frombits(d.bits)}
	case protoreflect.FloatKind:
		return field.Value{Kind: field.Float, Float: float64(math.Float32frombits(uint32(d.bits)))}
	case protoreflect.StringKind:
		return field.Value{Kind: field.String, Text: d.text}
	case protoreflect.BytesKind:
		return field.Value{Kind: field.Bytes, Text: d.text}
	case protoreflect.BoolKind:
		return field.Value{Kind: field.Bool, Int: int64(min(d.bits, 1))}
	case protoreflect.EnumKind:
		return field.Value{Kind: field.String, Text: w.symbol(m, int32(d.bits))}
	case protoreflect.Int32Kind, protoreflect.Sfixed32Kind:
		return field.Value{Kind: field.Int, Int: int64(int32(d.bits))}
	case protoreflect.Uint32Kind, protoreflect.Fixed32Kind:
		return field.Value{Kind: field.Int, Int: int64(uint32(d.bits))}
	case protoreflect.Sint32Kind:
		return field.Value{Kind: field.Int, Int: protowire.DecodeZigZag(d.bits & math.MaxUint32)}
	case protoreflect.Sint64Kind:
		return field.Value{Kind: field.Int, Int: protowire.DecodeZigZag(d.bits)}
	case protoreflect.Uint64Kind, protoreflect.Fixed64Kind:
		return w.unsigned(d.bits)
	default:
		return field.Value{Kind: field.Int, Int: int64(d.bits)}
	}
}

// unsigned keeps every digit of a number too large for an Int, as it may be an id.
func (w *walker) unsigned(x uint64) field.Value {
	if x <= math.MaxInt64 {
		return field.Value{Kind: field.Int, Int: int64(x)}
	}
	start := len(w.row.Scratch)
	w.row.Scratch = strconv.AppendUint(w.row.Scratch, x, 10)
	return field.Value{Kind: field.Digits, Text: w.row.Scratch[start:]}
}

// symbol returns the digits of a number that the enum has no name for.
func (w *walker) symbol(m *member, number int32) []byte {
	if name := m.symbols[number]; name != nil {
		return name
	}
	start := len(w.row.Scratch)
	w.row.Scratch = strconv.AppendInt(w.row.Scratch, int64(number), 10)
	return w.row.Scratch[start:]
}
