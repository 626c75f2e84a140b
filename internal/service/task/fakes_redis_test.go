package task

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/state"
)

type redisData struct {
	tokens      map[state.Key]state.Token
	checkpoints map[state.Key]savedCheckpoint
}

type savedCheckpoint struct {
	state.Checkpoint
	id      int
	chunks  [][]byte
	damaged bool
}

func (d redisData) clone() redisData {
	return redisData{maps.Clone(d.tokens), maps.Clone(d.checkpoints)}
}

func (s *servers) flushRedis() {
	s.redis = redisData{map[state.Key]state.Token{}, map[state.Key]savedCheckpoint{}}
}

func (c connection) onRedis(do func() error) error {
	return c.effect(func() error {
		if c.redisDown {
			return errNetwork
		}
		return do()
	})
}

func (c connection) Claim(_ context.Context, key state.Key) (token state.Token, err error) {
	err = c.onRedis(func() error {
		c.serial++
		token = state.Token(fmt.Sprint(c.serial))
		c.redis.tokens[key] = token
		return nil
	})
	if err != nil {
		return "", err
	}
	return token, nil
}

func (c connection) get(key state.Key) (saved savedCheckpoint, err error) {
	err = c.onRedis(func() error {
		var found bool
		saved, found = c.redis.checkpoints[key]
		if !found {
			return state.ErrNone
		}
		return nil
	})
	return saved, err
}

func (c connection) Peek(_ context.Context, key state.Key) (state.Checkpoint, error) {
	saved, err := c.get(key)
	return saved.Checkpoint, err
}

func (c connection) Edit(key state.Key) Editor { return &fakeEditor{connection: c, key: key} }

// fakeEditor keeps state.Editor's contract. A save's first chunk is an effect, as are some of the others, and its commit.
type fakeEditor struct {
	connection
	key    state.Key
	base   int // the id of the checkpoint that it builds on, or 0
	chunks [][]byte
	open   bool
	err    error
}

func (e *fakeEditor) Load(_ context.Context, read func(state.Checkpoint, io.Reader) error) error {
	e.loads++
	e.base, e.chunks = 0, nil
	saved, err := e.get(e.key)
	body := slices.Concat(saved.chunks...)
	switch {
	case err != nil:
		return err
	case saved.damaged: // which comes to light midway
		_ = read(saved.Checkpoint, bytes.NewReader(body[:len(body)/2]))
		return state.ErrDamaged
	}
	if err := read(saved.Checkpoint, bytes.NewReader(body)); err != nil || saved.Chunks == 0 {
		return err
	}
	e.base, e.chunks = saved.id, slices.Clone(saved.chunks)
	return nil
}

func (e *fakeEditor) Put(ctx context.Context, token state.Token, chunk int, data []byte) error {
	e.chunks = append(e.chunks, make([][]byte, max(0, chunk+1-len(e.chunks)))...)
	e.chunks[chunk] = slices.Clone(data)
	if e.open && e.random.IntN(40) > 0 {
		return e.err
	}
	e.open = true
	return e.write(ctx, token, func() {})
}

func (e *fakeEditor) Commit(ctx context.Context, token state.Token, checkpoint state.Checkpoint) error {
	e.open = false
	return e.write(ctx, token, func() {
		e.chunks = e.chunks[:checkpoint.Chunks]
		if slices.ContainsFunc(e.chunks, func(chunk []byte) bool { return len(chunk) == 0 }) {
			panic("a chunk was never put")
		}
		damaged := e.base != 0 && e.redis.checkpoints[e.key].damaged
		e.serial++
		e.base = e.serial
		e.redis.checkpoints[e.key] = savedCheckpoint{checkpoint, e.base, slices.Clone(e.chunks), damaged}
		e.backups = append(e.backups, e.redis.clone())
	})
}

func (e *fakeEditor) write(ctx context.Context, token state.Token, do func()) error {
	if e.err != nil {
		return e.err
	}
	e.err = e.onRedis(func() error {
		if e.redis.tokens[e.key] != token || e.base != 0 && e.redis.checkpoints[e.key].id != e.base {
			return state.ErrFenced
		}
		if e.base != 0 && e.redis.checkpoints[e.key].damaged && e.random.IntN(2) == 0 {
			return state.ErrDamaged
		}
		if ctx.Err() == nil {
			do()
		}
		return ctx.Err()
	})
	return e.err
}
