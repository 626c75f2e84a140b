package processor

import (
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// codeCells handles the cells of the open ticks, in one frame. A dense tick has its cells by slot. Any other has none
// of those, and then its slots in order, each with its cells.
func (s *savedWorker) codeCells(c *wire.Codec) {
	for _, t := range s.open.list {
		if c.Reading() {
			s.readTick(c, t)
		} else {
			s.writeTick(c, t)
		}
	}
}

// writeTick writes the same bytes however the tick holds its cells, which depends on the restarts.
func (s *savedWorker) writeTick(c *wire.Codec, t *openTick) {
	end := len(t.cells)
	for end > 0 && t.cells[end-s.width].count == 0 {
		end -= s.width
	}
	if t.isDense(s.slots) && end > 0 {
		c.Bytes(new(row.Bytes(t.cells[:end])))
		return
	}
	slots := slices.Sorted(maps.Keys(t.few))
	for slot := range uint32(end / s.width) {
		if t.of(slot, s.width) != nil {
			slots = append(slots, slot)
		}
	}
	c.Bytes(new([]byte))
	wire.Slice(c, &slots, func(slot *uint32) {
		wire.Int(c, slot)
		c.Bytes(new(row.Bytes(t.of(*slot, s.width))))
	})
}

func (s *savedWorker) readTick(c *wire.Codec, t *openTick) {
	if s.readDense(c, t, 0, s.slots) {
		return
	}
	var data []byte
	wire.Slice(c, new([]uint32), func(slot *uint32) {
		wire.Int(c, slot)
		c.Bytes(&data)
		c.Require(int(*slot) < s.slots && len(data) == s.width*8*row.Words[cell]())
		if c.Err() == nil {
			copy(row.Bytes(t.pack(*slot, s.width)), data)
		}
	})
}

// readCells reads each open tick's cells of so many slots from the first, as version 1 has them after each page.
func (w *Worker) readCells(c *wire.Codec, first, count int) {
	for _, t := range w.open.list {
		w.readDense(c, t, first, count)
	}
}

// readDense reads a tick's cells of at most so many slots from the first, and reports whether there were any.
func (w *Worker) readDense(c *wire.Codec, t *openTick, first, count int) (found bool) {
	var data []byte
	c.Bytes(&data)
	streamBytes := w.width * 8 * row.Words[cell]()
	c.Require(len(data)%streamBytes == 0 && len(data) <= count*streamBytes)
	if c.Err() != nil || len(data) == 0 {
		return false
	}
	t.cells = append(t.cells, make([]cell, (first+count)*w.width-len(t.cells))...)
	copy(row.Bytes(t.cells[first*w.width:]), data)
	return true
}
