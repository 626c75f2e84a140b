package processor

import (
	"bytes"
	"io"
	"iter"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/tile"
)

// Saver cuts a worker's checkpoints into numbered chunks, and gives out only those that have changed since it last did.
// Joined in order, a checkpoint's chunks are what Worker.Save would have written.
//
// Its methods count as the worker's. They copy no row, but Freeze copies the rest: the open ticks, and the series. The
// sequences that they return hold the state as it was at the call, and are meant to be read by another goroutine
// while the worker goes on. Each can be read once, and a chunk is valid until the next. Read one to its end before the
// next call. Where that fails, or chunks are lost, stop reading and take a new Saver.
//
// It is exported for the service's own use.
type Saver struct {
	worker *Worker
	bands  [][]uint64 // the digests of each one's tiles, or nil where it has never been given out
	blocks []uint64   // the digest of each block of keys, or 0
	early  int        // Prepare gives out only the bands below this, so that it ends however fast streams come; 0 before its first call
}

// NewSaver returns a Saver that has given out nothing. It ends the worker's last one.
//
// It is exported for the service's own use.
func (w *Worker) NewSaver() *Saver {
	w.rows.frozen = nil
	return &Saver{worker: w}
}

// Restore is Worker.Restore, of the chunks of a Saver. Those then count as given out.
func (s *Saver) Restore(from io.Reader) error { return s.worker.restore(from, s) }

// Prepare returns some chunks that have never been given out, from about so many bytes of rows. It returns nil once
// no more than that are left. Freeze works without it, but the worker must copy whatever it changes before the
// reader has come to it, which at a first checkpoint could be all of its state.
func (s *Saver) Prepare(size int) iter.Seq2[int, []byte] {
	taken := s.newSnapshot()
	if s.early == 0 {
		s.early = len(s.bands)
	}
	var unsaved []int
	for band, digests := range s.bands[:s.early] {
		if digests == nil {
			unsaved = append(unsaved, band)
		}
	}
	bands := size / (8 * tile.Rows * taken.layout.words)
	if len(unsaved) <= bands {
		return nil
	}
	for _, band := range unsaved[:max(bands, 1)] {
		s.freezeBand(taken, band)
	}
	s.worker.rows.frozen = taken
	return taken.chunks
}

// Freeze returns how many chunks the worker's present checkpoint has, and those that have changed.
func (s *Saver) Freeze() (chunks int, changed iter.Seq2[int, []byte]) {
	w, taken := s.worker, s.newSnapshot()
	for band, digests := range s.bands {
		if digests == nil || w.rows.edited[band] {
			s.freezeBand(taken, band)
		}
	}
	s.blocks = append(s.blocks, make([]uint64, len(w.names.edited)-len(s.blocks))...)
	w.complete(taken, s.blocks)
	clear(w.names.edited)
	w.rows.frozen = taken
	s.early = 0
	return taken.layout.afterStreams() + taken.restChunks + 1, taken.chunks
}

func (s *Saver) newSnapshot() *snapshot {
	taken := s.worker.newSnapshot()
	s.bands = append(s.bands, make([][]uint64, len(taken.bands)-len(s.bands))...)
	return taken
}

func (s *Saver) freezeBand(into *snapshot, band int) {
	into.bands[band] = s.worker.freezeBand(band, s.bands[band])
	s.bands[band] = into.bands[band].digests
	s.worker.rows.edited[band] = false
}

// Save writes the worker's state. It needs little memory of its own.
func (w *Worker) Save(to io.Writer) error {
	taken := w.newSnapshot()
	for band := range taken.bands {
		taken.bands[band] = w.freezeBand(band, nil)
	}
	w.complete(taken, make([]uint64, len(w.names.edited)))
	for _, data := range taken.chunks {
		if _, err := to.Write(data); err != nil {
			return err
		}
	}
	return nil
}

// newSnapshot returns one that holds nothing yet.
func (w *Worker) newSnapshot() *snapshot {
	layout := chunkLayout{slots: len(w.names.records), words: w.rows.words}
	return &snapshot{layout: layout, bands: make([]*frozenBand, layout.bands())}
}

// freezeBand takes the digests of the band as it was last saved, or nil.
func (w *Worker) freezeBand(band int, digests []uint64) *frozenBand {
	b := &frozenBand{rows: w.rows.band(band, len(w.names.records)), digests: digests, saved: digests != nil}
	if !b.saved {
		b.digests = make([]uint64, tile.Count(w.rows.words))
	}
	return b
}

// complete adds all but the rows to a snapshot. It takes the digests of the blocks of keys as they were last saved, which
// reading the snapshot brings up to date.
func (w *Worker) complete(s *snapshot, digests []uint64) {
	saved := savedWorker{Worker: w, slots: s.layout.slots, parts: w.rows.stored(), families: w.shares.byFamily()}
	var start bytes.Buffer
	codeStart(&frames{w: &start}, w.plan, workerFormat, &saved, (*savedWorker).codeSmallState)
	s.start = start.Bytes()

	s.blocks = make([]*frozenBlock, len(digests))
	for block, digest := range digests {
		if digest == 0 || w.names.edited[block] {
			first := block * catalog.BlockSize
			records := slices.Clone(w.names.records[first:min(first+catalog.BlockSize, saved.slots)])
			s.blocks[block] = &frozenBlock{names{arena: w.names.arena, records: records}, w.plan.labels}
		}
	}

	var rest wire.Rope
	saved.codeRest(&frames{w: &rest})
	s.restChunks, s.rest = rest.Drain()
	s.directory = &directory{plan: w.plan, closed: w.clock.closed, slots: saved.slots, parts: saved.parts, blocks: digests}
}
