package wire

import (
	"io"
	"iter"
	"slices"
)

// ChunkSize leaves room for the store's checksum and Redis's own header within 64 KiB. One byte over, and Redis's
// allocator would round each chunk up by a quarter.
const ChunkSize = 64<<10 - 64

// Rope holds what is written to it, and shares the pieces that WritePieces gives it.
type Rope struct {
	pieces [][]byte
	length int
}

// Write never fails.
func (r *Rope) Write(p []byte) (int, error) {
	r.keep(slices.Clone(p))
	return len(p), nil
}

func (r *Rope) keep(piece []byte) {
	r.pieces = append(r.pieces, piece)
	r.length += len(piece)
}

// WritePieces writes pieces that never change, which a Rope therefore need not copy.
func WritePieces(to io.Writer, pieces [][]byte) error {
	for _, piece := range pieces {
		if r, isRope := to.(*Rope); isRope {
			r.keep(piece)
		} else if _, err := to.Write(piece); err != nil {
			return err
		}
	}
	return nil
}

// Drain cuts the Rope into chunks of ChunkSize but for the last. It makes each when that is asked for, and lets go of
// what went into it.
func (r *Rope) Drain() (count int, chunks iter.Seq2[int, []byte]) {
	return (r.length + ChunkSize - 1) / ChunkSize, func(yield func(int, []byte) bool) {
		for number := 0; r.length > 0; number++ {
			if !yield(number, r.cut(min(r.length, ChunkSize))) {
				return
			}
		}
	}
}

func (r *Rope) cut(size int) []byte {
	chunk := make([]byte, size)
	for rest := chunk; len(rest) > 0; {
		n := copy(rest, r.pieces[0])
		rest = rest[n:]
		r.pieces[0] = r.pieces[0][n:]
		if len(r.pieces[0]) == 0 {
			r.pieces[0] = nil
			r.pieces = r.pieces[1:]
		}
	}
	r.length -= size
	return chunk
}
