package state

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"time"
)

const (
	magic   = "SWCP"
	version = 1
	sumSize = 4
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// saveID tells one save from every other.
type saveID [16]byte

// head is all of a checkpoint but its body.
type head struct {
	Checkpoint
	id saveID
}

func (h head) encode() []byte {
	b := binary.BigEndian.AppendUint16([]byte(magic), version)
	b = append(b, h.id[:]...)
	b = binary.BigEndian.AppendUint64(b, uint64(h.Offset))
	b = binary.BigEndian.AppendUint64(b, uint64(h.Written.Unix()))
	b = binary.BigEndian.AppendUint32(b, uint32(h.Written.Nanosecond()))
	b = binary.BigEndian.AppendUint64(b, uint64(h.Size))
	b = append(b, h.Note...)
	return binary.BigEndian.AppendUint32(b, crc32.Checksum(b, castagnoli))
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
	h := head{id: saveID(b)}
	h.Offset = int64(binary.BigEndian.Uint64(b[16:]))
	seconds, nanos := binary.BigEndian.Uint64(b[24:]), binary.BigEndian.Uint32(b[32:])
	h.Written = time.Unix(int64(seconds), int64(nanos)).UTC()
	h.Size = int64(binary.BigEndian.Uint64(b[36:]))
	h.Note = string(b[fixed:])
	if h.Size < 0 || nanos >= 1e9 {
		return head{}, damaged("its head is malformed")
	}
	return h, nil
}

// sealChunk appends the checksum to a chunk's data.
func sealChunk(id saveID, number int, data []byte) []byte {
	return binary.BigEndian.AppendUint32(data, chunkSum(id, number, data))
}

// openChunk returns a chunk's data, if it is whole and in its own place.
func openChunk(id saveID, number int, chunk []byte) ([]byte, error) {
	if len(chunk) <= sumSize {
		return nil, damaged("chunk %d is missing", number)
	}
	data, sum := cutSum(chunk)
	if chunkSum(id, number, data) != sum {
		return nil, damaged("chunk %d fails its checksum", number)
	}
	return data, nil
}

func chunkSum(id saveID, number int, data []byte) uint32 {
	place := binary.BigEndian.AppendUint64(id[:], uint64(number))
	return crc32.Update(crc32.Checksum(place, castagnoli), castagnoli, data)
}

func cutSum(b []byte) ([]byte, uint32) {
	end := len(b) - sumSize
	return b[:end], binary.BigEndian.Uint32(b[end:])
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}
