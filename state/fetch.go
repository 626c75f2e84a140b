package state

import (
	"context"
	"errors"

	"github.com/redis/go-redis/v9"
)

var errReplaced = errors.New("the checkpoint was replaced while it was being read; load it again")

// chunks fetches those of one checkpoint.
type chunks struct {
	ctx   context.Context
	store *Store
	key   Key
	head  head
	seen  []storedChunk // all that were fetched, in that order
}

// fetch returns the verified data of so many chunks from the first.
func (c *chunks) fetch(first, count int) ([][]byte, error) {
	// HMGET would be plainer, but users' ACLs list the commands that are in use.
	pipeline, name := c.store.client.Pipeline(), c.store.name(c.key, "checkpoint")
	replies := make([]*redis.StringCmd, count)
	for i := range replies {
		replies[i] = pipeline.HGet(c.ctx, name, c.head.sides.of(first+i).field(first+i))
	}
	// A later save of the same lineage may have written these fields again, and its chunks would verify.
	id := pipeline.HGet(c.ctx, name, "id")
	if _, err := pipeline.Exec(c.ctx); !isAnswer(err) {
		return nil, c.store.explain(err)
	}
	batch := make([][]byte, count)
	for i, reply := range replies {
		chunk, err := reply.Bytes()
		if !isAnswer(err) {
			return nil, c.store.explain(err)
		}
		data, sum, err := openChunk(c.head.lineage, first+i, chunk)
		if err != nil {
			return nil, c.confirm(err)
		}
		batch[i] = data
		c.seen = append(c.seen, storedChunk{size: uint32(len(data)), sum: sum, side: c.head.sides.of(first + i)})
	}
	if !isAnswer(id.Err()) {
		return nil, c.store.explain(id.Err())
	}
	if c.head.Chunks > 0 && id.Val() != string(c.head.id[:]) {
		return nil, c.confirm(damaged("its id is not its head's"))
	}
	return batch, nil
}

// batchFrom returns how many chunks to fetch at once from this one on, where the head counts them.
func (c *chunks) batchFrom(first int) int {
	room, mean := int64(c.store.batchChunks*c.store.chunkSize), c.head.Size/int64(c.head.Chunks)+1
	return min(int(room/mean)+1, mostInBatch, c.head.Chunks-first)
}

// isAnswer reports whether Redis has said what it has of a field, which may be nothing.
func isAnswer(err error) bool {
	return err == nil || errors.Is(err, redis.Nil) || isReply(err, "WRONGTYPE")
}

// confirm tells damage from a newer save, which looks the same. To call that damage would have a sound
// checkpoint thrown away.
func (c *chunks) confirm(damage error) error {
	now, err := c.store.head(c.ctx, c.key)
	switch {
	case err == nil && now.id != c.head.id, errors.Is(err, ErrNewer):
		return errReplaced
	case err == nil, errors.Is(err, ErrNone), errors.Is(err, ErrDamaged):
		return damage
	}
	return err
}
