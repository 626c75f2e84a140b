package state

import (
	"context"
	"io"
)

// Save replaces the key's checkpoint with the body that write produces. It holds half a megabyte
// in memory, and the writer needs no buffer of its own. It returns ErrFenced unless token is the one
// that Redis holds.
//
// After an error the checkpoint is whole: the last one or, if only Redis's final answer was lost,
// this one. Of two saves of one key at once, the later makes the earlier fail.
func (s *Store) Save(ctx context.Context, key Key, token Token, checkpoint Checkpoint, write func(io.Writer) error) error {
	d := s.newDraft(key, token, contents{})
	err := d.saveBody(ctx, checkpoint, write)
	if err != nil {
		d.abandon(ctx)
	}
	return failed("save", key, err)
}

func (d *draft) saveBody(ctx context.Context, checkpoint Checkpoint, write func(io.Writer) error) error {
	if err := d.begin(ctx); err != nil {
		return err
	}
	w := &chunker{ctx: ctx, draft: d}
	if err := write(w); err != nil && w.err == nil {
		return err
	}
	w.cut()
	if w.err != nil {
		return w.err
	}
	h, err := d.head(checkpoint, w.chunks)
	if err != nil {
		return err
	}
	h.Chunks = 0 // their bounds mean nothing to the caller, so an Editor must not build on them
	return d.commit(ctx, h)
}

// chunker cuts a body into the chunks of a draft.
type chunker struct {
	ctx     context.Context
	draft   *draft
	pending []byte // shorter than a whole chunk between calls
	chunks  int
	err     error // sticky, so that a caller who drops an error cannot commit a body with a hole
}

func (w *chunker) Write(p []byte) (int, error) {
	size, written := w.draft.store.chunkSize, 0
	for written < len(p) && w.err == nil {
		n := min(len(p)-written, size-len(w.pending))
		w.pending = append(w.pending, p[written:written+n]...)
		written += n
		if len(w.pending) == size {
			w.cut()
		}
	}
	return written, w.err
}

func (w *chunker) cut() {
	if len(w.pending) > 0 && w.err == nil {
		w.err = w.draft.put(w.ctx, w.chunks, w.pending)
		w.pending = w.pending[:0]
		w.chunks++
	}
}
