package wire

// pieceBytes is about the most that a Splicer writes into one piece.
const pieceBytes = 1 << 20

// Splicer returns a Writer whose output is taken with Pieces, and so is never copied to make room.
func Splicer() *Codec { return &Codec{splices: true} }

// Splice writes bytes that are encoded already. A Splicer keeps them, so they must not change.
func (c *Codec) Splice(encoded []byte) {
	if !c.splices {
		c.data = append(c.data, encoded...)
		return
	}
	c.pieces = append(c.pieces, c.data, encoded)
	c.data = c.data[len(c.data):]
}

// Spill begins a new piece where the one at hand is nearly full.
func (c *Codec) Spill() {
	if c.splices && len(c.data) >= pieceBytes {
		c.pieces = append(c.pieces, c.data)
		c.data = make([]byte, 0, pieceBytes+pieceBytes/64)
	}
}

// Pieces returns what a Splicer has written, and its length in all.
func (c *Codec) Pieces() (pieces [][]byte, length int) {
	for _, piece := range append(c.pieces, c.data) {
		if len(piece) > 0 {
			pieces = append(pieces, piece)
			length += len(piece)
		}
	}
	return pieces, length
}
