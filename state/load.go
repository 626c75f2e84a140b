package state

import (
	"context"
	"errors"
	"io"

	"github.com/redis/go-redis/v9"
)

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
	_, err := s.load(ctx, key, read)
	return failed("load", key, err)
}

// load also returns what the checkpoint holds, where an Editor can build on that.
func (s *Store) load(ctx context.Context, key Key, read func(Checkpoint, io.Reader) error) (contents, error) {
	h, err := s.head(ctx, key)
	if err != nil {
		return contents{}, err
	}
	b := &body{chunks: chunks{ctx: ctx, store: s, key: key, head: h, seen: make([]storedChunk, 0, h.Chunks)}, unfetched: h.Size}
	err = read(h.Checkpoint, b)
	if b.err != nil {
		err = b.err
	}
	if err != nil || h.Chunks == 0 || b.unfetched > 0 {
		return contents{}, err
	}
	return contents{h, b.seen}, nil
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
	batch, err := b.fetch(len(b.seen), b.batchSize())
	if err != nil {
		return nil, err
	}
	for _, data := range batch {
		b.unfetched -= int64(len(data))
	}
	allFetched := len(b.seen) == b.head.Chunks
	if b.unfetched < 0 || b.head.Chunks > 0 && allFetched != (b.unfetched == 0) {
		return nil, damaged("its body is not as long as its head says")
	}
	if allFetched && sumOf(b.seen) != b.head.sum {
		return nil, damaged("one of its chunks is from another save")
	}
	return batch, nil
}

// batchSize returns how many chunks to fetch next.
func (b *body) batchSize() int {
	if b.head.Chunks > 0 {
		return b.batchFrom(len(b.seen))
	}
	if len(b.seen) == 0 { // the head does not count them, but the first shows their size
		return 1
	}
	return int(min((b.unfetched-1)/int64(b.seen[0].size)+1, int64(b.store.batchChunks)))
}

func sumOf(chunks []storedChunk) (sum uint32) {
	for _, c := range chunks {
		sum += c.sum
	}
	return sum
}
