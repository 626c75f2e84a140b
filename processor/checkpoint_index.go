package processor

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// directory says where things lie in a worker's checkpoint. It repeats what a look at one stream needs of the
// small state, which can be large. The frame after it, which is the last, holds its offset.
type directory struct {
	closed int64 // the last closed tick
	parts  []storedPart
	blocks []storedBlock
	pages  []int64 // the offset of each one's rows
}

// storedBlock is the frame of one block of keys.
type storedBlock struct {
	start, end int64
	digest     uint64
}

// lastFrame is the size of the frame that holds the directory's offset.
const lastFrame = 1 + 1 + 8

func (d *directory) code(c *wire.Codec) {
	codeTick(c, &d.closed)
	codeNamedParts(c, &d.parts)
	wire.Slice(c, &d.blocks, func(b *storedBlock) {
		wire.Int(c, &b.start)
		wire.Int(c, &b.end)
		wire.Int(c, &b.digest)
	})
	wire.Slice(c, &d.pages, func(offset *int64) { wire.Int(c, offset) })
}

// codeLast handles the last two frames.
func (d *directory) codeLast(f *frames) {
	start := f.written
	f.frame(d.code)
	f.frame(func(c *wire.Codec) { codeOffset(c, &start) })
}

// codeOffset handles an offset in a fixed size, so that it can be found from the end.
func codeOffset(c *wire.Codec, offset *int64) {
	data := binary.LittleEndian.AppendUint64(nil, uint64(*offset))
	c.Bytes(&data)
	c.Require(len(data) == 8)
	if c.Err() == nil {
		*offset = int64(binary.LittleEndian.Uint64(data))
	}
}

// CheckpointIndex finds single streams in what Worker.Save wrote, without reading the rest. Its methods take the
// checkpoint that it was read from, and are safe for concurrent use.
//
// It is exported for the service's own use.
type CheckpointIndex struct {
	directory
	plan   *plan
	layout layout
}

var errNoDirectory = errors.New("an earlier release wrote it, in a form that cannot be searched; an upgraded instance replaces it")

// ReadCheckpointIndex reads the index of a worker's checkpoint of this size.
//
// It is exported for the service's own use.
func ReadCheckpointIndex(m Monitor, from io.ReaderAt, size int64) (*CheckpointIndex, error) {
	p, err := newPlan(m)
	if err != nil {
		return nil, err
	}
	head := framesAt(from, 0, size)
	if version := codeHead(head, p, workerFormat); head.err != nil {
		return nil, head.err
	} else if version == 1 {
		return nil, errNoDirectory
	}
	var start int64
	if err := readFrame(from, size-lastFrame, size, func(c *wire.Codec) { codeOffset(c, &start) }); err != nil {
		return nil, err
	}
	x := &CheckpointIndex{plan: p, layout: newLayout(p.parts())}
	if err := readFrame(from, start, size, x.code); err != nil {
		return nil, err
	}
	if _, err := newMigrator(x.parts, &x.layout); err != nil {
		return nil, err
	}
	return x, nil
}

func framesAt(from io.ReaderAt, start, end int64) *frames {
	if start < 0 || end < start {
		return &frames{err: wire.ErrGarbled}
	}
	return &frames{r: bufio.NewReader(io.NewSectionReader(from, start, end-start))}
}

func readFrame(from io.ReaderAt, start, end int64, code func(*wire.Codec)) error {
	f := framesAt(from, start, end)
	f.frame(code)
	return f.err
}

// Blocks returns a digest for each block of the streams' keys, which changes only when that block does.
func (x *CheckpointIndex) Blocks() (digests []uint64) {
	for _, b := range x.blocks {
		digests = append(digests, b.digest)
	}
	return digests
}

// ReadBlock returns one of those blocks, in a form that is not part of the API.
func (x *CheckpointIndex) ReadBlock(from io.ReaderAt, block int) (data []byte, err error) {
	b := x.blocks[block]
	err = readFrame(from, b.start, b.end, func(c *wire.Codec) {
		c.Bytes(&data)
		c.Require(xxh3.Hash(data) == b.digest)
	})
	return data, err
}

// ReadStream returns the stream that has this key, at this place in a block.
func (x *CheckpointIndex) ReadStream(from io.ReaderAt, block, place int, key []byte) (*SavedStream, error) {
	m, err := newMigrator(x.parts, &x.layout)
	if err != nil {
		return nil, err
	}
	slot, size := block*catalog.BlockSize+place, int64(8*m.words)
	if slot/pageRows >= len(x.pages) {
		return nil, wire.ErrGarbled
	}
	start := x.pages[slot/pageRows] + int64(slot%pageRows)*size
	f := framesAt(from, start, start+size)
	if f.err == nil {
		f.err = f.take(uint64(size))
	}
	if f.err != nil {
		return nil, f.err
	}
	r := make([]float64, x.layout.words)
	if err := m.fill(r, f.buffer); err != nil {
		return nil, err
	}
	if row.As[stream](r).hash != xxh3.Hash(key) {
		return nil, wire.ErrGarbled
	}
	return x.describe(r), nil
}
