package datafile

import (
	"fmt"
	"math/rand/v2"
)

const (
	sampleRows  = 10_000  // in each half of a sample
	sampleCells = 100_000 // likewise
	sampleText  = 256     // bytes kept of a cell
)

// sample is some rows of the files that share a set of columns.
type sample struct {
	names   []string
	rows    []sampleRow
	leading int      // so many of the rows are the first ones, with none left out
	firsts  []string // by column: its first value, which a mostly empty column may not have in any sampled row; may be nil
}

type sampleRow struct {
	cells []string // by column; may stop short
	file  string
	line  int64
}

func (r *sampleRow) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

func (r *sampleRow) place() string {
	if r.file == "" {
		return fmt.Sprintf("record %d", r.line)
	}
	return fmt.Sprintf("%s: line %d", r.file, r.line)
}

// reservoir keeps the first items of a sequence, which show its rhythm, and as many again drawn evenly
// from the rest, which show what changes along it. The draw is the same on every run.
type reservoir[T any] struct {
	half   int
	items  []T
	seen   int64
	random rand.PCG
}

// slot returns where to put the next item, or nil if it is not kept.
func (r *reservoir[T]) slot() *T {
	r.seen++
	if len(r.items) < 2*r.half {
		var zero T
		r.items = append(r.items, zero)
		return &r.items[len(r.items)-1]
	}
	if i := r.random.Uint64() % uint64(r.seen-int64(r.half)); i < uint64(r.half) {
		return &r.items[r.half+int(i)]
	}
	return nil
}

// leading returns how many of the items are the first ones, with none left out.
func (r *reservoir[T]) leading() int {
	if r.seen == int64(len(r.items)) {
		return len(r.items)
	}
	return r.half
}
