package kafka

import (
	"encoding/binary"
	"hash/crc32"
)

// Where the fields of a record batch lie, as in "Message Format" in Kafka's documentation.
const (
	atLength          = 8
	atLeaderEpoch     = 12 // the length counts from here
	atMagic           = 16
	atCRC             = 17
	atAttributes      = 21 // the checksum covers from here
	atLastOffsetDelta = 23
	atBaseTimestamp   = 27
	atMaxTimestamp    = 35
	atProducerID      = 43
	atProducerEpoch   = 51
	atBaseSequence    = 53
	atCount           = 57
	batchHeaderSize   = 61

	// The formats before Kafka 0.11 share the offset, length and magic, and have their checksum
	// in the place of the leader epoch.
	currentMagic   = 2
	legacyMinimum  = 26
	atLegacyCRC    = atLeaderEpoch
	codecMask      = 0x07
	logAppendTime  = 0x08
	inTransaction  = 0x10
	controlRecords = 0x20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// batch is the bytes of one whole record batch.
type batch []byte

// batchSize returns the size of the batch that data starts with. It exceeds len(data) if the broker
// cut the batch off to fit the response.
func batchSize(data []byte) int64 {
	if len(data) < atLeaderEpoch {
		return atLeaderEpoch
	}
	return atLeaderEpoch + int64(int32(binary.BigEndian.Uint32(data[atLength:])))
}

// intact reports whether the batch is as its producer wrote it. The other methods need that.
func (b batch) intact() bool {
	switch {
	case len(b) < legacyMinimum || b.baseOffset() < 0 || b.baseOffset() > 1<<62:
		return false
	case b.legacy():
		return crc32.ChecksumIEEE(b[atMagic:]) == binary.BigEndian.Uint32(b[atLegacyCRC:])
	default:
		return len(b) >= batchHeaderSize && b[atMagic] == currentMagic && b.int32At(atLastOffsetDelta) >= 0 &&
			crc32.Checksum(b[atAttributes:], castagnoli) == binary.BigEndian.Uint32(b[atCRC:])
	}
}

func (b batch) int32At(i int) int32 { return int32(binary.BigEndian.Uint32(b[i:])) }
func (b batch) int64At(i int) int64 { return int64(binary.BigEndian.Uint64(b[i:])) }
func (b batch) legacy() bool        { return b[atMagic] < currentMagic }
func (b batch) attributes() uint16  { return binary.BigEndian.Uint16(b[atAttributes:]) }
func (b batch) baseOffset() int64   { return b.int64At(0) }

// lastOffset outlives compaction, which may remove the last record or all of them.
func (b batch) lastOffset() int64 {
	if b.legacy() {
		return b.baseOffset()
	}
	return b.baseOffset() + int64(b.int32At(atLastOffsetDelta))
}

// varint reads the zig-zag number at b[i:] and returns the index after it. If there is none, the
// index is past len(b), and stays so through further calls: one check after several is enough.
func varint(b []byte, i int) (int64, int) {
	var u uint64
	for shift := uint(0); uint(i) < uint(len(b)) && shift < 64; shift += 7 {
		c := b[i]
		i++
		u |= uint64(c&0x7f) << shift
		if c < 0x80 {
			return int64(u>>1) ^ -int64(u&1), i
		}
	}
	return 0, len(b) + 1
}

// field returns the n bytes at b[i:], nil for a negative n, and the index after them, with
// varint's way of failing.
func field(b []byte, n int64, i int) ([]byte, int) {
	if n < 0 {
		return nil, i
	}
	if n > int64(len(b)-i) {
		return nil, len(b) + 1
	}
	end := i + int(n)
	return b[i:end:end], end
}
