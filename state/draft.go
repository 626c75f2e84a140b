package state

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// batchChunks of the full size go in one round trip, or as many smaller ones as take that room.
	batchChunks = 8
	// mostInBatch keeps a script's arguments within Lua's stack.
	mostInBatch = 1024
)

var errDraftLost = errors.New("part of the save was lost to an eviction, a failover or another save; save again")

// contents is what a checkpoint holds. It is zero where that is not known.
type contents struct {
	head   head
	chunks []storedChunk
}

type storedChunk struct {
	size, sum uint32
	side      side
	drafted   bool // the open save has written it, and side is that save's
}

// draft is a save under way.
type draft struct {
	store *Store
	names []string // as the scripts take them
	token Token

	id, lineage saveID
	chunks      []storedChunk
	base        saveID // of the checkpoint that it builds on, or zero
	kept        int    // how many chunks that has

	buffer  []byte // holds the batch's data
	batch   []any  // the field and the data of each chunk that is not yet sent
	batches int    // sent
}

// newDraft returns a save that builds on these contents, which it takes over, or on none.
func (s *Store) newDraft(key Key, token Token, base contents) *draft {
	d := &draft{store: s, names: s.names(key), token: token, chunks: base.chunks, base: base.head.id, kept: len(base.chunks)}
	rand.Read(d.id[:])
	d.lineage = d.id
	if d.kept > 0 {
		d.lineage = base.head.lineage
		d.names[1] = d.names[2]
	}
	return d
}

func (d *draft) begin(ctx context.Context) error { return d.run(ctx, beginScript, d.base[:]) }

// put writes a chunk, on the side that the checkpoint does not use.
func (d *draft) put(ctx context.Context, number int, data []byte) error {
	if number >= len(d.chunks) {
		d.chunks = append(d.chunks, make([]storedChunk, number+1-len(d.chunks))...)
	}
	c := &d.chunks[number]
	if number < d.kept && !c.drafted {
		c.side = !c.side
	}
	c.size = uint32(len(data))
	c.sum = chunkSum(d.lineage, number, data)
	c.drafted = true

	start := len(d.buffer)
	d.buffer = appendSum(append(d.buffer, data...), c.sum)
	d.batch = append(d.batch, c.side.field(number), d.buffer[start:])
	if len(d.buffer) >= d.store.batchChunks*d.store.chunkSize || len(d.batch) == 2*mostInBatch {
		return d.flush(ctx)
	}
	return nil
}

func (d *draft) flush(ctx context.Context) error {
	if len(d.batch) == 0 {
		return nil
	}
	d.batches++
	err := d.run(ctx, batchScript, append([]any{d.batches}, d.batch...)...)
	d.buffer, d.batch = d.buffer[:0], d.batch[:0]
	return err
}

// head describes a checkpoint of the first so many chunks.
func (d *draft) head(checkpoint Checkpoint, chunks int) (head, error) {
	h := head{Checkpoint: checkpoint, id: d.id, lineage: d.lineage, sides: newSides(chunks)}
	if h.Written.IsZero() {
		h.Written = time.Now()
	}
	h.Chunks = chunks
	h.Size = 0
	for number := range chunks {
		if number >= len(d.chunks) || d.chunks[number].size == 0 {
			return head{}, fmt.Errorf("chunk %d of %d is empty, or was never put", number, chunks)
		}
		c := d.chunks[number]
		h.Size += int64(c.size)
		h.sum += c.sum
		h.sides.set(number, c.side)
	}
	return h, nil
}

// commit makes the draft the checkpoint.
func (d *draft) commit(ctx context.Context, h head) error {
	if err := d.flush(ctx); err != nil {
		return err
	}
	return d.run(ctx, commitScript, d.batches, h.encode())
}

// tidy frees what a save that is committed with this head has left behind, and returns what the checkpoint holds. Where that
// fails, each field is freed once its chunk has changed again.
func (d *draft) tidy(ctx context.Context, h head) contents {
	var fields []any
	for number := range d.chunks {
		c := &d.chunks[number]
		if c.drafted && number < d.kept {
			fields = append(fields, (!c.side).field(number))
		}
		if number >= h.Chunks && c.size > 0 {
			fields = append(fields, c.side.field(number))
		}
		c.drafted = false
	}
	d.names[1] = d.names[2]
	d.empty(ctx, tidyScript, fields)
	return contents{h, d.chunks[:h.Chunks]}
}

// abandon frees what the save has written, also when it failed because its context ended. If Redis is out of
// reach, a later save or claim does it, or else a draft expires.
func (d *draft) abandon(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if d.kept == 0 {
		_ = d.run(ctx, abandonScript)
		return
	}
	var fields []any
	for number, c := range d.chunks {
		if c.drafted {
			fields = append(fields, c.side.field(number))
		}
	}
	d.empty(ctx, abandonScript, fields)
}

// empty runs a script on the fields, a batch at a time, until it fails.
func (d *draft) empty(ctx context.Context, script *redis.Script, fields []any) {
	for batch := range slices.Chunk(fields, mostInBatch) {
		if d.run(ctx, script, batch...) != nil {
			return
		}
	}
}

func (d *draft) run(ctx context.Context, script *redis.Script, args ...any) error {
	args = append([]any{string(d.token), d.id[:]}, args...)
	outcome, err := script.Run(ctx, d.store.client, d.names, args...).Int()
	switch {
	case err != nil:
		return d.store.explain(err)
	case outcome == fenced:
		return ErrFenced
	case outcome == lost:
		return errDraftLost
	}
	return nil
}
