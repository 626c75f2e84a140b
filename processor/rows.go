package processor

import (
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/hugepage"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/tile"
)

// layout places the parts in a row.
type layout struct {
	start [partCount + 1]int
	words int
	parts *[partCount]part
}

func newLayout(parts [partCount]part) layout {
	l := layout{parts: &parts}
	for i := range parts {
		l.words += parts[i].words
		l.start[i+1] = l.words
	}
	return l
}

func (l *layout) size(part int) int { return l.start[part+1] - l.start[part] }

func (l *layout) part(r []float64, part int) []float64 { return r[l.start[part]:l.start[part+1]] }

// rows holds the rows by slot, in pages, so that growing never copies them.
type rows struct {
	layout
	pages  [][]float64
	slab   []float64 // for the next pages
	edited []bool    // by band: it may have changed since it was last frozen
	frozen *snapshot // the last that was taken, or nil
}

// pageRows also cuts version 1 of a checkpoint into frames, so it belongs to that format. It is a multiple of tile.Rows.
const pageRows = 256

// at returns a row that is only to be read.
func (r *rows) at(slot uint32) []float64 {
	start := int(slot%pageRows) * r.words
	return r.pages[slot/pageRows][start : start+r.words]
}

// edit returns a row that may be changed until the Worker's method returns.
func (r *rows) edit(slot uint32) []float64 {
	if !r.edited[slot/tile.Rows] {
		r.thaw(slot)
	}
	return r.at(slot)
}

func (r *rows) thaw(slot uint32) {
	band := int(slot / tile.Rows)
	r.edited[band] = true
	if r.frozen != nil {
		r.frozen.beforeEdit(band)
	}
}

// band returns one band of the rows of so many slots.
func (r *rows) band(number, slots int) tile.Band {
	first := number * tile.Rows
	start := first % pageRows * r.words
	return tile.NewBand(r.pages[first/pageRows][start:][:min(tile.Rows, slots-first)*r.words], r.words)
}

// reach makes sure that the slot, which is at most one past the highest so far, has a row.
func (r *rows) reach(slot uint32) {
	if int(slot/pageRows) == len(r.pages) {
		r.pages = append(r.pages, r.newPage())
	}
	if int(slot/tile.Rows) == len(r.edited) {
		r.edited = append(r.edited, true)
	}
}

// newPage cuts a page from a slab. That grows with the rows, so that huge pages fit it and little of it is unused.
func (r *rows) newPage() (page []float64) {
	size := pageRows * r.words
	if len(r.slab) == 0 {
		r.slab = hugepage.Words(size * max(1, min(len(r.pages)/4, 8*hugepage.Size/(8*size))))
	}
	page, r.slab = r.slab[:size:size], r.slab[size:]
	return page
}
