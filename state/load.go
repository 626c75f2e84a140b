package state

import (
	"context"
	"errors"
	"io"
	"strconv"

	"github.com/redis/go-redis/v9"
)

var errReplaced = errors.New("the checkpoint was replaced while it was being read; load it again")

// headScript returns the head, "" for a key that is there without one, and nil for no key. Two
// commands would take a first save that came between them for damage.
var headScript = redis.NewScript(`
local kind = redis.call('TYPE', KEYS[1]).ok
if kind == 'none' then return false end
if kind ~= 'hash' then return '' end
return redis.call('HGET', KEYS[1], 'head') or ''`)

// Peek returns the key's checkpoint without reading or verifying its body. It returns ErrNone,
// ErrDamaged and ErrNewer as Load does.
func (s *Store) Peek(ctx context.Context, key Key) (Checkpoint, error) {
	h, err := s.head(ctx, key)
	return h.Checkpoint, failed("load", key, err)
}

// Load hands the key's checkpoint and its body to read, or returns ErrNone, ErrDamaged or ErrNewer.
//
// The body is fetched as it is read, and each chunk is verified before read sees any of it. So
// damage can come to light midway: discard what read has built unless Load returns nil. An error
// that the reader met wins over whatever read returns, nil included.
func (s *Store) Load(ctx context.Context, key Key, read func(Checkpoint, io.Reader) error) error {
	h, err := s.head(ctx, key)
	if err != nil {
		return failed("load", key, err)
	}
	b := &body{chunks: chunks{ctx: ctx, store: s, key: key, id: h.id}, unfetched: h.Size}
	err = read(h.Checkpoint, b)
	if b.err != nil {
		err = b.err
	}
	return failed("load", key, err)
}

func (s *Store) head(ctx context.Context, key Key) (head, error) {
	text, err := headScript.Run(ctx, s.client, []string{s.name(key, "checkpoint")}).Text()
	switch {
	case errors.Is(err, redis.Nil):
		return head{}, ErrNone
	case err != nil:
		return head{}, s.explain(err)
	}
	return parseHead([]byte(text))
}

// body reads a checkpoint's chunks in order.
type body struct {
	chunks
	verified  [][]byte // fetched and not yet read
	fetched   int      // chunks
	chunkSize int64    // the largest so far
	unfetched int64    // bytes
	err       error    // sticky; never the body's own end
}

func (b *body) Read(p []byte) (int, error) {
	if len(b.verified) == 0 && b.err == nil {
		if b.unfetched == 0 {
			return 0, io.EOF
		}
		b.verified, b.err = b.next()
	}
	if b.err != nil {
		return 0, b.err
	}
	n := copy(p, b.verified[0])
	b.verified[0] = b.verified[0][n:]
	if len(b.verified[0]) == 0 {
		b.verified = b.verified[1:]
	}
	return n, nil
}

func (b *body) next() ([][]byte, error) {
	count := int64(1)
	if b.fetched > 0 {
		count = min((b.unfetched-1)/b.chunkSize+1, int64(b.store.batchChunks))
	}
	batch, err := b.fetch(b.fetched, int(count))
	for _, data := range batch {
		b.fetched++
		b.chunkSize = max(b.chunkSize, int64(len(data)))
		b.unfetched -= int64(len(data))
	}
	if b.unfetched < 0 {
		return nil, damaged("its body is longer than its head says")
	}
	return batch, err
}

// chunks fetches those of one save.
type chunks struct {
	ctx   context.Context
	store *Store
	key   Key
	id    saveID
}

// fetch returns the verified data of so many chunks from the first.
func (c *chunks) fetch(first, count int) ([][]byte, error) {
	// HMGET would be plainer, but users' ACLs list the commands that are in use.
	pipeline, name := c.store.client.Pipeline(), c.store.name(c.key, "checkpoint")
	replies := make([]*redis.StringCmd, count)
	for i := range replies {
		replies[i] = pipeline.HGet(c.ctx, name, strconv.Itoa(first+i))
	}
	if _, err := pipeline.Exec(c.ctx); !isAnswer(err) {
		return nil, c.store.explain(err)
	}
	batch := make([][]byte, count)
	for i, reply := range replies {
		chunk, err := reply.Bytes()
		if !isAnswer(err) {
			return nil, c.store.explain(err)
		}
		batch[i], err = openChunk(c.id, first+i, chunk)
		if err != nil {
			return nil, c.confirm(err)
		}
	}
	return batch, nil
}

// isAnswer reports whether Redis has said what it has of a chunk, which may be nothing.
func isAnswer(err error) bool {
	return err == nil || errors.Is(err, redis.Nil) || isReply(err, "WRONGTYPE")
}

// confirm tells damage from a newer save, whose chunks fail the older one's checksums as well. To
// call that damage would have a sound checkpoint thrown away.
func (c *chunks) confirm(damage error) error {
	now, err := c.store.head(c.ctx, c.key)
	switch {
	case err == nil && now.id != c.id, errors.Is(err, ErrNewer):
		return errReplaced
	case err == nil, errors.Is(err, ErrNone), errors.Is(err, ErrDamaged):
		return damage
	}
	return err
}
