package processor

import (
	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/tile"
)

const bandsInBlock = catalog.BlockSize / tile.Rows

// chunkLayout numbers the chunks of a worker's checkpoint. New streams change no number of an older one's.
type chunkLayout struct{ slots, words int }

func (l chunkLayout) bands() int { return (l.slots + tile.Rows - 1) / tile.Rows }

// rows returns how many a band has.
func (l chunkLayout) rows(band int) int { return min(tile.Rows, l.slots-band*tile.Rows) }

// block returns the chunk of a block of keys.
func (l chunkLayout) block(block int) int { return 1 + block*(1+bandsInBlock*tile.Count(l.words)) }

// tiles returns the chunk of a band's first tile.
func (l chunkLayout) tiles(band int) int {
	return l.block(band/bandsInBlock) + 1 + band%bandsInBlock*tile.Count(l.words)
}

// afterStreams returns the first chunk that follows the blocks and the tiles.
func (l chunkLayout) afterStreams() int {
	if l.slots == 0 {
		return 1
	}
	return l.tiles(l.bands()-1) + tile.Count(l.words)
}

// readStreams reads the blocks of keys and their bands. It notes their digests in the saver, unless that is nil.
func (s *savedWorker) readStreams(f *frames, m *migrator, saver *Saver) {
	layout := chunkLayout{s.slots, m.words}
	var block *catalog.Block
	var key []byte
	var stored storedBand
	for band := 0; band < layout.bands() && f.err == nil; band++ {
		first := band * tile.Rows
		if band%bandsInBlock == 0 {
			block = readBlock(f, min(catalog.BlockSize, s.slots-first), saver)
		}
		stored.read(f, layout, band)
		for i := 0; i < layout.rows(band) && f.err == nil; i++ {
			key = block.AppendKey(key[:0], (first+i)%catalog.BlockSize)
			f.err = s.restoreStream(key, m, stored.row(i))
		}
		if saver != nil && f.err == nil {
			saver.bands = append(saver.bands, make([]uint64, tile.Count(m.words)))
			stored.Digest(saver.bands[band])
		}
	}
}

func readBlock(f *frames, keys int, saver *Saver) *catalog.Block {
	data := f.next()
	if f.err != nil {
		return nil
	}
	if saver != nil {
		saver.blocks = append(saver.blocks, xxh3.Hash(data))
	}
	block, err := catalog.Parse(data)
	if err != nil || block.Len() != keys {
		f.err = wire.ErrGarbled
	}
	return block
}

// storedBand holds a band's rows as a checkpoint has them.
type storedBand struct {
	tile.Band
	words int
	rows  []float64
}

func (b *storedBand) read(f *frames, layout chunkLayout, band int) {
	count := layout.rows(band)
	if len(b.rows) != count*layout.words {
		b.words = layout.words
		b.rows = make([]float64, count*layout.words)
		b.Band = tile.NewBand(b.rows, b.words)
	}
	var room [tile.Rows][tile.Words]uint64
	for number := 0; number < tile.Count(b.words) && f.err == nil; number++ {
		t := tile.Tile(room[:count])
		if data := f.next(); f.err == nil && !t.Unpack(data) {
			f.err = wire.ErrGarbled
		}
		b.Set(number, t)
	}
}

func (b *storedBand) row(i int) []byte { return row.Bytes(b.rows[i*b.words:][:b.words]) }

// readPages reads the streams of version 1: a frame for each page, with its keys, its rows and its open cells.
func (s *savedWorker) readPages(f *frames, m *migrator) {
	var keys [pageRows][]byte
	for first := 0; first < s.slots && f.err == nil; first += pageRows {
		f.frame(func(c *wire.Codec) {
			count := min(pageRows, s.slots-first)
			for i := range count {
				c.Bytes(&keys[i])
			}
			var rows []byte
			c.Bytes(&rows)
			c.Require(len(rows) == 8*count*m.words)
			for i := 0; i < count && c.Err() == nil; i++ {
				c.Fail(s.restoreStream(keys[i], m, rows[8*i*m.words:]))
			}
			s.readCells(c, first, count)
		})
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
