package processor

import (
	"bufio"
	"bytes"
	"errors"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/tile"
)

// directory is the last chunk of a worker's checkpoint. It repeats the head, and what a look at one stream needs of
// the small state, which can be large.
type directory struct {
	plan   *plan
	closed int64 // the last closed tick
	slots  int
	parts  []storedPart
	blocks []uint64 // the digest of each block of keys
}

func (d *directory) code(f *frames) {
	codeHead(f, d.plan, workerFormat)
	f.frame(func(c *wire.Codec) {
		codeTick(c, &d.closed)
		wire.Int(c, &d.slots)
		codeNamedParts(c, &d.parts)
		wire.Slice(c, &d.blocks, func(digest *uint64) { wire.Int(c, digest) })
		c.Require(d.slots >= 0 && len(d.blocks) == (d.slots+catalog.BlockSize-1)/catalog.BlockSize)
	})
}

func (d *directory) encode() []byte {
	var b bytes.Buffer
	d.code(&frames{w: &b})
	return b.Bytes()
}

// CheckpointIndex finds single streams among the chunks of a Saver, without reading the rest. Its methods are safe for
// concurrent use. They take a function that fetches so many chunks from the first, of the checkpoint that it was read from.
//
// It is exported for the service's own use.
type CheckpointIndex struct {
	directory
	layout layout
	chunks chunkLayout
}

var errNoDirectory = errors.New("an earlier release wrote it, in a form that cannot be searched; an upgraded instance replaces it")

// ReadCheckpointIndex reads the index of a worker's checkpoint of so many chunks, which is 0 where no Saver cut it.
//
// It is exported for the service's own use.
func ReadCheckpointIndex(m Monitor, chunks int, fetch func(first, count int) ([][]byte, error)) (*CheckpointIndex, error) {
	p, err := newPlan(m)
	if err != nil {
		return nil, err
	}
	if chunks == 0 {
		return nil, errNoDirectory
	}
	x := &CheckpointIndex{directory: directory{plan: p}, layout: newLayout(p.parts())}
	f := fetchFrames(fetch, chunks-1, 1)
	x.code(f)
	if f.err != nil {
		return nil, f.err
	}
	stored, err := newMigrator(x.parts, &x.layout)
	if err != nil {
		return nil, err
	}
	x.chunks = chunkLayout{x.slots, stored.words}
	if x.chunks.afterStreams() >= chunks {
		return nil, wire.ErrGarbled
	}
	return x, nil
}

func fetchFrames(fetch func(first, count int) ([][]byte, error), first, count int) *frames {
	chunks, err := fetch(first, count)
	return &frames{r: bufio.NewReader(bytes.NewReader(slices.Concat(chunks...))), err: err}
}

// Blocks returns a digest for each block of the streams' keys, which changes only when that block does.
func (x *CheckpointIndex) Blocks() (digests []uint64) { return slices.Clone(x.blocks) }

// ReadBlock returns one of those blocks, in a form that is not part of the API.
func (x *CheckpointIndex) ReadBlock(fetch func(first, count int) ([][]byte, error), block int) ([]byte, error) {
	f := fetchFrames(fetch, x.chunks.block(block), 1)
	data := f.next()
	if f.err == nil && xxh3.Hash(data) != x.blocks[block] {
		return nil, wire.ErrGarbled
	}
	return data, f.err
}

// ReadStream returns the stream that has this key, at this place in a block.
func (x *CheckpointIndex) ReadStream(fetch func(first, count int) ([][]byte, error), block, place int, key []byte) (*SavedStream, error) {
	m, err := newMigrator(x.parts, &x.layout)
	if err != nil {
		return nil, err
	}
	slot := block*catalog.BlockSize + place
	if slot >= x.slots {
		return nil, wire.ErrGarbled
	}
	var stored storedBand
	band := slot / tile.Rows
	f := fetchFrames(fetch, x.chunks.tiles(band), tile.Count(m.words))
	stored.read(f, x.chunks, band)
	if f.err != nil {
		return nil, f.err
	}
	r := make([]float64, x.layout.words)
	if err := m.fill(r, stored.row(slot%tile.Rows)); err != nil {
		return nil, err
	}
	if row.As[stream](r).hash != xxh3.Hash(key) {
		return nil, wire.ErrGarbled
	}
	return x.describe(r), nil
}
