package keyed

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

func TestAMapAgreesWithGos(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var m Map[int]
	plain := map[string]int{}
	for round := range 200 {
		keys, sets := 1+random.IntN(1<<(round%11)), random.Float64()
		for step := range 1000 {
			n := random.IntN(keys)
			key := strings.Repeat(strconv.Itoa(n), n%70) // some are empty, and some need two bytes for their length
			want, wanted := plain[key]
			if got, found := m.Find(key); got != want || found != wanted {
				t.Fatalf("round %d: %q has %d, %t, not %d, %t", round, key, got, found, want, wanted)
			}
			if random.Float64() < sets {
				m.Set(key, step)
				plain[key] = step
			} else {
				m.Delete(key)
				delete(plain, key)
			}
		}

		got, want := wire.Writer(nil), wire.Writer(nil)
		m.Code(got, func(n *int) { wire.Int(got, n) })
		wire.Map(want, &plain, func(key *string, n *int) {
			want.String(key)
			wire.Int(want, n)
		})
		if !bytes.Equal(got.Written(), want.Written()) {
			t.Fatalf("round %d: the encodings differ", round)
		}
		var read Map[int]
		c := wire.Reader(got.Written())
		read.Code(c, func(n *int) { wire.Int(c, n) })
		if c.Done() != nil || !maps.Equal(maps.Collect(read.All()), plain) {
			t.Fatalf("round %d: it is not read as it was written", round)
		}
	}
}

func TestDeletedKeysGiveBackTheirRoom(t *testing.T) {
	var m Map[int]
	m.Set("stays", 1)
	for n := range 10_000 {
		m.Set(strconv.Itoa(n), n)
	}
	for n := range 10_000 {
		m.Delete(strconv.Itoa(n))
	}
	if room := cap(m.text) + cap(m.pairs) + cap(m.index); room > 100 || m.Get("stays") != 1 {
		t.Errorf("one key has the room of %d, and the value %d", room, m.Get("stays"))
	}
}
