package task

import (
	"context"
	"io"
	"iter"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// saver cuts a machine's checkpoints into chunks. Its methods are those of processor.Saver.
type saver interface {
	Restore(from io.Reader) error
	Prepare(size int) iter.Seq2[int, []byte]
	Freeze() (chunks int, changed iter.Seq2[int, []byte])
}

// chunks carries a machine's chunks to Redis. Its saver and its editor must agree on which are there, so a failure of
// one ends both, and the next save writes everything. A job that is running has it to itself.
type chunks struct {
	saver  saver
	editor Editor
	claim  func(context.Context) (state.Token, error)
	token  state.Token // empty until it has claimed

	stored     bool // it knows of a checkpoint in Redis, and builds on that
	unfinished bool // the saver has given out chunks that are in no checkpoint
}

func (t *Task) newChunks(editor Editor) *chunks {
	return &chunks{
		saver: t.machine.newSaver(), editor: editor,
		claim: func(ctx context.Context) (state.Token, error) { return t.env.Store.Claim(ctx, t.key) },
	}
}

// forgetChunks makes the next save write everything. It also lets go of what the machine has frozen.
func (t *Task) forgetChunks() { t.chunks = t.newChunks(t.env.Store.Edit(t.key)) }

func (c *chunks) put(ctx context.Context, changed iter.Seq2[int, []byte]) (err error) {
	c.unfinished = true
	if c.token == "" {
		c.token, err = c.claim(ctx)
		if err != nil {
			return err
		}
	}
	for number, data := range changed {
		if err := c.editor.Put(ctx, c.token, number, data); err != nil {
			return err
		}
	}
	return nil
}

func (c *chunks) commit(ctx context.Context, changed iter.Seq2[int, []byte], checkpoint state.Checkpoint) error {
	if err := c.put(ctx, changed); err != nil {
		return err
	}
	if err := c.editor.Commit(ctx, c.token, checkpoint); err != nil {
		return err
	}
	c.stored = true
	c.unfinished = false
	return nil
}

// wholeSaver saves all of a machine's state each time. That suits an aggregator's, which is small or else changes at every tick.
type wholeSaver struct {
	machine interface {
		Save(to io.Writer) error
		Restore(from io.Reader) error
	}
}

func (s wholeSaver) Restore(from io.Reader) error { return s.machine.Restore(from) }

func (wholeSaver) Prepare(int) iter.Seq2[int, []byte] { return nil }

func (s wholeSaver) Freeze() (int, iter.Seq2[int, []byte]) {
	var all wire.Rope
	_ = s.machine.Save(&all) // only its writer can fail, and this one does not
	return all.Drain()
}
