package tile

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomBand has columns that vary in every way: not at all, in a few bits, and in all.
func randomBand(random *rand.Rand) (rows []float64, words int) {
	words = 1 + random.IntN(13)
	rows = make([]float64, (1+random.IntN(Rows))*words)
	for word := range words {
		base, mask := random.Uint64(), uint64(math.MaxUint64)>>random.IntN(65)<<random.IntN(40)
		for i := word; i < len(rows); i += words {
			rows[i] = math.Float64frombits(base ^ random.Uint64()&mask)
		}
	}
	return rows, words
}

func TestABandComesBackFromItsPackedTiles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		rows, words := randomBand(random)
		from, to := NewBand(rows, words), NewBand(make([]float64, len(rows)), words)
		for number := range Count(words) {
			tile, back := make(Tile, from.Rows()), make(Tile, from.Rows())
			from.Get(number, tile)
			packed := tile.Append(nil)
			if back.Unpack(packed[:len(packed)-1]) || back.Unpack(append(slices.Clone(packed), 0)) || !back.Unpack(packed) {
				t.Fatalf("only the whole of %x should open", packed)
			}
			to.Set(number, back)
		}
		if !slices.Equal(from.data, to.data) {
			t.Fatalf("%x came back as %x", from.data, to.data)
		}
	}
}

func TestAChangeShowsInItsOwnTilesDigestAlone(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 4000 {
		rows, words := randomBand(random)
		if trial%2 == 0 {
			clear(rows)
		}
		b, before, after := NewBand(rows, words), make([]uint64, Count(words)), make([]uint64, Count(words))
		b.Digest(before)
		// The same bit of two words of one tile, which a linear hash could miss.
		word, bit := random.IntN(words), uint64(1)<<random.IntN(64)
		one := random.IntN(b.Rows())*words + word
		other := random.IntN(b.Rows())*words + min(word/Words*Words+random.IntN(Words), words-1)
		b.data[one] ^= bit
		if other != one {
			b.data[other] ^= bit
		}
		b.Digest(after)
		for number := range before {
			if (before[number] != after[number]) != (number == word/Words) {
				t.Fatalf("trial %d: words %d and %d changed, and the digests went from %x to %x", trial, one, other, before, after)
			}
		}
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(Tile{{1, 2, 3, 4}, {5, 6, 7, 1 << 63}}.Append(nil), uint8(1))
	f.Fuzz(func(t *testing.T, data []byte, rows uint8) {
		tile, again := make(Tile, 1+rows%Rows), make(Tile, 1+rows%Rows)
		if tile.Unpack(data) && (!again.Unpack(tile.Append(nil)) || !slices.Equal(tile, again)) {
			t.Errorf("%x opens as %x, which does not come back", data, tile)
		}
	})
}
