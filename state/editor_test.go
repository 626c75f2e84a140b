package state

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/alicebob/miniredis/v2"
	"github.com/redis/go-redis/v9"
)

// edited is an Editor with the chunks that it means its checkpoint to have.
type edited struct {
	*Editor
	token  Token
	chunks [][]byte
	random *rand.Rand
}

// edit claims the key, and saves so many chunks.
func (f fixture) edit(count int) *edited {
	f.t.Helper()
	e := &edited{Editor: f.Edit(testKey), token: f.claim(testKey), random: rand.New(rand.NewPCG(1, 2))}
	must(f.t, e.change(f.t.Context(), count))
	return e
}

// change saves so many chunks, of which those that are new and some of the others have new data. It puts some twice.
func (e *edited) change(ctx context.Context, count int, between ...func()) error {
	e.chunks = append(slices.Clone(e.chunks), make([][]byte, max(0, count-len(e.chunks)))...)
	for pass := range 2 {
		for number := range e.chunks {
			if e.chunks[number] != nil && e.random.IntN(3) > 0 && number+pass > 0 {
				continue
			}
			e.chunks[number] = noise(1 + e.random.IntN(testChunk))
			if err := e.Put(ctx, e.token, number, e.chunks[number]); err != nil {
				return err
			}
		}
		for _, do := range between {
			do()
		}
	}
	e.chunks = e.chunks[:count]
	return e.Commit(ctx, e.token, Checkpoint{Chunks: count})
}

func (f fixture) body() (body []byte) {
	f.t.Helper()
	must(f.t, f.Load(f.t.Context(), testKey, func(_ Checkpoint, r io.Reader) (err error) {
		body, err = io.ReadAll(r)
		return err
	}))
	return body
}

func (f fixture) fields() map[string]string {
	fields, err := f.client.HGetAll(f.t.Context(), f.name(testKey, "checkpoint")).Result()
	must(f.t, err)
	return fields
}

// wantChunks checks that the key holds these chunks, and no data besides.
func (f fixture) wantChunks(chunks [][]byte) {
	f.t.Helper()
	if !bytes.Equal(f.body(), slices.Concat(chunks...)) {
		f.t.Fatal("the body is not the chunks that were committed")
	}
	fields := f.fields()
	maps.DeleteFunc(fields, func(field, value string) bool { return value == "" || field[0] > '9' })
	if len(fields) != len(chunks) || f.do("TTL", f.name(testKey, "checkpoint")) != int64(-1) {
		f.t.Fatalf("%d fields hold data, for %d chunks, or they will expire", len(fields), len(chunks))
	}
}

func TestAnEditorsChangesAddUpAndLeaveNothingBehind(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		f.put(testKey, 450)
		e := f.edit(9)
		for i, count := range []int{9, 20, 3, 3, 17, 1, 8} {
			before := e.chunks
			must(t, e.change(t.Context(), count, func() {
				if !bytes.Equal(f.body(), slices.Concat(before...)) {
					t.Error("a save showed before its commit")
				}
			}))
			f.wantChunks(e.chunks)
			if i%2 == 0 { // another owner builds on it
				e.Editor, e.token = f.Edit(testKey), f.claim(testKey)
				must(t, e.Load(t.Context(), discard))
			}
		}
	})
}

func TestAnEditorBuildsOnlyOnWhatItKnows(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		for what, load := range map[string]func(e *Editor){
			"nothing":         func(*Editor) {},
			"what Save wrote": func(e *Editor) { f.put(testKey, 450); must(t, e.Load(t.Context(), discard)) },
			"a head alone":    func(e *Editor) { must(t, e.Load(t.Context(), func(Checkpoint, io.Reader) error { return nil })) },
		} {
			f.edit(3)
			e := f.Edit(testKey)
			load(e)
			before := f.body()
			err := e.Commit(t.Context(), f.claim(testKey), Checkpoint{Chunks: 3})
			if err == nil || !strings.Contains(err.Error(), "never put") || !bytes.Equal(f.body(), before) {
				t.Errorf("having loaded %s: %v", what, err)
			}
		}

		zombie := f.edit(5)
		f.claim(testKey)
		wantError(t, zombie.change(t.Context(), 5), ErrFenced)
		stale, latest := f.edit(5), f.edit(6)
		stale.token = latest.token
		wantError(t, stale.change(t.Context(), 5), ErrFenced)
		f.wantChunks(latest.chunks)
	})
}

func TestAnEditorRefusesAChunkWithNoPlaceOrNoData(t *testing.T) {
	f := open(t, Options{URL: "redis://" + miniredis.RunT(t).Addr()})
	for number, data := range map[int][]byte{-1: {1}, 0: nil} {
		e := f.edit(3)
		wantPlainError(t, e.Put(t.Context(), e.token, number, data), "a chunk needs")
		f.wantChunks(e.chunks)
	}
}

var errCrashed = errors.New("crashed")

