// Package mintree finds, among many numbered keys, those that are at most some limit, without a look at the others.
package mintree

import (
	"math"
	"slices"
)

// None is the key of an item that has not been given one.
const None = math.MaxInt64

const fanOut = 8 // so that a node is a cache line

type node [fanOut]int64

var emptyNode = node{None, None, None, None, None, None, None, None}

func (n *node) least() int64 {
	return min(min(min(n[0], n[1]), min(n[2], n[3])), min(min(n[4], n[5]), min(n[6], n[7])))
}

// Tree holds a key for each item from 0 on. Unlike a heap, it gives the items in their own order, and needs no
// memory to find one. The zero Tree has no keys.
type Tree struct {
	// The first level holds the keys, and each later one the least of each node before it. The last has one node.
	levels [][]node
}

// Set gives an item its key.
func (t *Tree) Set(item int, key int64) {
	if len(t.levels) == 0 || item/fanOut >= len(t.levels[0]) {
		if key == None {
			return
		}
		t.grow(item/fanOut + 1)
	}
	at := uint(item)
	for _, level := range t.levels {
		n := &level[at/fanOut]
		if n[at%fanOut] == key {
			return
		}
		n[at%fanOut] = key
		at, key = at/fanOut, n.least()
	}
}

func (t *Tree) grow(nodes int) {
	for i := 0; ; i++ {
		if i == len(t.levels) {
			root := emptyNode
			root[0] = t.Least()
			t.levels = append(t.levels, []node{root})
		}
		if nodes == 1 {
			return
		}
		t.levels[i] = append(t.levels[i], slices.Repeat([]node{emptyNode}, nodes-len(t.levels[i]))...)
		nodes = (nodes + fanOut - 1) / fanOut
	}
}

// Least returns the least of all the keys.
func (t *Tree) Least() int64 {
	if len(t.levels) == 0 {
		return None
	}
	return t.levels[len(t.levels)-1][0].least()
}

// Next returns the first item from the given one on whose key is at most the limit, or -1. The limit is below None.
func (t *Tree) Next(from int, limit int64) (item int) {
	level, at := 0, uint(from)
	for level < len(t.levels) && at/fanOut < uint(len(t.levels[level])) {
		switch {
		case t.levels[level][at/fanOut][at%fanOut] > limit:
			at++
			if at%fanOut == 0 {
				level, at = level+1, at/fanOut
			}
		case level == 0:
			return int(at)
		default:
			level, at = level-1, at*fanOut
		}
	}
	return -1
}
