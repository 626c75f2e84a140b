package state

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
)

// Editor saves one key's checkpoints by writing only the chunks that have changed. The caller cuts the body into
// chunks, and numbers them from 0. A save is any number of calls to Put, and then one to Commit.
//
// A new Editor knows no checkpoint, so its first save must put every chunk, unless it has loaded one. After an error
// it saves no more, and the checkpoint is whole, as after an error of Save. It is for one goroutine at a time.
type Editor struct {
	store *Store
	key   Key
	known contents
	draft *draft // nil between saves
	err   error  // sticky

	verified int // the chunk at which reading back goes on
}

// Edit returns a new Editor.
func (s *Store) Edit(key Key) *Editor { return &Editor{store: s, key: key} }

// Load is Store.Load. If the checkpoint has Chunks and read takes all of its body, the next save builds on it.
func (e *Editor) Load(ctx context.Context, read func(Checkpoint, io.Reader) error) (err error) {
	e.known, err = e.store.load(ctx, e.key, read)
	return failed("load", e.key, err)
}

// Put gives a chunk new data, which must not be empty, and is not kept. A save's first Put or Commit returns ErrFenced
// also where Redis no longer holds the checkpoint that it builds on. It reads a little of that, and may return ErrDamaged.
func (e *Editor) Put(ctx context.Context, token Token, chunk int, data []byte) error {
	return e.save(ctx, token, func(d *draft) error {
		if chunk < 0 || len(data) == 0 {
			return fmt.Errorf("a chunk needs a number from 0 on and some data, and chunk %d has %d bytes", chunk, len(data))
		}
		return d.put(ctx, chunk, data)
	})
}

// Commit makes the first checkpoint.Chunks chunks the key's checkpoint, all at once.
func (e *Editor) Commit(ctx context.Context, token Token, checkpoint Checkpoint) error {
	return e.save(ctx, token, func(d *draft) error {
		if checkpoint.Chunks < 1 {
			return errors.New("a checkpoint needs one chunk at least")
		}
		h, err := d.head(checkpoint, checkpoint.Chunks)
		if err != nil {
			return err
		}
		if err := d.commit(ctx, h); err != nil {
			return err
		}
		e.known, e.draft = d.tidy(ctx, h), nil
		return nil
	})
}

// save takes one step of a save, which it begins if none is open.
func (e *Editor) save(ctx context.Context, token Token, step func(*draft) error) error {
	if e.err != nil {
		return e.err
	}
	var err error
	if e.draft == nil {
		err = e.begin(ctx, token)
	}
	if err == nil {
		e.draft.token = token
		err = step(e.draft)
	}
	if err != nil {
		e.draft.abandon(ctx)
		e.err = failed("save", e.key, err)
	}
	return e.err
}

func (e *Editor) begin(ctx context.Context, token Token) error {
	e.draft = e.store.newDraft(e.key, token, e.known)
	if err := e.draft.begin(ctx); err != nil || len(e.known.chunks) == 0 {
		return err
	}
	return e.verifySome(ctx)
}

// verifySome reads back the next batch of the checkpoint's chunks. One that never changes is never written again, so
// damage to it would otherwise last until the day that it is needed.
func (e *Editor) verifySome(ctx context.Context) error {
	from := chunks{ctx: ctx, store: e.store, key: e.key, head: e.known.head}
	first := e.verified % from.head.Chunks
	e.verified = first + from.batchFrom(first)
	_, err := from.fetch(first, e.verified-first)
	if err == nil && !slices.Equal(from.seen, e.known.chunks[first:e.verified]) {
		return damaged("one of its chunks is from another save")
	}
	return err
}
