package processor

import (
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// codeCells handles the cells of the open ticks, in one frame.
func (s *savedWorker) codeCells(c *wire.Codec) {
	if c.Reading() {
		s.readCells(c, 0, s.slots)
		return
	}
	for _, t := range s.open.list {
		c.Bytes(new(row.Bytes(t.cells[:min(s.slots*s.width, len(t.cells))])))
	}
}

// readCells reads each open tick's cells of so many slots from the first.
func (w *Worker) readCells(c *wire.Codec, first, count int) {
	var data []byte
	for _, t := range w.open.list {
		c.Bytes(&data)
		cellBytes := 8 * row.Words[cell]()
		c.Require(len(data)%cellBytes == 0 && len(data) <= count*w.width*cellBytes)
		if c.Err() != nil {
			return
		}
		t.cells = append(t.cells, make([]cell, count*w.width)...)
		copy(row.Bytes(t.cells[first*w.width:]), data)
	}
}
