package processor

import (
	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// writeStreams writes the blocks of keys and their pages, and notes in the directory where they lie.
func (w *Worker) writeStreams(f *frames, d *directory) {
	slots := len(w.names.records)
	for first := 0; first < slots && f.err == nil; first += pageRows {
		if first%catalog.BlockSize == 0 {
			block, start := w.names.block(first/catalog.BlockSize, w.plan.labels), f.written
			f.frame(func(c *wire.Codec) { c.Bytes(&block) })
			d.blocks = append(d.blocks, storedBlock{start, f.written, xxh3.Hash(block)})
		}
		var fromEnd int
		f.frame(func(c *wire.Codec) { fromEnd = w.writePage(c, first, min(pageRows, slots-first)) })
		d.pages = append(d.pages, f.written-int64(fromEnd))
	}
}

// writePage returns how many of the page's bytes are its rows.
func (w *Worker) writePage(c *wire.Codec, first, count int) (fromEnd int) {
	rows := row.Bytes(w.rows.pages[first/pageRows][:count*w.rows.words])
	c.Bytes(&rows)
	return len(rows)
}

func (s *savedWorker) readStreams(f *frames, m *migrator) {
	var block *catalog.Block
	var keys [pageRows][]byte
	for first := 0; first < s.slots && f.err == nil; first += pageRows {
		if s.version >= 2 && first%catalog.BlockSize == 0 {
			f.frame(func(c *wire.Codec) { block = readBlock(c, min(catalog.BlockSize, s.slots-first)) })
		}
		f.frame(func(c *wire.Codec) {
			count := min(pageRows, s.slots-first)
			for i := range count {
				if s.version == 1 {
					c.Bytes(&keys[i])
				} else {
					keys[i] = block.AppendKey(keys[i][:0], first%catalog.BlockSize+i)
				}
			}
			s.readPage(c, m, keys[:count])
			if s.version == 1 {
				s.readCells(c, first, count)
			}
		})
	}
}

func readBlock(c *wire.Codec, keys int) *catalog.Block {
	var data []byte
	c.Bytes(&data)
	block, err := catalog.Parse(data)
	c.Require(err == nil && block.Len() == keys)
	return block
}

func (w *Worker) readPage(c *wire.Codec, m *migrator, keys [][]byte) {
	var data []byte
	count := len(keys)
	c.Bytes(&data)
	c.Require(len(data) == 8*count*m.words)
	for i := 0; i < count && c.Err() == nil; i++ {
		c.Fail(w.restoreStream(keys[i], m, data[8*i*m.words:]))
	}
}

// restoreStream gives the next slot its name and its row.
func (w *Worker) restoreStream(name []byte, m *migrator, stored []byte) error {
	hash := xxh3.Hash(name)
	if _, twice := w.names.find(name, hash); twice || len(name) > maxName {
		return wire.ErrGarbled
	}
	slot := w.names.append(name, hash)
	w.place(slot)
	if len(name) == 0 {
		return nil
	}
	r := w.rows.at(slot)
	if err := m.fill(r, stored); err != nil {
		return err
	}
	if row.As[stream](r).hash != hash {
		return wire.ErrGarbled
	}
	if row.As[stream](r).live {
		w.joinFamily(slot)
	}
	return nil
}
