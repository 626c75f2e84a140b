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
	b := &body{ctx: ctx, store: s, key: key, id: h.id, unfetched: h.Size}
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
	ctx   context.Context
	store *Store
	key   Key
	id    saveID

	verified  []byte // fetched and not yet read
	chunks    int    // fetched
	unfetched int64  // bytes
	err       error  // sticky; never the body's own end
}

func (b *body) Read(p []byte) (int, error) {
	if len(b.verified) == 0 && b.err == nil {
		if b.unfetched == 0 {
			return 0, io.EOF
		}
		b.verified, b.err = b.fetch()
	}
	n := copy(p, b.verified)
	b.verified = b.verified[n:]
	return n, b.err
}

func (b *body) fetch() ([]byte, error) {
	chunk, err := b.store.client.HGet(b.ctx, b.store.name(b.key, "checkpoint"), strconv.Itoa(b.chunks)).Bytes()
	if err != nil && !errors.Is(err, redis.Nil) && !isReply(err, "WRONGTYPE") {
		return nil, b.store.explain(err)
	}
	data, err := openChunk(b.id, b.chunks, chunk)
	if err != nil {
		return nil, b.confirm(err)
	}
	if int64(len(data)) > b.unfetched {
		return nil, damaged("its body is longer than its head says")
	}
	b.chunks++
	b.unfetched -= int64(len(data))
	return data, nil
}

// confirm tells damage from a newer save, whose chunks fail the older one's checksums as well. To
// call that damage would have a sound checkpoint thrown away.
func (b *body) confirm(damage error) error {
	now, err := b.store.head(b.ctx, b.key)
	switch {
	case err == nil && now.id != b.id, errors.Is(err, ErrNewer):
		return errReplaced
	case err == nil, errors.Is(err, ErrNone), errors.Is(err, ErrDamaged):
		return damage
	}
	return err
}
