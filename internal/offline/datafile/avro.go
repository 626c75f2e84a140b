package datafile

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
)

const (
	avroMagic = "Obj\x01"
	maxBlock  = 64 << 20 // bytes of a container's block, compressed or not
)

// container reads an Avro object container file. goavro's OCFReader is not used, because it
// keeps the records' bytes to itself, has no bound on a block and lacks zstandard.
type container struct {
	r      *bufio.Reader
	schema string
	codec  string
	sync   [16]byte
}

func openContainer(r *bufio.Reader) (*container, error) {
	c := &container{r: r}
	if err := c.readHeader(); err != nil {
		return nil, fmt.Errorf("the Avro header is cut off or damaged: %w", err)
	}
	return c, nil
}

func (c *container) readHeader() error {
	if _, err := c.r.Discard(len(avroMagic)); err != nil {
		return err
	}
	for {
		entries, err := binary.ReadVarint(c.r)
		if err == nil && entries < 0 {
			entries = -entries
			_, err = binary.ReadVarint(c.r) // their size
		}
		if err != nil {
			return err
		}
		if entries == 0 {
			_, err = io.ReadFull(c.r, c.sync[:])
			return err
		}
		for range entries {
			key, err := c.readBytes()
			if err != nil {
				return err
			}
			value, err := c.readBytes()
			if err != nil {
				return err
			}
			switch string(key) {
			case "avro.schema":
				c.schema = string(value)
			case "avro.codec":
				c.codec = string(value)
			}
		}
	}
}

var errBlockSize = fmt.Errorf("a block is larger than the limit of %d MiB", maxBlock>>20)

func (c *container) readBytes() ([]byte, error) {
	size, err := binary.ReadVarint(c.r)
	if err != nil {
		return nil, err
	}
	if size < 0 || size > maxBlock {
		return nil, errBlockSize
	}
	data, err := io.ReadAll(io.LimitReader(c.r, size)) // grows with the bytes that are really there
	if err == nil && int64(len(data)) < size {
		err = io.ErrUnexpectedEOF
	}
	return data, err
}

// each visits the records. A record's number stands for its line.
func (c *container) each(ctx context.Context, visit visitor) error {
	splitter, err := newSplitter(c.schema)
	if err != nil {
		return fmt.Errorf("the Avro schema cannot be used: %s", err.Error()) // the fault of the file, not of a setting
	}
	number := int64(1)
	fail := func(err error) error { return fmt.Errorf("cannot read the Avro block at record %d: %w", number, err) }
	for {
		count, err := binary.ReadVarint(c.r)
		if errors.Is(err, io.EOF) {
			return nil
		}
		var block []byte
		if err == nil {
			block, err = c.readBlock()
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return fail(errors.New("the file is cut off; copy or export it again"))
		} else if err != nil {
			return fail(err)
		}
		for ; count > 0 && len(block) > 0; count, number = count-1, number+1 {
			rest, err := splitter.skip(ctx, block)
			if err != nil {
				return fail(err)
			}
			if len(rest) == len(block) {
				break
			}
			if err := visit(block[:len(block)-len(rest)], number, nil); err != nil {
				return err
			}
			block = rest
		}
		if count != 0 || len(block) > 0 {
			return fail(errors.New("it does not hold the number of records that it states"))
		}
	}
}

func (c *container) readBlock() ([]byte, error) {
	data, err := c.readBytes()
	if err != nil {
		return nil, err
	}
	var marker [16]byte
	if _, err := io.ReadFull(c.r, marker[:]); err != nil {
		return nil, err
	}
	if marker != c.sync {
		return nil, errors.New("it does not end in the file's marker, so the file is damaged")
	}
	var plain io.Reader
	switch c.codec {
	case "", "null":
		return data, nil
	case "snappy":
		return unsnappy(data)
	case "deflate":
		plain = flate.NewReader(bytes.NewReader(data))
	case "bzip2":
		plain = bzip2.NewReader(bytes.NewReader(data))
	case "zstandard":
		z, err := zstd.NewReader(bytes.NewReader(data), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		if err != nil {
			return nil, err
		}
		defer z.Close()
		plain = z
	default:
		return nil, fmt.Errorf("its codec is %s; write the file with deflate, snappy, zstandard, bzip2 or none", excerpt(c.codec))
	}
	data, err = io.ReadAll(io.LimitReader(plain, maxBlock+1))
	if len(data) > maxBlock {
		return nil, errBlockSize
	}
	return data, err
}

func unsnappy(data []byte) ([]byte, error) {
	end := len(data) - crc32.Size
	if end < 0 {
		return nil, snappy.ErrCorrupt
	}
	if size, err := snappy.DecodedLen(data[:end]); err == nil && size > maxBlock {
		return nil, errBlockSize
	}
	plain, err := snappy.Decode(nil, data[:end])
	if err == nil && crc32.ChecksumIEEE(plain) != binary.BigEndian.Uint32(data[end:]) {
		err = errors.New("its checksum is wrong, so the file is damaged")
	}
	return plain, err
}
