package datafile

import (
	"fmt"
	"math"
)

const (
	detailMemory = 64 << 20 // bytes of details that stay in memory; more go to a temporary file
	lengthBits   = 20       // of a reference
	sharedSize   = 32       // a detail of at most so many bytes is likely to come again
	sharedCount  = 1 << 18
)

// details keeps the Point of each observation that has one, so that the sort moves only a reference to it. A series'
// readings mostly have the same one.
type details struct {
	limit  int    // of memory
	memory []byte // the first ones
	buffer []byte // the last ones, on their way to the file
	file   *tempFile
	size   int64
	shared map[string]reference
	read   []byte
}

// reference is a detail's offset and length, kept where a point has no use for its paired value. Zero is none.
type reference uint64

func (r reference) asPaired() float64 { return math.Float64frombits(uint64(r)) }

func (d *details) add(detail []byte) (reference, error) {
	if known, ok := d.shared[string(detail)]; ok {
		return known, nil
	}
	r := reference(d.size<<lengthBits | int64(len(detail)))
	if len(detail) <= sharedSize {
		if d.shared == nil || len(d.shared) == sharedCount {
			d.shared = map[string]reference{}
		}
		d.shared[string(detail)] = r
	}
	d.size += int64(len(detail))
	if d.size <= int64(d.limit) {
		d.memory = append(d.memory, detail...)
		return r, nil
	}
	d.buffer = append(d.buffer, detail...)
	if len(d.buffer) < bufferSize {
		return r, nil
	}
	return r, d.flush()
}

func (d *details) flush() (err error) {
	if len(d.buffer) == 0 {
		return nil
	}
	if d.file == nil {
		d.file, err = newTempFile()
		if err != nil {
			return err
		}
	}
	if _, err := d.file.Write(d.buffer); err != nil {
		return tempError(err)
	}
	d.buffer = d.buffer[:0]
	return nil
}

// of returns a point's detail, which is valid until the next call. All must have been flushed.
func (d *details) of(p point) ([]byte, error) {
	r := math.Float64bits(p.paired)
	offset, length := int64(r>>lengthBits), int64(r%(1<<lengthBits))
	if offset+length <= int64(len(d.memory)) {
		return d.memory[offset : offset+length], nil
	}
	d.read = append(d.read[:0], make([]byte, length)...)
	if _, err := d.file.ReadAt(d.read, offset-int64(len(d.memory))); err != nil {
		return nil, fmt.Errorf("reading sorted rows back from the temporary file: %w", err)
	}
	return d.read, nil
}

func (d *details) close() error {
	file := d.file
	*d = details{}
	if file == nil {
		return nil
	}
	return file.Close()
}
