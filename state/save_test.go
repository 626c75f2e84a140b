package state

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/redis/go-redis/v9"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

func TestOnlyTheTokenHeldSaves(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		save := func(token Token) error { return f.Save(t.Context(), testKey, token, Checkpoint{}, writing(noise(500))) }
		wantError(t, save(""), ErrFenced)
		old := f.put(testKey, 300)
		f.claim(testKey)
		wantError(t, save(old), ErrFenced)
		f.want(testKey, 300)

		f.do("FLUSHALL")
		wantError(t, save(old), ErrFenced)
		if keys := f.do("DBSIZE"); keys != int64(0) {
			t.Errorf("a fenced save left %d keys", keys)
		}
		// A counter would give out the old token again here.
		f.put(testKey, 200)
		wantError(t, save(old), ErrFenced)
		f.want(testKey, 200)
	})
}

func TestAZombieCannotTouchItsSuccessorsSave(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		// With 400 bytes left the zombie wakes to send a chunk; with none, to commit.
		for _, left := range []int{400, 0} {
			paused, wake, result := make(chan bool), make(chan bool), make(chan error)
			zombie := f.put(testKey, 10)
			go func() {
				result <- f.Save(t.Context(), testKey, zombie, Checkpoint{}, func(w io.Writer) error {
					_, _ = w.Write(noise(300))
					close(paused)
					<-wake
					_, _ = w.Write(noise(left))
					return nil
				})
			}()
			<-paused
			token := f.claim(testKey)
			f.want(testKey, 10)
			must(t, f.Save(t.Context(), testKey, token, Checkpoint{Offset: 950}, writing(noise(950), func() {
				close(wake)
				wantError(t, <-result, ErrFenced)
			})))
			f.want(testKey, 950)
		}
	})
}

func TestAFailedSaveKeepsTheLastCheckpointAndFreesItsChunks(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		token := f.put(testKey, 300)
		own := errors.New("the writer's own")
		wantError(t, f.Save(t.Context(), testKey, token, Checkpoint{}, func(w io.Writer) error {
			return errors.Join(writing(noise(500))(w), own)
		}), own)
		f.want(testKey, 300)

		ctx, cancel := context.WithCancel(t.Context())
		wantError(t, f.Save(ctx, testKey, token, Checkpoint{}, writing(noise(500), cancel)), context.Canceled)
		f.want(testKey, 300)

		draft := f.name(testKey, "draft")
		for _, loss := range [][]any{{"DEL", draft}, {"HSET", draft, "batches", "0"}} {
			wantError(t, f.Save(t.Context(), testKey, token, Checkpoint{}, writing(noise(500), func() { f.do(loss...) })), errDraftLost)
			f.want(testKey, 300)
		}
	})
}

func TestTheDraftOfACrashedSaveGoes(t *testing.T) {
	server := miniredis.RunT(t)
	for _, sweep := range []func(fixture, Token){
		func(fixture, Token) { server.FastForward(time.Hour) },
		func(f fixture, _ Token) { f.claim(testKey) },
		func(f fixture, token Token) {
			must(t, f.Save(t.Context(), testKey, token, Checkpoint{Offset: 50}, writing(noise(50))))
		},
	} {
		f, crashing := open(t, Options{URL: "redis://" + server.Addr()}), open(t, Options{URL: "redis://" + server.Addr()})
		token := f.put(testKey, 50)
		wantPlainError(t, crashing.Save(t.Context(), testKey, token, Checkpoint{}, writing(noise(900), func() { crashing.Close() })), "closed")
		if !server.Exists(f.name(testKey, "draft")) {
			t.Fatal("the crash left no draft to test with")
		}
		sweep(f, token)
		f.want(testKey, 50)
	}
}

func TestEveryCommandMayRunTwice(t *testing.T) {
	onEachServer(t, func(_ *testing.T, f fixture) {
		f.client.AddHook(hook(func(send func(redis.Cmder) error, cmd redis.Cmder) error {
			_ = send(cmd)
			return send(cmd)
		}))
		for _, size := range []int{450, 120} {
			f.put(testKey, size)
			f.want(testKey, size)
		}
	})
}

func TestLateCopiesOfCommandsDoNoHarm(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		var sent [][]any
		f.client.AddHook(hook(func(send func(redis.Cmder) error, cmd redis.Cmder) error {
			sent = append(sent, slices.Clone(cmd.Args()))
			return send(cmd)
		}))
		old := f.put(testKey, 450)
		late := slices.Clone(sent)
		token := f.claim(testKey)
		must(t, f.Save(t.Context(), testKey, token, Checkpoint{Offset: 700}, writing(noise(700), func() {
			for _, command := range late {
				f.client.Do(t.Context(), command...)
			}
		})))
		wantError(t, f.Save(t.Context(), testKey, old, Checkpoint{}, writing(nil)), ErrFenced)
		f.want(testKey, 700)
	})
}

func TestRivalsLeaveOneWholeCheckpoint(t *testing.T) {
	f := open(t, Options{URL: "redis://" + startRedis(t).address})
	var rivals sync.WaitGroup
	for size := 301; size <= 304; size++ {
		rivals.Go(func() {
			for range 25 {
				token, err := f.Claim(t.Context(), testKey)
				if err == nil {
					err = f.Save(t.Context(), testKey, token, Checkpoint{Offset: int64(size)}, writing(noise(size)))
				}
				if err != nil && !errors.Is(err, ErrFenced) {
					t.Error(err)
				}
				if err := f.Load(t.Context(), testKey, discard); errors.Is(err, ErrDamaged) {
					t.Error(err)
				}
			}
		})
	}
	rivals.Wait()
	last, err := f.Peek(t.Context(), testKey)
	must(t, err)
	f.want(testKey, int(last.Offset))
}

func BenchmarkStore(b *testing.B) {
	f := open(b, Options{URL: "redis://" + startRedis(b).address})
	f.chunkSize, f.batchChunks = wire.ChunkSize, batchChunks
	body := noise(256 << 20)
	token := f.put(testKey, len(body))
	for _, op := range []struct {
		name string
		run  func() error
	}{
		{"Save", func() error { return f.Save(b.Context(), testKey, token, Checkpoint{}, writing(body)) }},
		{"Load", func() error { return f.Load(b.Context(), testKey, discard) }},
	} {
		b.Run(op.name, func(b *testing.B) {
			b.SetBytes(int64(len(body)))
			b.ReportAllocs()
			for b.Loop() {
				must(b, op.run())
			}
		})
	}
}
