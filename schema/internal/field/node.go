package field

import (
	"strconv"
	"strings"
)

// Node stands for one place in a record, and says what is wanted there and below. A nil Node wants
// nothing. A tree does not change once it is in use.
//
// A path is the names on the way to a field, joined by dots. A name may itself hold dots, so a.b.c
// has an edge for each way to split it, and nothing needs escaping.
type Node struct {
	// Slot is where in a Row the value here goes, or -1.
	Slot int
	// Each, if set, makes an array here a list of points, and reads each of them.
	Each *Node
	// Indexed says that the elements of an array here are children, named 0, 1 and so on.
	Indexed bool
	// Named says that the reader must keep the Row's path as it enters a child.
	Named bool

	bare  bool // the slot takes a scalar only
	take  take // what becomes a Leaf, where there is no slot
	edges []edge
	index map[string]*Node // the edges again, where they are too many to search
	other *Node            // for a child with no edge
}

type edge struct {
	name string
	node *Node
}

type take uint8

const (
	takeNothing take = iota
	takeNumbers
	takeAll
)

// Edge returns the child that a path names, or nil.
func (n *Node) Edge(name []byte) *Node {
	if n.index != nil {
		return n.index[string(name)]
	}
	for i := range n.edges {
		// The first byte settles most names without a call.
		if e := &n.edges[i]; len(e.name) == len(name) && (len(name) == 0 || e.name[0] == name[0]) && e.name == string(name) {
			return e.node
		}
	}
	return nil
}

// Child returns the child that a path names or a wildcard covers, or nil.
func (n *Node) Child(name []byte) *Node {
	if child := n.Edge(name); child != nil || !n.Named {
		return child
	}
	if n.other != nil {
		return n.other
	}
	for _, e := range n.edges { // fields.* also covers a flat key "fields.cpu"
		if e.node.other != nil && len(name) > len(e.name) && name[len(e.name)] == '.' && string(name[:len(e.name)]) == e.name {
			return e.node.other
		}
	}
	return nil
}

// Children returns every Node that Child can, nil included.
func (n *Node) Children() []*Node {
	children := []*Node{nil, n.other}
	for _, e := range n.edges {
		children = append(children, e.node, e.node.other)
	}
	return children
}

// Tree builds the Nodes for a set of paths. The empty path is the record itself.
type Tree struct {
	nodes map[string]*Node
	wild  map[string]take
}

// NewTree returns a Tree that wants nothing yet.
func NewTree() *Tree {
	return &Tree{nodes: map[string]*Node{"": {Slot: -1, bare: true}}, wild: map[string]take{}}
}

// Want sends the value at path to a slot, unless it already goes to one.
func (t *Tree) Want(path string, slot int) {
	if n := t.node(path); n.Slot < 0 {
		n.Slot = slot
	}
}

// WantNumbers makes a Leaf of each number and null below path that has no slot. It enters no array
// but the one at path.
func (t *Tree) WantNumbers(path string) {
	t.node(path).Indexed = true
	t.wild[path] = takeNumbers
}

// WantAll makes a Leaf of every scalar and array in the record.
func (t *Tree) WantAll() { t.wild[""] = takeAll }

// WantPoints reads each element of the array at path as a point.
func (t *Tree) WantPoints(path string, each *Node) { t.node(path).Each = each }

func (t *Tree) node(path string) *Node {
	if n := t.nodes[path]; n != nil {
		return n
	}
	n := &Node{Slot: -1}
	t.nodes[path] = n
	t.nodes[""].link(path, n)
	for i := 1; i < len(path); i++ {
		if path[i] == '.' {
			t.node(path[:i]).link(path[i+1:], n)
		}
	}
	return n
}

func (n *Node) link(name string, child *Node) {
	n.edges = append(n.edges, edge{name, child})
	if _, err := strconv.ParseUint(name, 10, 32); err == nil {
		n.Indexed = true
	}
}

// Root finishes the tree.
func (t *Tree) Root() *Node {
	for prefix, what := range t.wild {
		anything := &Node{Slot: -1, Named: true, take: what}
		anything.other = anything
		for path, n := range t.nodes {
			below := path != prefix && (prefix == "" || strings.HasPrefix(path, prefix+"."))
			if below || what == takeAll {
				n.take = what
			}
			if below || path == prefix {
				n.other = anything
			}
		}
	}
	for _, n := range t.nodes {
		n.Named = len(t.wild) > 0
		if len(n.edges) > 12 {
			n.index = make(map[string]*Node, len(n.edges))
			for _, e := range n.edges {
				n.index[e.name] = e.node
			}
		}
	}
	return t.nodes[""]
}
