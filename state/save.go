package state

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	// chunkSize is small because a look at one stream fetches a whole chunk. It leaves room for the checksum and
	// Redis's own header within 64 KiB. One byte over, and Redis's allocator would round each chunk up by a quarter.
	chunkSize = 64<<10 - 64
	// batchChunks go in one round trip.
	batchChunks = 8
)

// The scripts of a save take the token and the save's id first. go-redis may send any of them twice,
// and the first copy may arrive late, so each is idempotent and touches no other save's draft unless
// it begins a new one. They read with pcall, so that a key of the wrong type is merely unequal.
const (
	fenced, lost = 1, 2 // what a script returns; 0 is success

	needToken = `if redis.pcall('GET', KEYS[1]) ~= ARGV[1] then return 1 end `
	needDraft = `if redis.pcall('HGET', KEYS[2], 'id') ~= ARGV[2] then return 2 end `
	keepDraft = `redis.call('EXPIRE', KEYS[2], 3600) `
)

var (
	beginScript = redis.NewScript(needToken + `
if redis.pcall('HGET', KEYS[2], 'id') == ARGV[2] then return 0 end
redis.call('UNLINK', KEYS[2])
redis.call('HSET', KEYS[2], 'id', ARGV[2]) ` + keepDraft + `return 0`)

	chunkScript = redis.NewScript(needToken + needDraft + `
redis.call('HSET', KEYS[2], unpack(ARGV, 3)) ` + keepDraft + `return 0`)

	// The count finds chunks that a failover lost in the middle of the save. A failed script is not
	// rolled back, so the one write that touches the last checkpoint comes last.
	commitScript = redis.NewScript(needToken + `
if redis.pcall('HGET', KEYS[3], 'id') == ARGV[2] then return 0 end ` + needDraft + `
if redis.call('HLEN', KEYS[2]) ~= ARGV[3] + 1 then return 2 end
redis.call('PERSIST', KEYS[2])
redis.call('HSET', KEYS[2], 'head', ARGV[4])
redis.call('RENAME', KEYS[2], KEYS[3])
return 0`)

	// This needs no token: a draft is only ever its own save's to lose.
	abandonScript = redis.NewScript(needDraft + `redis.call('UNLINK', KEYS[2]) return 0`)
)

var errDraftLost = errors.New("part of the save was lost to an eviction, a failover or another save; save again")

// batch has room for each chunk with its checksum.
type batch [batchChunks][chunkSize + sumSize]byte

var buffers = sync.Pool{New: func() any { return new(batch) }}

// Save replaces the key's checkpoint with the body that write produces. It holds half a megabyte
// in memory, and the writer needs no buffer of its own. It returns ErrFenced unless token is the one
// that Redis holds.
//
// After an error the checkpoint is whole: the last one or, if only Redis's final answer was lost,
// this one. Of two saves of one key at once, the later makes the earlier fail.
func (s *Store) Save(ctx context.Context, key Key, token Token, checkpoint Checkpoint, write func(io.Writer) error) error {
	buffer := buffers.Get().(*batch)
	defer buffers.Put(buffer)
	d := &draft{ctx: ctx, store: s, names: s.names(key), token: token, buffer: buffer, pending: buffer[0][:0]}
	rand.Read(d.id[:])
	if checkpoint.Written.IsZero() {
		checkpoint.Written = time.Now()
	}
	err := d.save(checkpoint, write)
	if err != nil {
		d.abandon()
	}
	return failed("save", key, err)
}

// draft is a save under way, and the writer of its body.
type draft struct {
	ctx   context.Context
	store *Store
	names []string
	token Token
	id    saveID

	buffer  *batch
	pending []byte // the next chunk; shorter than a whole one between calls
	sealed  []any  // the number and the data of each chunk that is not yet sent
	chunks  int    // sealed so far
	size    int64  // of those
	err     error  // sticky, so that a caller who drops an error cannot commit a body with a hole
}

func (d *draft) save(checkpoint Checkpoint, write func(io.Writer) error) error {
	if err := d.run(beginScript); err != nil {
		return err
	}
	if err := write(d); err != nil && d.err == nil {
		return err
	}
	d.seal()
	d.flush()
	if d.err != nil {
		return d.err
	}
	checkpoint.Size = d.size
	return d.run(commitScript, d.chunks, head{checkpoint, d.id}.encode())
}

func (d *draft) Write(p []byte) (int, error) {
	written := 0
	for written < len(p) && d.err == nil {
		n := min(len(p)-written, d.store.chunkSize-len(d.pending))
		d.pending = append(d.pending, p[written:written+n]...)
		written += n
		if len(d.pending) == d.store.chunkSize {
			d.seal()
		}
	}
	return written, d.err
}

// seal ends the pending chunk, and sends the batch if that fills it.
func (d *draft) seal() {
	if len(d.pending) == 0 || d.err != nil {
		return
	}
	d.sealed = append(d.sealed, d.chunks, sealChunk(d.id, d.chunks, d.pending))
	d.chunks++
	d.size += int64(len(d.pending))
	if len(d.sealed)/2 == d.store.batchChunks {
		d.flush()
	}
	d.pending = d.buffer[len(d.sealed)/2][:0]
}

func (d *draft) flush() {
	if len(d.sealed) > 0 && d.err == nil {
		d.err = d.run(chunkScript, d.sealed...)
	}
	d.sealed = d.sealed[:0]
}

// abandon frees the draft, also when the save failed because its context ended. If Redis is out of
// reach, the next save or claim does it, or else the draft expires.
func (d *draft) abandon() {
	var cancel context.CancelFunc
	d.ctx, cancel = context.WithTimeout(context.WithoutCancel(d.ctx), time.Second)
	defer cancel()
	_ = d.run(abandonScript)
}

func (d *draft) run(script *redis.Script, args ...any) error {
	args = append([]any{string(d.token), d.id[:]}, args...)
	outcome, err := script.Run(d.ctx, d.store.client, d.names, args...).Int()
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
