package series

import (
	"bytes"
	"encoding/binary"
	"slices"
	"unicode/utf8"
)

// ordering is the order of a list of labels by name.
type ordering struct {
	names  [][]byte // as they were listed, in text
	text   []byte   // a copy of each after its length, since the ordering outlasts a record
	sorted []rank   // each name once, and none empty
	valid  bool     // the names are UTF-8

	id    uint64 // tells it from the others of its orderings, past and present
	among uint64 // the id of the shared labels that the ranks are placed among
}

// rank is one label in an ordering.
type rank struct {
	name     []byte
	prefixed []byte // the name after its length, as a pair begins
	index    int    // in the list
	from, to int    // it comes before shared label from, and stands for those up to to: one or none
}

// orderings keeps those of recent lists of names. A topic has few, though it has many values.
type orderings struct {
	slots [64]*ordering
	made  uint64
}

// maxKept bounds the bytes of names that a slot keeps room for.
const maxKept = 16 << 10

func (all *orderings) of(labels []Label) *ordering {
	var sum uint
	for i := range labels {
		if name := labels[i].Name; len(name) > 0 {
			sum = sum*31 + uint(len(name))*7 + uint(name[0]) + uint(name[len(name)-1])
		}
	}
	slot := &all.slots[sum%uint(len(all.slots))]
	if o := *slot; o != nil && o.fits(labels) {
		return o
	}
	if *slot == nil || cap((*slot).text) > maxKept {
		*slot = new(ordering)
	}
	all.made++
	(*slot).set(labels, all.made)
	return *slot
}

func (o *ordering) fits(labels []Label) bool {
	if len(labels) != len(o.names) {
		return false
	}
	for i := range labels {
		if string(labels[i].Name) != string(o.names[i]) {
			return false
		}
	}
	return true
}

func (o *ordering) set(labels []Label, id uint64) {
	*o = ordering{names: o.names[:0], text: o.text[:0], sorted: o.sorted[:0], valid: true, id: id}
	for i, l := range labels {
		name, start := exported(l.Name), len(o.text)
		o.text = append(binary.AppendUvarint(o.text, uint64(len(name))), name...)
		end := len(o.text)
		o.names = append(o.names, o.text[end-len(l.Name):]) // the exported name ends in the one that it stands for
		o.valid = o.valid && utf8.Valid(name)
		next := rank{name: o.text[end-len(name):], prefixed: o.text[start:], index: i}
		if at, found := o.search(name); found {
			o.sorted[at] = next
		} else if len(name) > 0 {
			o.sorted = slices.Insert(o.sorted, at, next)
		}
	}
}

// search returns where a name is, or would go.
func (o *ordering) search(name []byte) (at int, found bool) {
	return slices.BinarySearchFunc(o.sorted, name, func(r rank, name []byte) int { return bytes.Compare(r.name, name) })
}

// placeAmong says for each rank where it goes among the shared labels.
func (o *ordering) placeAmong(shared *ordering) {
	o.among = shared.id
	for i := range o.sorted {
		r := &o.sorted[i]
		at, found := shared.search(r.name)
		r.from, r.to = at, at
		if found {
			r.to++
		}
	}
}
