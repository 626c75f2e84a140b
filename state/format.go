package state

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"strconv"
	"time"
)

const (
	magic   = "SWCP"
	version = 2
	sumSize = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// saveID tells one save from every other.
type saveID [16]byte

// head is all of a checkpoint but its body.
type head struct {
	Checkpoint
	id      saveID
	lineage saveID // the id of the last save that wrote every chunk
	sum     uint32 // of the chunks' checksums
	sides   sides
}

// side says which of its two fields holds a chunk.
type side bool

func (s side) field(number int) string {
	if s {
		return strconv.Itoa(number) + "b"
	}
	return strconv.Itoa(number)
}

// sides has a bit for each chunk. Those beyond it are on the first side.
type sides []byte

func newSides(chunks int) sides { return make(sides, (chunks+7)/8) }

func (s sides) of(number int) side { return number/8 < len(s) && s[number/8]>>(number%8)&1 == 1 }

func (s sides) set(number int, to side) {
	if to {
		s[number/8] |= 1 << (number % 8)
	}
}

// encode writes version 1 unless the caller has cut the chunks, since that says all there is to say.
func (h head) encode() []byte {
	written := uint16(version)
	if h.Chunks == 0 {
		written = 1
	}
	b := binary.BigEndian.AppendUint16([]byte(magic), written)
	b = append(b, h.id[:]...)
	b = binary.BigEndian.AppendUint64(b, uint64(h.Offset))
	b = binary.BigEndian.AppendUint64(b, uint64(h.Written.Unix()))
	b = binary.BigEndian.AppendUint32(b, uint32(h.Written.Nanosecond()))
	b = binary.BigEndian.AppendUint64(b, uint64(h.Size))
	if written >= 2 {
		b = append(b, h.lineage[:]...)
		b = binary.BigEndian.AppendUint32(b, uint32(h.Chunks))
		b = binary.BigEndian.AppendUint32(b, h.sum)
		b = append(b, h.sides...)
	}
	b = append(b, h.Note...)
	return appendSum(b, crc32.Checksum(b, castagnoli))
}

func parseHead(b []byte) (head, error) {
	const (
		envelope = len(magic) + 2
		fixed    = len(saveID{}) + 8 + 8 + 4 + 8
	)
	if len(b) < envelope+sumSize || string(b[:len(magic)]) != magic {
		return head{}, damaged("its head is missing or garbled")
	}
	b, sum := cutSum(b)
	if crc32.Checksum(b, castagnoli) != sum {
		return head{}, damaged("its head fails its checksum")
	}
	found := binary.BigEndian.Uint16(b[len(magic):])
	if found > version {
		return head{}, fmt.Errorf("%w: its format is %d, and this program reads up to %d", ErrNewer, found, version)
	}
	b = b[envelope:]
	if found == 0 || len(b) < fixed {
		return head{}, damaged("its head is malformed")
	}
	h := head{id: saveID(b), lineage: saveID(b)}
	h.Offset = int64(binary.BigEndian.Uint64(b[16:]))
	seconds, nanos := binary.BigEndian.Uint64(b[24:]), binary.BigEndian.Uint32(b[32:])
	h.Written = time.Unix(int64(seconds), int64(nanos)).UTC()
	h.Size = int64(binary.BigEndian.Uint64(b[36:]))
	rest, ok := b[fixed:], true
	if found >= 2 {
		rest, ok = h.parseChunks(rest)
	}
	if !ok || h.Size < 0 || nanos >= 1e9 {
		return head{}, damaged("its head is malformed")
	}
	h.Note = string(rest)
	return h, nil
}

// parseChunks reads what version 2 says of the chunks.
func (h *head) parseChunks(b []byte) (rest []byte, ok bool) {
	const fixed = len(saveID{}) + 4 + 4
	if len(b) < fixed {
		return nil, false
	}
	h.lineage = saveID(b)
	h.Chunks = int(binary.BigEndian.Uint32(b[16:]))
	h.sum = binary.BigEndian.Uint32(b[20:])
	end := fixed + (h.Chunks+7)/8
	if h.Chunks < 1 || len(b) < end {
		return nil, false
	}
	h.sides = b[fixed:end]
	return b[end:], true
}

// openChunk returns a chunk's data and checksum, if it is whole and in its own place.
func openChunk(lineage saveID, number int, chunk []byte) (data []byte, sum uint32, err error) {
	if len(chunk) <= sumSize {
		return nil, 0, damaged("chunk %d is missing", number)
	}
	data, sum = cutSum(chunk)
	if chunkSum(lineage, number, data) != sum {
		return nil, 0, damaged("chunk %d fails its checksum", number)
	}
	return data, sum, nil
}

func chunkSum(lineage saveID, number int, data []byte) uint32 {
	place := binary.BigEndian.AppendUint64(lineage[:], uint64(number))
	return crc32.Update(crc32.Checksum(place, castagnoli), castagnoli, data)
}

func appendSum(b []byte, sum uint32) []byte { return binary.BigEndian.AppendUint32(b, sum) }

func cutSum(b []byte) ([]byte, uint32) {
	end := len(b) - sumSize
	return b[:end], binary.BigEndian.Uint32(b[end:])
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}
