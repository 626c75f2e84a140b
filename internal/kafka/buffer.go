package kafka

import (
	"math/bits"
	"sync"
)

// Buffers come in powers of two and go back to a shared pool, so that memory follows the number of
// busy partitions and not the number owned.
const (
	smallestBuffer = 10 // 1 KiB
	largestPooled  = 24 // 16 MiB; larger ones are rare, and left to the collector
)

var bufferPools [largestPooled + 1]sync.Pool

// buffer is borrowed memory. Nothing may refer to it after release.
type buffer struct{ bytes []byte }

// borrow returns a buffer of length n, with any contents.
func borrow(n int) *buffer {
	class := max(bits.Len(uint(max(n, 1)-1)), smallestBuffer)
	if class > largestPooled {
		return &buffer{make([]byte, n)}
	}
	b, ok := bufferPools[class].Get().(*buffer)
	if !ok {
		b = &buffer{make([]byte, 1<<class)}
	}
	b.bytes = b.bytes[:n]
	return b
}

// release returns the buffer to its pool. A nil buffer is allowed.
func (b *buffer) release() {
	if b != nil && cap(b.bytes) <= 1<<largestPooled {
		bufferPools[bits.Len(uint(cap(b.bytes)))-1].Put(b)
	}
}