func TestACrashAtAnyCommandLeavesTheLastCheckpointOrTheNext(t *testing.T) {
	server := miniredis.RunT(t)
	f, crashing := open(t, Options{URL: "redis://" + server.Addr()}), open(t, Options{URL: "redis://" + server.Addr()})
	left, outcomes := -1, map[bool]int{}
	crashing.client.AddHook(hook(func(send func(redis.Cmder) error, cmd redis.Cmder) error {
		if left == 0 {
			cmd.SetErr(errCrashed)
			return errCrashed
		}
		left--
		return send(cmd)
	}))
	must(t, crashing.edit(12).change(t.Context(), 12)) // which loads the scripts
	for commands := 0; left <= 0; commands++ {
		left = -1
		e := crashing.edit(12)
		before := e.chunks
		left = commands
		committed := e.change(t.Context(), 14) == nil
		outcomes[committed]++

		next := &edited{Editor: f.Edit(testKey), token: f.claim(testKey), chunks: before, random: rand.New(rand.NewPCG(3, 4))}
		if committed {
			next.chunks = e.chunks
		}
		must(t, next.Load(t.Context(), discard))
		for range 2 {
			if !bytes.Equal(f.body(), slices.Concat(next.chunks...)) {
				t.Fatalf("after a crash at command %d, with committed %v, the body is wrong", commands, committed)
			}
			must(t, next.change(t.Context(), 13))
		}
	}
	if outcomes[false] < 4 || outcomes[true] < 2 {
		t.Errorf("outcomes: %v", outcomes)
	}
}

func TestAFailedEditFreesItsChunksAndEndsTheEditor(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		e := f.edit(12)
		before := e.chunks
		ctx, cancel := context.WithCancel(t.Context())
		wantError(t, e.change(ctx, 15, cancel), context.Canceled)
		wantError(t, e.change(t.Context(), 15), context.Canceled)
		f.wantChunks(before)

		e = f.edit(12)
		before = e.chunks
		wantError(t, e.change(t.Context(), 12, func() { f.do("HSET", f.name(testKey, "checkpoint"), "batches", 0) }), errDraftLost)
		f.wantChunks(before)
	})
}

func TestCopiesOfAnEditorsCommandsDoNoHarm(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		e := f.edit(12)
		var sent [][]any
		replaying := false
		f.client.AddHook(hook(func(send func(redis.Cmder) error, cmd redis.Cmder) error {
			if !replaying {
				args := slices.Clone(cmd.Args())
				for i, arg := range args {
					if data, isBytes := arg.([]byte); isBytes {
						args[i] = string(data) // its memory is used again
					}
				}
				sent = append(sent, args)
			}
			return send(cmd)
		}))
		replay := func() {
			replaying = true
			for _, command := range sent {
				f.client.Do(t.Context(), command...)
			}
			replaying = false
		}
		for _, count := range []int{12, 9, 13, 13} {
			must(t, e.change(t.Context(), count, replay))
			replay()
			f.wantChunks(e.chunks)
		}
	})
}

func TestDamageToAChunkThatNeverChangesIsFound(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		name := f.name(testKey, "checkpoint")
		for what, damage := range map[string]func(old string){
			"garbled":              func(old string) { f.do("HSET", name, "20b", "~"+old) },
			"missing":              func(string) { f.do("HDEL", name, "20b") },
			"from an earlier save": func(old string) { f.do("HSET", name, "20b", old) },
		} {
			e := f.edit(30)
			old := f.fields()["20"]
			must(t, e.Put(t.Context(), e.token, 20, noise(len(old) - sumSize + 1)[:len(old)-sumSize]))
			must(t, e.Commit(t.Context(), e.token, Checkpoint{Chunks: 30}))
			damage(old)
			wantError(t, f.Load(t.Context(), testKey, discard), ErrDamaged)
			var err error
			for saves := 0; err == nil && saves < 30; saves++ {
				err = e.Commit(t.Context(), e.token, Checkpoint{Chunks: 30})
			}
			if !errors.Is(err, ErrDamaged) {
				t.Errorf("%s: %v", what, err)
			}
		}
	})
}

func TestAViewFetchesAnyChunksOfOneCheckpoint(t *testing.T) {
	server := miniredis.RunT(t)
	f := open(t, Options{URL: "redis://" + server.Addr()})
	wantError(t, f.View(t.Context(), testKey, nil), ErrNone)
	var e *edited
	var seen [][]byte
	view := func(times int, trouble func()) error {
		e = f.edit(9)
		return f.View(t.Context(), testKey, func(c Checkpoint, fetch func(first, count int) ([][]byte, error)) error {
			if _, err := fetch(c.Chunks-1, 2); err == nil {
				t.Error("it fetched beyond the last chunk")
			}
			seen, _ = fetch(1, 3) // View reports what fetch met
			if times > 0 {
				times--
				trouble()
			}
			first, _ := fetch(0, 1)
			seen = append(first, seen...)
			return nil
		})
	}
	// After two saves, chunk 0 is back in the field that the view knows, and verifies there.
	twice := func() { must(t, errors.Join(e.change(t.Context(), 9), e.change(t.Context(), 9))) }
	must(t, view(2, twice))
	if !slices.EqualFunc(seen, e.chunks[:4], bytes.Equal) {
		t.Error("it did not end with the new chunks alone")
	}
	wantPlainError(t, view(100, twice), "replaced")
	wantError(t, view(1, server.FlushAll), ErrNone)
	wantError(t, view(1, func() { f.do("HDEL", f.name(testKey, "checkpoint"), "0") }), ErrDamaged)
	wantPlainError(t, view(1, server.Close), f.address)
}
