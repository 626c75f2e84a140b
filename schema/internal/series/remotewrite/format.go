// Package remotewrite reads Prometheus's remote-write requests, of versions 1 and 2. The field numbers are those
// of prometheus.WriteRequest and io.prometheus.write.v2.Request, which has none in common with it.
package remotewrite

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/snappy"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/avro"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/protowalk"
)

// Format is a request in a Snappy block, as the protocol has it, or else in Snappy's framing or not compressed.
type Format struct{}

// Name implements series.Format.
func (Format) Name() string { return "remote-write" }

// Recognizes implements series.Format. A block begins with its size, which can be any byte, so only a control byte
// shows that it is not JSON.
func (Format) Recognizes(body []byte) bool {
	if len(body) < 4 || body[0] == '{' && body[1] == '"' {
		return false
	}
	if avro.IsSingleObject(body) { // its marker is the size 195, and its fingerprint may be any bytes
		message, err := snappy.Decode(nil, body)
		return err == nil && startsRequest(message)
	}
	return isFramed(body) || (startsRequest(firstLiteral(body)) || startsRequest(body)) && series.IsBinary(body)
}

// NewReader implements series.Format.
func (Format) NewReader() series.Reader { return &reader{} }

func isFramed(body []byte) bool { return bytes.HasPrefix(body, []byte("\xff\x06\x00\x00sNaPpY")) }

// firstLiteral returns a block from where its text begins. It has nothing to refer back to there, so it starts as
// it is. A size of 0 is a registry's framing.
func firstLiteral(block []byte) []byte {
	const longest = 59 // of the lengths that a tag holds; those above say how many bytes hold it
	size, i := binary.Uvarint(block)
	if i <= 0 || i == len(block) || size == 0 || block[i]&3 != 0 {
		return nil
	}
	return block[min(len(block), i+1+max(0, int(block[i]>>2)-longest)):]
}

func startsRequest(message []byte) bool {
	if metadata, ok := protowalk.Enter(message, metadataV1); ok {
		typed := len(metadata) > 2 && metadata[0] == 1<<3|varint && metadata[1] < 8
		if typed {
			metadata = metadata[2:]
		}
		name, _ := protowalk.Enter(metadata, 2<<3|delimited)
		return len(name) > 0 && name[0] > ' '
	}
	if inner, ok := protowalk.Enter(message, seriesV2); ok { // the symbols come last
		refs, _ := protowalk.Enter(inner, 1<<3|delimited)
		return len(refs) > 1 && refs[0] < ' ' && refs[0] != '\n'
	}
	emptySymbol := []byte{symbolV2, 0} // which every table of them starts with
	return bytes.HasPrefix(message, emptySymbol) || protowalk.StartsWithName(message)
}

const maxBytes = 64 << 20

var (
	errHuge   = fmt.Errorf("%w: it takes more than %d MiB once it is decompressed", field.ErrLimit, maxBytes>>20)
	errSnappy = errors.New("its Snappy compression is damaged or cut off")
)

// Read implements series.Reader.
func (r *reader) Read(body []byte, to series.Sink) error {
	if err := series.CheckBlank(body); err != nil {
		return err
	}
	message, err := r.decompress(body)
	if err != nil {
		return err
	}
	r.to = to
	return r.request(message)
}

func (r *reader) decompress(body []byte) ([]byte, error) {
	if isFramed(body) {
		return r.unframe(body)
	}
	message, err := r.unblock(body)
	if err != nil && startsRequest(body) && !startsRequest(firstLiteral(body)) {
		return body, nil
	}
	return message, err
}

func (r *reader) unblock(block []byte) ([]byte, error) {
	const bestRatio = 22 // three bytes stand for 64 at most
	size, i := binary.Uvarint(block)
	switch {
	case i <= 0 || size > bestRatio*uint64(len(block)):
		return nil, errSnappy
	case size > maxBytes:
		return nil, errHuge
	}
	r.plain = slices.Grow(r.plain[:0], int(size))
	message, err := snappy.Decode(r.plain[:size], block)
	if err != nil {
		return nil, errSnappy
	}
	return message, nil
}

func (r *reader) unframe(body []byte) ([]byte, error) {
	if r.frames == nil {
		r.frames = snappy.NewReader(nil)
	}
	r.frames.Reset(bytes.NewReader(body))
	plain := bytes.NewBuffer(r.plain[:0])
	_, err := plain.ReadFrom(io.LimitReader(r.frames, maxBytes+1))
	r.plain = plain.Bytes()
	switch {
	case err != nil:
		return nil, errSnappy
	case len(r.plain) > maxBytes:
		return nil, errHuge
	}
	return r.plain, nil
}

// Expected implements series.Reader.
func (*reader) Expected([]byte) string { return "a Prometheus remote-write request" }
