package state

import (
	"context"
	"errors"
	"io"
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
}

// Edit returns a new Editor.
func (s *Store) Edit(key Key) *Editor { return &Editor{store: s, key: key} }

// Load is Store.Load. If the checkpoint has Chunks and read takes all of its body, the next save builds on it.
func (e *Editor) Load(ctx context.Context, read func(Checkpoint, io.Reader) error) (err error) {
	e.known, err = e.store.load(ctx, e.key, read)
	return failed("load", e.key, err)
}

// Put gives a chunk new data, which must not be empty, and is not kept. A save's first Put or Commit returns ErrFenced
// also where Redis no longer holds the checkpoint that it builds on.
func (e *Editor) Put(ctx context.Context, token Token, chunk int, data []byte) error {
	return e.save(ctx, token, func(d *draft) error { return d.put(ctx, chunk, data) })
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
		e.known, e.draft = d.tidy(ctx, h.Chunks), nil
		return nil
	})
}

// save takes one step of a save, which it begins if none is open.
func (e *Editor) save(ctx context.Context, token Token, step func(*draft) error) error {
	if e.err != nil {
		return e.err
	}
	err := ctx.Err()
	if e.draft == nil {
		e.draft = e.store.newDraft(e.key, token, e.known)
		err = e.draft.begin(ctx)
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
