package state

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
	"github.com/redis/go-redis/v9"
)

const testChunk = 100

var testKey = Key{"servers", "worker", 3}

// fixture is a store with small chunks, and shorthands that fail the test on an error.
type fixture struct {
	*Store
	t testing.TB
}

func open(t testing.TB, o Options) fixture {
	t.Helper()
	if o.Prefix == "" {
		o.Prefix = "test"
	}
	s, err := Open(o)
	must(t, err)
	t.Cleanup(func() { s.Close() })
	s.chunkSize, s.batchChunks = testChunk, 2
	return fixture{s, t}
}

// onEachServer runs a test on the embedded server and on the real one, whose Lua differs.
func onEachServer(t *testing.T, test func(*testing.T, fixture)) {
	t.Run("miniredis", func(t *testing.T) { test(t, open(t, Options{URL: "redis://" + miniredis.RunT(t).Addr()})) })
	t.Run("redis", func(t *testing.T) { test(t, open(t, Options{URL: "redis://" + startRedis(t).address})) })
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

// wantPlainError wants an error that says nothing about the checkpoint or the claim.
func wantPlainError(t testing.TB, err error, saying string) {
	t.Helper()
	verdict := slices.ContainsFunc([]error{ErrNone, ErrDamaged, ErrNewer, ErrFenced}, func(e error) bool { return errors.Is(err, e) })
	if err == nil || verdict || !strings.Contains(err.Error(), saying) {
		t.Fatalf("got error %v, want a plain one that says %q", err, saying)
	}
}

func noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(b)
	return b
}

// writing writes a body in two halves, and calls the functions between them.
func writing(body []byte, between ...func()) func(io.Writer) error {
	return func(w io.Writer) error {
		if _, err := w.Write(body[:len(body)/2]); err != nil {
			return err
		}
		for _, do := range between {
			do()
		}
		_, err := w.Write(body[len(body)/2:])
		return err
	}
}

func discard(_ Checkpoint, r io.Reader) error {
	_, err := io.Copy(io.Discard, r)
	return err
}

func (f fixture) claim(key Key) Token {
	f.t.Helper()
	token, err := f.Claim(f.t.Context(), key)
	must(f.t, err)
	return token
}

// put claims a key and saves a body whose size is also its offset.
func (f fixture) put(key Key, size int) Token {
	f.t.Helper()
	token := f.claim(key)
	must(f.t, f.Save(f.t.Context(), key, token, Checkpoint{Offset: int64(size)}, writing(noise(size))))
	return token
}

// want checks that the key holds what put(key, size) saves, and no chunk besides.
func (f fixture) want(key Key, size int) {
	f.t.Helper()
	must(f.t, f.Load(f.t.Context(), key, func(c Checkpoint, r io.Reader) error {
		body, err := io.ReadAll(r)
		if c.Offset != int64(size) || c.Size != int64(size) || !bytes.Equal(body, noise(size)) {
			f.t.Errorf("%v: loaded %+v and %d bytes, want the body of %d", key, c, len(body), size)
		}
		return err
	}))
	chunks := (size + f.chunkSize - 1) / f.chunkSize
	if fields := f.do("HLEN", f.name(key, "checkpoint")); fields != int64(chunks+4) {
		f.t.Errorf("%v: %d fields for %d chunks", key, fields, chunks)
	}
	if f.do("TTL", f.name(key, "checkpoint")) != int64(-1) {
		f.t.Errorf("%v: the checkpoint will expire", key)
	}
	if f.do("EXISTS", f.name(key, "draft")) != int64(0) {
		f.t.Errorf("%v: a draft is left", key)
	}
}

func (f fixture) do(command ...any) any {
	f.t.Helper()
	reply, err := f.client.Do(f.t.Context(), command...).Result()
	must(f.t, err)
	return reply
}

// hook puts a function around each command of a client.
type hook func(send func(redis.Cmder) error, cmd redis.Cmder) error

func (hook) DialHook(next redis.DialHook) redis.DialHook { return next }

func (hook) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return next
}

func (h hook) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		return h(func(cmd redis.Cmder) error { return next(ctx, cmd) }, cmd)
	}
}

func TestLoadReturnsTheLastSave(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		wantError(t, f.Load(t.Context(), testKey, discard), ErrNone)
		f.claim(testKey)
		_, err := f.Peek(t.Context(), testKey)
		wantError(t, err, ErrNone)
		for _, size := range []int{0, 1, testChunk - 1, testChunk, 10*testChunk + 1, 2 * testChunk, 0} {
			f.put(testKey, size)
			f.want(testKey, size)
		}
	})
}

func TestPeekReturnsTheHeadExactly(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		// The offset is one that a Lua number would round.
		saved := Checkpoint{Offset: 1<<62 + 1, Note: "{\"a\":1}\xff\x00", Written: time.Unix(1e9, 7).UTC(), Size: -5}
		token := f.claim(testKey)
		must(t, f.Save(t.Context(), testKey, token, saved, writing(noise(250))))
		saved.Size = 250
		if got, err := f.Peek(t.Context(), testKey); got != saved || err != nil {
			t.Errorf("got %+v, %v; want %+v", got, err, saved)
		}
		before := time.Now().Round(0)
		must(t, f.Save(t.Context(), testKey, token, Checkpoint{}, writing(nil)))
		if got, err := f.Peek(t.Context(), testKey); got.Written.Before(before) || err != nil {
			t.Errorf("got %+v, %v; want the present as its time", got, err)
		}
	})
}

func TestListAndDelete(t *testing.T) { onEachServer(t, testListAndDelete) }

func testListAndDelete(t *testing.T, f fixture) {
	keys := []Key{{"a*", "aggregator", 0}}
	for partition := range 12 {
		keys = append(keys, Key{"a*", "worker", partition})
	}
	for _, key := range append([]Key{{"ab", "worker", 50}, {"a", "worker", 51}}, keys...) {
		f.put(key, 150)
	}
	f.claim(Key{"a*", "router", 0})
	if got, err := f.List(t.Context(), "a*"); !slices.Equal(got, keys) || err != nil {
		t.Fatalf("got %v, %v; want %v", got, err, keys)
	}
	for _, key := range append(keys, keys[0]) {
		must(t, f.Delete(t.Context(), key))
		if f.do("EXISTS", f.name(key, "token")) != int64(0) {
			t.Errorf("%v: the token is left", key)
		}
	}
	if got, err := f.List(t.Context(), "a*"); len(got) > 0 || err != nil {
		t.Errorf("after Delete: got %v, %v", got, err)
	}
	f.want(Key{"ab", "worker", 50}, 150)
}

func TestPrefixesKeepStoresApart(t *testing.T) {
	url := "redis://" + miniredis.RunT(t).Addr()
	one, other := open(t, Options{URL: url, Prefix: "one"}), open(t, Options{URL: url, Prefix: "one.b"})
	other.put(testKey, 10)
	wantError(t, one.Load(t.Context(), testKey, discard), ErrNone)
	if keys, err := one.List(t.Context(), testKey.Monitor); len(keys) > 0 || err != nil {
		t.Errorf("got %v, %v", keys, err)
	}
}
