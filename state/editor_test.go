package state

import (
	"bytes"
	"io"
	"testing"
	"testing/iotest"

	"github.com/alicebob/miniredis/v2"
)

func TestAViewReadsAnyPartWhateverTheWritersChunks(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		wantError(t, f.View(t.Context(), testKey, nil), ErrNone)
		for _, size := range []int{0, 1, 100, 101, 750} {
			f.chunkSize = testChunk
			f.put(testKey, size)
			f.chunkSize = 7
			must(t, f.View(t.Context(), testKey, func(c Checkpoint, body io.ReaderAt) error {
				if n, err := body.ReadAt(make([]byte, size+1), 0); n != size || err != io.EOF {
					t.Errorf("past the end of %d bytes: %d, %v", size, n, err)
				}
				return iotest.TestReader(io.NewSectionReader(body, 0, c.Size), noise(size))
			}))
		}
	})
}

func TestAViewStartsAgainWhereTheCheckpointIsReplaced(t *testing.T) {
	server := miniredis.RunT(t)
	f := open(t, Options{URL: "redis://" + server.Addr()})
	var seen []byte
	view := func(times int, trouble func()) error {
		f.put(testKey, 450)
		return f.View(t.Context(), testKey, func(c Checkpoint, body io.ReaderAt) error {
			seen = make([]byte, c.Size)
			_, _ = body.ReadAt(seen[:50], 0) // View reports what the body met
			if times > 0 {
				times--
				trouble()
			}
			_, _ = body.ReadAt(seen[50:], 50)
			return nil
		})
	}
	must(t, view(2, func() { f.put(testKey, 451) }))
	if !bytes.Equal(seen, noise(451)) {
		t.Error("it did not end with the new body, whole")
	}
	wantPlainError(t, view(100, func() { f.put(testKey, 451) }), "replaced")
	wantError(t, view(1, server.FlushAll), ErrNone)
	wantError(t, view(1, func() { f.do("HDEL", f.name(testKey, "checkpoint"), "3") }), ErrDamaged)
	wantPlainError(t, view(1, server.Close), f.address)
}
