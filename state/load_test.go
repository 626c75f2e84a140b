package state

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/alicebob/miniredis/v2"
)

func TestDamageIsFoundAndBlocksNothing(t *testing.T) {
	onEachServer(t, func(t *testing.T, f fixture) {
		name := f.name(testKey, "checkpoint")
		field := func(field string) string { return f.do("HGET", name, field).(string) }
		for what, damage := range map[string]func(){
			"changed chunk":  func() { f.do("HSET", name, "2", "~~"+field("2")[2:]) },
			"short chunk":    func() { f.do("HSET", name, "2", field("2")[:50]) },
			"misplaced":      func() { f.do("HSET", name, "2", field("1")) },
			"missing chunk":  func() { f.do("HDEL", name, "4") },
			"missing head":   func() { f.do("HDEL", name, "head") },
			"garbled head":   func() { f.do("HSET", name, "head", "what?") },
			"another save's": func() { old := field("2"); f.put(testKey, 450); f.do("HSET", name, "2", old) },
			"wrong types": func() {
				f.do("DEL", name, f.name(testKey, "token"))
				for _, key := range f.names(testKey) {
					f.do("RPUSH", key, "x")
				}
			},
		} {
			f.put(testKey, 450)
			damage()
			for _, own := range []error{nil, io.ErrUnexpectedEOF} {
				err := f.Load(t.Context(), testKey, func(_ Checkpoint, r io.Reader) error {
					if seen, _ := io.ReadAll(r); !bytes.HasPrefix(noise(450), seen) {
						t.Errorf("%s: the reader saw damaged bytes", what)
					}
					return own
				})
				if !errors.Is(err, ErrDamaged) {
					t.Errorf("%s: got %v", what, err)
				}
			}
			f.put(testKey, 120)
			f.want(testKey, 120)
		}
	})
}

func TestTroubleInTheMiddleOfALoad(t *testing.T) {
	server := miniredis.RunT(t)
	f := open(t, Options{URL: "redis://" + server.Addr()})
	load := func(trouble func()) error {
		f.put(testKey, 450)
		return f.Load(t.Context(), testKey, func(c Checkpoint, r io.Reader) error {
			_, err := io.ReadFull(r, make([]byte, 150))
			must(t, err)
			trouble()
			_ = discard(c, r)
			return io.ErrUnexpectedEOF
		})
	}
	wantError(t, load(func() {}), io.ErrUnexpectedEOF)
	wantError(t, load(server.FlushAll), ErrDamaged)
	wantPlainError(t, load(func() { f.put(testKey, 451) }), "replaced")
	wantPlainError(t, load(server.Close), f.address)
	wantPlainError(t, f.Load(t.Context(), testKey, discard), "redis at")
}

func TestANewerFormatIsNotDamage(t *testing.T) {
	f := open(t, Options{URL: "redis://" + miniredis.RunT(t).Addr()})
	f.do("HSET", f.name(testKey, "checkpoint"), "head", sealHead([]byte("SWCP\x00\x03any layout")))
	err := f.Load(t.Context(), testKey, discard)
	if !errors.Is(err, ErrNewer) || errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestEveryFlippedBitOfAHeadIsDamage(t *testing.T) {
	whole := head{Checkpoint: Checkpoint{Offset: 7, Note: "{}", Size: 9}}.encode()
	for bit := range 8 * len(whole) {
		flipped := bytes.Clone(whole)
		flipped[bit/8] ^= 1 << (bit % 8)
		_, err := parseHead(flipped)
		wantError(t, err, ErrDamaged)
	}
}

// The fixtures were made from the package's documentation by a program that shares no code with it.
// They never change: every later version must open them.
func TestEachVersionOpens(t *testing.T) {
	wantOpens(t, "1", 0)
	wantOpens(t, "2", 3)
}

func wantOpens(t *testing.T, version string, chunks int) {
	server := miniredis.RunT(t)
	text, err := os.ReadFile("testdata/version" + version + ".txt")
	must(t, err)
	for line := range strings.Lines(string(text)) {
		words := strings.Fields(line) // the key, the field, the value
		value, err := hex.DecodeString(words[2])
		must(t, err)
		server.HSet(words[0], words[1], string(value))
	}
	f := open(t, Options{URL: "redis://" + server.Addr(), Prefix: "shiftwatch"})
	wantBody := "a body of version " + version + ", in three chunks"
	want := Checkpoint{Offset: 123456789012, Note: `{"tick":"1m"}`, Written: time.Unix(1_700_000_000, 5).UTC(), Size: int64(len(wantBody)), Chunks: chunks}
	must(t, f.Load(t.Context(), testKey, func(c Checkpoint, r io.Reader) error {
		body, err := io.ReadAll(r)
		if c != want || string(body) != wantBody {
			t.Errorf("got %+v and %q", c, body)
		}
		return err
	}))
}

func sealHead(b []byte) []byte {
	return binary.BigEndian.AppendUint32(bytes.Clone(b), crc32.Checksum(b, castagnoli))
}

func FuzzParseHead(f *testing.F) {
	whole := head{Checkpoint: Checkpoint{Offset: 7, Note: "{}", Size: 9}}.encode()
	inChunks := head{Checkpoint: Checkpoint{Note: "{}", Size: 9, Chunks: 9}, sides: sides{5, 1}}.encode()
	for _, seed := range [][]byte{nil, whole, inChunks, inChunks[:len(inChunks)-8], whole[:len(whole)-sumSize], whole[:20], []byte("SWCP\x00\x02")} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		// Sealed as well, or the fuzzer would never get past the checksum.
		for _, b := range [][]byte{data, sealHead(data)} {
			h, err := parseHead(b)
			if err == nil && (h.Size < 0 || !bytes.Equal(h.encode(), b)) {
				t.Errorf("%x parses as %+v, which is not what it encodes", b, h)
			}
			if err != nil && errors.Is(err, ErrDamaged) == errors.Is(err, ErrNewer) {
				t.Errorf("%x: %v", b, err)
			}
		}
	})
}
