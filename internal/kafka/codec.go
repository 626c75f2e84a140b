package kafka

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy/xerial"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// The compression codecs, as numbered in a batch's attributes.
const (
	codecNone = iota
	codecGzip
	codecSnappy
	codecLZ4
	codecZstd
)

// maxDecompressed bounds the memory that one batch can claim. Producers' batches are at most about
// 1 MB compressed by default, so this allows them a ratio of over 60.
const maxDecompressed = 64 << 20

var (
	errTooLarge = fmt.Errorf("it is larger than %d MiB when decompressed", maxDecompressed>>20)
	errNoRoom   = errors.New("the buffer is too small")
)

// decompress fills dst, which may be nil, or a larger buffer that it takes in exchange. The caller
// owns the returned buffer even after an error.
func decompress(codec uint16, src []byte, dst *buffer) (*buffer, error) {
	if dst == nil {
		dst = borrow(min(max(8*len(src), 64<<10), maxDecompressed))
	}
	for {
		out, err := decompressInto(codec, src, dst.bytes[:0])
		switch room := cap(dst.bytes); {
		case err == nil:
			dst.bytes = dst.bytes[:len(out)]
			return dst, nil
		case !errors.Is(err, errNoRoom):
			return dst, fmt.Errorf("decompressing it: %w", err)
		case room >= maxDecompressed:
			return dst, errTooLarge
		default:
			// Starting again costs a third more at worst, and the page's next batch has the room.
			dst.release()
			dst = borrow(min(4*room, maxDecompressed))
		}
	}
}

// decompressInto writes within dst's capacity, or returns errNoRoom.
func decompressInto(codec uint16, src, dst []byte) ([]byte, error) {
	if codec == codecSnappy {
		// Java frames its blocks in the xerial format and librdkafka does not; this reads both.
		out, err := xerial.DecodeCapped(dst, src)
		if errors.Is(err, xerial.ErrDstTooSmall) {
			err = errNoRoom
		}
		return out, err
	}

	d := decoderPool.Get().(*decoders)
	defer decoderPool.Put(d)
	d.src.Reset(src)
	defer d.src.Reset(nil)
	switch codec {
	case codecGzip:
		if err := d.gzip.Reset(&d.src); err != nil {
			return nil, err
		}
		return d.readAll(&d.gzip, dst)
	case codecLZ4:
		if d.lz4 == nil {
			d.lz4 = lz4.NewReader(nil)
		}
		d.lz4.Reset(&d.src)
		return d.readAll(d.lz4, dst)
	case codecZstd:
		return d.unzstd(src, dst)
	}
	return nil, fmt.Errorf("compression codec %d is unknown", codec)
}

// decoders holds the codecs' tables and windows, which cost more to make than a batch does to read.
type decoders struct {
	src   bytes.Reader
	gzip  gzip.Reader
	lz4   *lz4.Reader
	zstd  *zstd.Decoder
	spare [1]byte
}

var decoderPool = sync.Pool{New: func() any { return new(decoders) }}

func (d *decoders) readAll(r io.Reader, dst []byte) ([]byte, error) {
	for {
		room := dst[len(dst):cap(dst)]
		if len(room) == 0 {
			room = d.spare[:] // to tell an exact fit from an overflow
		}
		n, err := r.Read(room)
		if len(dst)+n > cap(dst) {
			return nil, errNoRoom
		}
		dst = dst[:len(dst)+n]
		if errors.Is(err, io.EOF) {
			return dst, nil
		} else if err != nil {
			return nil, err
		}
	}
}

func (d *decoders) unzstd(src, dst []byte) (out []byte, err error) {
	if d.zstd == nil {
		d.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
		if err != nil {
			return nil, err
		}
	}
	out, err = d.zstd.DecodeAll(src, dst)
	// Java's frames do not state their size, and overflowing with one can look like damage. So an
	// error is believed only when there is no more room to give.
	if errors.Is(err, zstd.ErrDecoderSizeExceeded) || len(out) > cap(dst) || (err != nil && cap(dst) < maxDecompressed) {
		return nil, errNoRoom
	}
	if err == nil && len(out) > 0 && &out[0] != &dst[:1][0] {
		// The decoder moves to memory of its own when it comes near the end of dst.
		out = append(dst, out...)
	}
	return out, err
}
