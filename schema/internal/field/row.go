package field

import (
	"errors"
	"fmt"
	"slices"
)

// Limits on one record.
const (
	MaxDepth     = 128      // of objects and arrays inside one another
	MaxValues    = 1 << 20  // that are kept from it
	MaxNameBytes = 64 << 20 // in all the names made from it
)

// A reader's errors wrap ErrLimit where the record may be sound but is past a limit.
var (
	ErrLimit = errors.New("past a limit")
	ErrDeep  = fmt.Errorf("%w: it nests more than %d deep", ErrLimit, MaxDepth)
	ErrFull  = fmt.Errorf("%w: it has more than %d wanted fields, or %d MiB of their names", ErrLimit, MaxValues, MaxNameBytes>>20)
)

// Leaf is a field that a wildcard found.
type Leaf struct {
	Path []byte
	Value
}

// Row receives the wanted fields of one record. It allocates nothing once it has grown.
type Row struct {
	// Scratch holds text that is not in the record as it stands. A reader may only append to it.
	Scratch []byte

	width  int
	cells  []Value // the record's slots, then those of each point
	slots  []Value // those being filled
	leaves []Leaf
	points [][2]int // the range of leaves of each point
	listed bool     // the record has an array of points, perhaps an empty one
	full   bool
	path   []byte // to the field being read, with a dot before each name
	from   int    // where in path the current point's own path begins
	names  []byte // the leaves' paths
	spare  Value  // receives what is not wanted
}

// Reset empties the row, and gives it so many slots.
func (r *Row) Reset(width int) {
	if len(r.cells) != width || r.listed || r.full || len(r.leaves)|len(r.path)|len(r.Scratch) != 0 {
		r.empty(width)
	}
	slots := r.cells
	for i := range slots {
		slots[i].Kind = Absent
	}
}

// empty is the part of Reset that a flat record has no need of.
func (r *Row) empty(width int) {
	if len(r.cells)+len(r.leaves)+(len(r.names)+cap(r.path)+len(r.Scratch))/64 > 1<<16 {
		*r = Row{} // or one huge record on each partition would hold its memory for good
	}
	r.cells = slices.Grow(r.cells[:0], width)[:width]
	r.slots = r.cells
	r.width = width
	r.from = 0
	r.listed = false
	r.full = false
	r.leaves = r.leaves[:0]
	r.points = r.points[:0]
	r.path = r.path[:0]
	r.names = r.names[:0]
	r.Scratch = r.Scratch[:0]
}

// Put notes that the scalar at n is of a kind, and returns the Value for the reader to fill.
func (r *Row) Put(n *Node, kind Kind) (v *Value) {
	if n.Slot < 0 {
		return r.leaf(n, kind)
	}
	v = &r.slots[n.Slot]
	v.Kind = kind
	return // bare, which just keeps Put small enough to inline
}

// Open notes that n holds an Object or an Array.
func (r *Row) Open(n *Node, kind Kind) {
	if kind == Array && n.Each != nil {
		r.listed = true
	}
	if !n.bare && (n.Slot >= 0 || kind == Array) {
		r.Put(n, kind)
	}
}

func (r *Row) leaf(n *Node, kind Kind) *Value {
	if n.take == takeNothing || (n.take == takeNumbers && !kind.Numeric() && kind != Null) {
		return &r.spare
	}
	if len(r.leaves) >= MaxValues || len(r.names)+len(r.path) > MaxNameBytes {
		r.full = true
		return &r.spare
	}
	start := len(r.names)
	r.names = append(room(r.names, len(r.path)), r.path[min(r.from+1, len(r.path)):]...)
	r.leaves = append(room(r.leaves, 1), Leaf{Path: r.names[start:], Value: Value{Kind: kind}})
	return &r.leaves[len(r.leaves)-1].Value
}

// room makes room for n more, by doubling. Append's smaller steps would leave behind four times the
// memory that a huge record needs.
func room[T any](s []T, n int) []T {
	if cap(s)-len(s) >= n {
		return s
	}
	return append(make([]T, 0, max(2*cap(s), len(s)+n, 16)), s...)
}

// Enter adds a name to the path, and returns the mark to give Leave.
func (r *Row) Enter(name []byte) int {
	mark := len(r.path)
	r.path = append(append(r.path, '.'), name...)
	return mark
}

// Leave undoes Enter.
func (r *Row) Leave(mark int) { r.path = r.path[:mark] }

// BeginPoint sends what follows to a new point, or reports that there is no room for one.
func (r *Row) BeginPoint() bool {
	if len(r.cells)+r.width > MaxValues || len(r.points) >= MaxValues {
		return false
	}
	start := len(r.cells)
	r.cells = room(r.cells, r.width)[:start+r.width]
	r.slots, r.from = r.cells[start:], len(r.path)
	clear(r.slots)
	r.points = append(r.points, [2]int{len(r.leaves), len(r.leaves)})
	return true
}

// EndPoint sends what follows to the record again.
func (r *Row) EndPoint() {
	r.points[len(r.points)-1][1] = len(r.leaves)
	r.slots, r.from = r.cells[:r.width], 0
}

// Err returns ErrFull if a leaf was left out for lack of room.
func (r *Row) Err() error {
	if r.full {
		return ErrFull
	}
	return nil
}

// Slots returns the record's own slots.
func (r *Row) Slots() []Value { return r.cells[:r.width] }

// Leaves returns the leaves of the record and of all its points, in the record's order.
func (r *Row) Leaves() []Leaf { return r.leaves }

// Points returns the number of points, and whether the record had an array of them.
func (r *Row) Points() (int, bool) { return len(r.points), r.listed }

// Point returns the slots and leaves of point i. A slot that it lacks takes the record's value.
func (r *Row) Point(i int) ([]Value, []Leaf) {
	slots := r.cells[(i+1)*r.width : (i+2)*r.width]
	for j := range slots {
		if slots[j].Kind == Absent {
			slots[j] = r.cells[j]
		}
	}
	return slots, r.leaves[r.points[i][0]:r.points[i][1]]
}
