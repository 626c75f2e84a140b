package series

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// ordering is the order of a list of labels by name.
type ordering struct {
	sorted []rank // each name once, and none empty
	names  []byte // as they were listed: a copy, since the ordering outlasts a record
	sizes  []int
}

// rank is one label in an ordering.
type rank struct {
	head  uint64 // the name's first bytes, which settle most comparisons
	name  []byte
	index int // in the list
}

func (a *rank) before(b *rank) bool {
	if a.head != b.head {
		return a.head < b.head
	}
	return bytes.Compare(a.name, b.name) < 0
}

// update makes it the order of these labels, and reports whether their names differ from the last.
func (o *ordering) update(labels []Label) bool {
	if o.fits(labels) {
		return false
	}
	o.sorted, o.names, o.sizes = o.sorted[:0], o.names[:0], o.sizes[:0]
	for i := range labels {
		name := labels[i].Name
		start := len(o.names)
		o.names, o.sizes = append(o.names, name...), append(o.sizes, len(name))
		if len(name) == 0 {
			continue
		}
		next := rank{headOf(exported(name)), exported(o.names[start:]), i}
		if at, found := o.search(next); found {
			o.sorted[at] = next
		} else if at == len(o.sorted) {
			o.sorted = append(o.sorted, next)
		} else {
			o.sorted = slices.Insert(o.sorted, at, next)
		}
	}
	return true
}

func (o *ordering) fits(labels []Label) bool {
	if len(labels) != len(o.sizes) {
		return false
	}
	names := o.names
	for i, size := range o.sizes {
		if string(labels[i].Name) != string(names[:size]) {
			return false
		}
		names = names[size:]
	}
	return true
}

func headOf(name []byte) uint64 {
	if len(name) >= 8 {
		return binary.BigEndian.Uint64(name)
	}
	var head uint64
	for i, c := range name {
		head |= uint64(c) << (56 - 8*uint(i))
	}
	return head
}

// search returns where a name is, or would go.
func (o *ordering) search(r rank) (at int, found bool) {
	for end := len(o.sorted); at < end; {
		if middle := (at + end) / 2; o.sorted[middle].before(&r) {
			at = middle + 1
		} else {
			end = middle
		}
	}
	return at, at < len(o.sorted) && !r.before(&o.sorted[at])
}
