package avro

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// Program reads the records of one writer's schema for one tree of wanted fields. Names and aliases
// are matched when it is compiled, so a record's fields cost no look-up.
type Program struct{ root []step }

// step reads one value. Steps form a graph, which has a cycle where the schema has one.
type step struct {
	kind   kind
	node   *field.Node // nil: skip the value
	schema *Schema
	name   []byte // set where the row's path must be kept
	*inner
}

// inner holds the steps below a record, union, array or map.
type inner struct {
	members []step
	items   map[*field.Node][]step // one step for each child that an element can be
}

type compiler struct {
	renames Renames
	done    map[place]*inner
}

type place struct {
	schema *Schema
	node   *field.Node
}

// Compile returns the program for a schema. A field answers to its name, or else to its aliases and
// renames.
func Compile(s *Schema, root *field.Node, renames Renames) *Program {
	c := compiler{renames, map[place]*inner{}}
	top := c.step(s, root)
	if top.kind == kindRecord {
		return &Program{top.members} // the row needs no word of the outermost record
	}
	return &Program{[]step{top}}
}

func (c *compiler) step(s *Schema, n *field.Node) step {
	if s.isScaledDecimal(n) {
		return step{kind: kindScaledDecimal, node: n}
	}
	st := step{kind: s.kind, node: n, schema: s, inner: c.done[place{s, n}]}
	if s.kind < kindRecord || st.inner != nil {
		return st
	}
	st.inner = &inner{}
	c.done[place{s, n}] = st.inner
	switch s.kind {
	case kindRecord:
		children := c.match(s, n)
		for i, m := range s.members {
			member := c.step(m.schema, children[i])
			if children[i] != nil && n.Named {
				member.name = []byte(m.name)
			}
			st.members = append(st.members, member)
		}
	case kindUnion:
		for _, m := range s.members {
			st.members = append(st.members, c.step(m.schema, n))
		}
	default:
		children := []*field.Node{nil}
		if n != nil {
			children = append(n.Children(), n.Each)
		}
		st.items = map[*field.Node][]step{}
		for _, child := range children {
			st.items[child] = []step{c.step(s.items, child)}
		}
	}
	return st
}

// match returns the node of each of a record's fields.
func (c *compiler) match(record *Schema, n *field.Node) []*field.Node {
	children := make([]*field.Node, len(record.members))
	if n == nil {
		return children
	}
	// Names go first: an alias must not take a path from the field that now has that name.
	for i, m := range record.members {
		children[i] = n.Edge([]byte(m.name))
	}
	for i, m := range record.members {
		for _, alias := range slices.Concat(m.aliases, c.renames[m.name]) {
			if child := n.Edge([]byte(alias)); children[i] == nil && child != nil && !slices.Contains(children, child) {
				children[i] = child
			}
		}
		if children[i] == nil {
			children[i] = n.Child([]byte(m.name))
		}
	}
	return children
}
