package wire

// ChunkSize leaves room for the store's checksum and Redis's own header within 64 KiB. One byte over, and Redis's
// allocator would round each chunk up by a quarter.
const ChunkSize = 64<<10 - 64

// Chunks holds what is written to it, cut into chunks of ChunkSize but for the last. Growing never copies them.
type Chunks [][]byte

// Write never fails.
func (c *Chunks) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if len(*c) == 0 {
			*c = append(*c, nil) // most states are small
		} else if len((*c)[len(*c)-1]) == ChunkSize {
			*c = append(*c, make([]byte, 0, ChunkSize))
		}
		last := &(*c)[len(*c)-1]
		n := min(len(rest), ChunkSize-len(*last))
		*last = append(*last, rest[:n]...)
		rest = rest[n:]
	}
	return len(p), nil
}
