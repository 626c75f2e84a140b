package processor

import (
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/tile"
)

// snapshot is some of a worker's state as it was at one moment. Another goroutine may read it while the worker goes on.
//
// Rows are not copied when it is taken. Each band is captured by whoever comes to it first: the reader, or the worker
// as it is about to change one of its rows.
type snapshot struct {
	layout chunkLayout
	bands  []*frozenBand // by number; nil where it is left out
	// overtaken counts the bands that the worker has come to first.
	overtaken atomic.Int64

	// These are set only where it completes a checkpoint.
	start      []byte
	blocks     []*frozenBlock // by number; nil where it is left out
	rest       iter.Seq2[int, []byte]
	restChunks int
	directory  *directory
}

// frozenBand is a band of a snapshot.
type frozenBand struct {
	rows    tile.Band
	digests []uint64 // of its tiles as they were last saved, until capture brings them up to date
	saved   bool     // they were

	once    sync.Once
	changed []int     // the tiles' numbers
	tiles   tile.Tile // and their copies, one after another
}

// capture copies the tiles that have changed, unless that has been done, and reports whether it did.
func (b *frozenBand) capture() (did bool) {
	b.once.Do(func() {
		did = true
		before := slices.Clone(b.digests)
		b.rows.Digest(b.digests)
		for number, digest := range b.digests {
			if !b.saved || digest != before[number] {
				b.changed = append(b.changed, number)
			}
		}
		b.tiles = make(tile.Tile, len(b.changed)*b.rows.Rows())
		for i, number := range b.changed {
			b.rows.Get(number, b.tile(i))
		}
	})
	return did
}

func (b *frozenBand) tile(i int) tile.Tile { return b.tiles[i*b.rows.Rows():][:b.rows.Rows()] }

// beforeEdit is called by the worker before it first changes a band.
func (s *snapshot) beforeEdit(band int) {
	if band < len(s.bands) && s.bands[band] != nil && s.bands[band].capture() {
		s.overtaken.Add(1)
	}
}

// frozenBlock is a block of keys of a snapshot.
type frozenBlock struct {
	names  names // only their records, and the arena, in which nothing is ever overwritten
	labels label.Names
}

func (b *frozenBlock) encode() []byte {
	return catalog.Encode(b.labels, len(b.names.records), func(i int) []byte { return b.names.name(uint32(i)) })
}

// chunks yields the snapshot's chunks in order, but for the tiles and blocks that are as they were last saved. Each is
// valid until the next.
func (s *snapshot) chunks(yield func(number int, data []byte) bool) {
	w := chunkWriter{yield: yield}
	if s.directory != nil {
		w.put(0, s.start)
	}
	for band := 0; band < len(s.bands) && !w.stopped; band++ {
		if block := band / bandsInBlock; band%bandsInBlock == 0 && block < len(s.blocks) && s.blocks[block] != nil {
			s.putBlock(&w, block)
		}
		if s.bands[band] != nil {
			s.putBand(&w, band)
		}
	}
	if s.directory == nil {
		return
	}
	first := s.layout.afterStreams()
	for i, data := range s.rest {
		w.put(first+i, data)
	}
	w.put(first+s.restChunks, s.directory.encode())
}

func (s *snapshot) putBlock(w *chunkWriter, block int) {
	data := s.blocks[block].encode()
	s.blocks[block] = nil
	if digest := xxh3.Hash(data); digest != s.directory.blocks[block] {
		s.directory.blocks[block] = digest
		w.putFrame(s.layout.block(block), data)
	}
}

func (s *snapshot) putBand(w *chunkWriter, band int) {
	// Captured bands take memory until they are sent, so they are captured one at a time. But a tick that is closing
	// must not have to capture them all, or wait for Redis.
	const tickIsClosing = 8
	if s.overtaken.Load() >= tickIsClosing {
		for _, b := range s.bands[band:] {
			if b != nil {
				b.capture()
			}
		}
		s.overtaken.Store(0)
	}
	b := s.bands[band]
	b.capture()
	for i, number := range b.changed {
		w.packed = b.tile(i).Append(w.packed[:0])
		w.putFrame(s.layout.tiles(band)+number, w.packed)
	}
	b.changed, b.tiles = nil, nil
}

// chunkWriter passes chunks on until their taker has had enough.
type chunkWriter struct {
	yield          func(number int, data []byte) bool
	stopped        bool
	packed, framed []byte
}

func (w *chunkWriter) put(number int, data []byte) {
	w.stopped = w.stopped || !w.yield(number, data)
}

func (w *chunkWriter) putFrame(number int, data []byte) {
	w.framed = appendFrame(w.framed[:0], data)
	w.put(number, w.framed)
}
