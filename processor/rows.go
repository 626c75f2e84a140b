package processor

import (
	"math"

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
	edited []bool    // by band: it may have changed since it was last frozen
	frozen *snapshot // the last that was taken, or nil
	warmed uint64    // means nothing, but keeps the compiler from dropping warm's loads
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

// warm brings into the cache what a step will touch of the rows from the slot on. The processor
// reads ahead through narrow rows by itself, but would miss on each part of a wide one in turn.
func (r *rows) warm(first uint32, tick int64) {
	const line, busy = 8, 64 // in words; a wide part keeps what every step needs at its start
	if r.words <= busy {
		return
	}
	var bits uint64
	now := r.start[partHistory] + int(tick&int64(r.size(partHistory)-1))
	spans := [...][2]int{
		{0, r.start[partDetector] + min(r.size(partDetector), busy)},
		{r.start[partForecast], r.start[partHistory]},
		{r.start[partModel], min(r.start[partModel]+busy, r.words)},
	}
	for slot := first; slot < first+blockSlots; slot++ {
		words := r.at(slot)
		for _, span := range spans {
			for i := span[0]; i < span[1]; i += line {
				bits += math.Float64bits(words[i])
			}
		}
		bits += math.Float64bits(words[now])
	}
	r.warmed = bits
}

// reach makes sure that the slot, which is at most one past the highest so far, has a row.
func (r *rows) reach(slot uint32) {
	if int(slot/pageRows) == len(r.pages) {
		r.pages = append(r.pages, make([]float64, pageRows*r.words))
	}
	if int(slot/tile.Rows) == len(r.edited) {
		r.edited = append(r.edited, true)
	}
}
