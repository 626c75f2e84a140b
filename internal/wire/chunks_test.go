package wire

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestARopeIsCutAsChunksAre(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, sizes := range [][]int{{1}, {ChunkSize}, {0, 5, ChunkSize - 5, 0, 1}, {7, 3 * ChunkSize, 9, ChunkSize}} {
		var rope Rope
		var want Chunks
		for i, size := range sizes {
			piece := make([]byte, size)
			_, _ = random.Read(piece)
			_, _ = want.Write(piece)
			if i%2 == 0 {
				_, _ = rope.Write(piece)
				clear(piece) // as a writer's caller may
			} else if err := WritePieces(&rope, [][]byte{piece}); err != nil {
				t.Fatal(err)
			}
		}
		count, chunks := rope.Drain()
		got := make(Chunks, count)
		for number, chunk := range chunks {
			got[number] = chunk
		}
		if !slices.EqualFunc(got, want, bytes.Equal) {
			t.Errorf("pieces of %v bytes give other chunks", sizes)
		}
	}
}
