package protobuf

import (
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// place is a type of message at a place in a record. A nil node wants nothing there.
type place struct {
	message protoreflect.MessageDescriptor
	node    *field.Node
}

// program reads the messages of one place. Names are matched when it is made, so a field costs no look-up by name.
type program struct {
	place
	meaning meaning
	members []member
	wanted  []*member
	cells   int // one for each member that is kept, and one for each oneof that has such a member

	near []*member // by field number, below nearNumbers
	far  map[protowire.Number]*member
}

const nearNumbers = 64

// member is one field of a program's message.
type member struct {
	name     []byte
	number   protowire.Number
	kind     protoreflect.Kind
	wire     protowire.Type
	repeated bool // a map is too
	isMap    bool
	optional bool                           // unset, it is null and not zero
	message  protoreflect.MessageDescriptor // nil for a scalar
	symbols  map[int32][]byte               // of an enum that is kept

	node   *field.Node
	cell   int  // -1: its values are checked and passed over
	oneof  int  // the cell that holds the number of the oneof's latest member, or -1
	listed bool // each of its values counts, and not only the last
	inner  *program
}

func (p *program) member(number protowire.Number) *member {
	if int(number) < len(p.near) {
		return p.near[number]
	}
	return p.far[number]
}

// program returns the program of a place. Each is made when a record first needs it, since a schema may refer to itself.
func (w *walker) program(message protoreflect.MessageDescriptor, n *field.Node) *program {
	p := w.programs[place{message, n}]
	if p == nil {
		p = newProgram(place{message, n})
		w.programs[p.place] = p
	}
	return p
}

// below returns the program for a member's messages at a node, which is seldom another than the last time.
func (w *walker) below(m *member, n *field.Node) *program {
	if m.inner == nil || m.inner.node != n {
		m.inner = w.program(m.message, n)
	}
	return m.inner
}

func newProgram(at place) *program {
	fields := at.message.Fields()
	p := &program{place: at, members: make([]member, fields.Len()), far: map[protowire.Number]*member{}}
	if at.node != nil {
		p.meaning = meaningOf(at.message)
	}
	whole := at.node != nil && (p.meaning != none || at.message.IsMapEntry())
	for i := range p.members {
		f, m := fields.Get(i), &p.members[i]
		*m = newMember(f)
		if at.node != nil && !whole {
			m.node = at.node.Child(m.name)
		}
		if m.node != nil {
			p.wanted = append(p.wanted, m)
		}
		if whole || m.node != nil && m.readsValues() {
			m.cell = p.cells
			m.symbols = symbolsOf(f.Enum())
			p.cells++
		}
		p.index(m)
	}
	p.addOneofs()
	return p
}

func newMember(f protoreflect.FieldDescriptor) member {
	return member{
		name: []byte(f.Name()), number: f.Number(), kind: f.Kind(), wire: wireType(f.Kind()), message: f.Message(),
		repeated: f.Cardinality() == protoreflect.Repeated, isMap: f.IsMap(), optional: f.HasPresence(),
		listed: f.Cardinality() == protoreflect.Repeated || f.Message() != nil, cell: -1, oneof: -1,
	}
}

// readsValues is false for a list of which the row is only to learn that it is one.
func (m *member) readsValues() bool {
	return !m.repeated || m.isMap || m.node.Each != nil || m.node.Indexed
}

func (p *program) index(m *member) {
	if m.number < 0 || m.number >= nearNumbers {
		p.far[m.number] = m
		return
	}
	for len(p.near) <= int(m.number) {
		p.near = append(p.near, nil)
	}
	p.near[m.number] = m
}

func (p *program) addOneofs() {
	oneofs := p.message.Oneofs()
	for i := range oneofs.Len() {
		fields, kept := oneofs.Get(i).Fields(), false
		for j := range fields.Len() {
			kept = kept || p.members[fields.Get(j).Index()].cell >= 0
		}
		if !kept || fields.Len() == 1 {
			continue
		}
		for j := range fields.Len() {
			p.members[fields.Get(j).Index()].oneof = p.cells
		}
		p.cells++
	}
}

// symbolsOf gives a number that has several names its first.
func symbolsOf(enum protoreflect.EnumDescriptor) map[int32][]byte {
	if enum == nil {
		return nil
	}
	symbols := map[int32][]byte{}
	for i := enum.Values().Len() - 1; i >= 0; i-- {
		value := enum.Values().Get(i)
		symbols[int32(value.Number())] = []byte(value.Name())
	}
	return symbols
}

func wireType(kind protoreflect.Kind) protowire.Type {
	switch kind {
	case protoreflect.DoubleKind, protoreflect.Fixed64Kind, protoreflect.Sfixed64Kind:
		return protowire.Fixed64Type
	case protoreflect.FloatKind, protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind:
		return protowire.Fixed32Type
	case protoreflect.StringKind, protoreflect.BytesKind, protoreflect.MessageKind:
		return protowire.BytesType
	case protoreflect.GroupKind:
		return protowire.StartGroupType
	default:
		return protowire.VarintType
	}
}
