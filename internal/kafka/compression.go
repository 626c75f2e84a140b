package kafka

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	kafkago "github.com/segmentio/kafka-go"
)

// codecNames are the codecs' usual names, by number.
var codecNames = []string{codecNone: "none", codecGzip: "gzip", codecSnappy: "snappy", codecLZ4: "lz4", codecZstd: "zstd"}

// Compressions returns the values of Options.Compression.
func Compressions() []string { return append([]string{"auto"}, codecNames...) }

// compression is the choice of a codec for what a client writes.
type compression struct {
	codecs  []uint16     // in the order to try
	current atomic.Int32 // the index of the first that no broker has refused
}

func newCompression(name string) (*compression, error) {
	if cmp.Or(name, "auto") == "auto" {
		// Snappy is the cheapest codec that every client has. Azure Event Hubs takes only gzip, and
		// on some tiers not even that.
		return &compression{codecs: []uint16{codecSnappy, codecGzip, codecNone}}, nil
	}
	codec := slices.Index(codecNames, name)
	if codec < 0 {
		return nil, fmt.Errorf("compression %q is not one of %s", name, strings.Join(Compressions(), ", "))
	}
	return &compression{codecs: []uint16{uint16(codec)}}, nil
}

// withCodec calls write with one codec after another, until the broker does not refuse it. write
// returns the codec of its batch, which is none where compression did not pay.
//
// A refused batch is not in the log and has used no sequence number, so a transaction can go on.
func (c *Client) withCodec(write func(codec uint16) (used uint16, err error)) error {
	choice := c.compression
	first := choice.current.Load()
	for i := first; ; i++ {
		used, err := write(choice.codecs[i])
		switch {
		case err == nil:
			// Only success shows that the codec was at fault, and not the topic's message format.
			if i > first && choice.current.CompareAndSwap(first, i) {
				c.warn(fmt.Sprintf("the broker refuses %s compression; going on as with kafka.compression: %s",
					codecNames[choice.codecs[first]], codecNames[choice.codecs[i]]))
			}
			return nil
		case used == codecNone || !mayRefuseCodec(err):
			return err
		case int(i) == len(choice.codecs)-1:
			return fmt.Errorf("%w; if it takes no %s compression, set kafka.compression to auto, or to a codec that it takes", err, codecNames[used])
		}
	}
}

func mayRefuseCodec(err error) bool {
	switch codeOf(err) {
	case kafkago.UnsupportedCompressionType, kafkago.UnsupportedForMessageFormat, kafkago.InvalidRecord:
		return true
	}
	return false
}

var zstdEncoder = sync.OnceValues(func() (*zstd.Encoder, error) {
	return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithWindowSize(1<<20))
})

// compressor holds the codecs' tables, and its last output.
type compressor struct {
	gzip *gzip.Writer
	lz4  *lz4.Writer
	out  bytes.Buffer
}

// compress returns bytes that are valid until the next call.
func (c *compressor) compress(codec uint16, src []byte) ([]byte, error) {
	c.out.Reset()
	c.out.Grow(s2.MaxEncodedLen(len(src)))
	room := c.out.AvailableBuffer()
	switch codec {
	case codecSnappy:
		return s2.EncodeSnappy(room[:cap(room)], src), nil
	case codecGzip:
		if c.gzip == nil {
			c.gzip = gzip.NewWriter(nil)
		}
		c.gzip.Reset(&c.out)
		_, err := c.gzip.Write(src)
		err = errors.Join(err, c.gzip.Close())
		return c.out.Bytes(), err
	case codecLZ4:
		if c.lz4 == nil {
			c.lz4 = lz4.NewWriter(nil)
		}
		c.lz4.Reset(&c.out)
		// Every reader allocates a block, and the library's default is 4 MB.
		err := c.lz4.Apply(lz4.BlockSizeOption(lz4.Block64Kb))
		_, writeErr := c.lz4.Write(src)
		err = errors.Join(err, writeErr, c.lz4.Close())
		return c.out.Bytes(), err
	case codecZstd:
		encoder, err := zstdEncoder()
		if err != nil {
			return nil, err
		}
		return encoder.EncodeAll(src, room), nil
	}
	return src, nil
}
