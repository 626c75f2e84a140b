package processor

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// frames writes or reads a checkpoint. After an error it does nothing.
type frames struct {
	w      io.Writer
	r      *bufio.Reader
	buffer []byte
	err    error
}

// frame writes or reads one frame, as code describes it.
func (f *frames) frame(code func(*wire.Codec)) {
	switch {
	case f.err != nil:
	case f.w != nil:
		c := wire.Writer(f.buffer[:0])
		code(c)
		f.buffer = c.Written()
		length := binary.AppendUvarint(nil, uint64(len(f.buffer)))
		_, f.err = f.w.Write(length)
		if f.err == nil {
			_, f.err = f.w.Write(f.buffer)
		}
	default:
		f.err = f.read()
		if f.err == nil {
			c := wire.Reader(f.buffer)
			code(c)
			f.err = c.Done()
		}
	}
}

// appendFrame appends a frame of this data.
func appendFrame(b, data []byte) []byte {
	return append(binary.AppendUvarint(b, uint64(len(data))), data...)
}

// next returns the next frame, which is valid until another is read.
func (f *frames) next() []byte {
	if f.err == nil {
		f.err = f.read()
	}
	return f.buffer
}

// read fills the buffer with the next frame.
func (f *frames) read() error {
	length, err := binary.ReadUvarint(f.r)
	if err != nil {
		return cutOff(err)
	}
	return f.take(length)
}

// take fills the buffer with so many bytes, in steps, so that a garbled length takes no more
// memory than the data that is really there.
func (f *frames) take(length uint64) (err error) {
	f.buffer = f.buffer[:0]
	for err == nil && uint64(len(f.buffer)) < length {
		have := len(f.buffer)
		step := int(min(length-uint64(have), 1<<20))
		f.buffer = slices.Grow(f.buffer, step)[:have+step]
		_, err = io.ReadFull(f.r, f.buffer[have:])
	}
	return cutOff(err)
}

func cutOff(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return wire.ErrGarbled
	}
	return err
}
