package wire

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestARopeIsCutIntoChunksOfOneSize(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for _, sizes := range [][]int{{1}, {ChunkSize}, {0, 5, ChunkSize - 5, 0, 1}, {7, 3 * ChunkSize, 9, ChunkSize}} {
		var rope Rope
		var whole []byte
		for i, size := range sizes {
			piece := make([]byte, size)
			_, _ = random.Read(piece)
			whole = append(whole, piece...)
			if i%2 == 0 {
				_, _ = rope.Write(piece)
				clear(piece) // as a writer's caller may
			} else if err := WritePieces(&rope, [][]byte{piece}); err != nil {
				t.Fatal(err)
			}
		}
		count, chunks := rope.Drain()
		got, want := make([][]byte, count), slices.Collect(slices.Chunk(whole, ChunkSize))
		for number, chunk := range chunks {
			got[number] = chunk
		}
		if !slices.EqualFunc(got, want, bytes.Equal) {
			t.Errorf("pieces of %v bytes give other chunks", sizes)
		}
	}
}
