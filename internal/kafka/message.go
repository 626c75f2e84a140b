package kafka

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
	"time"
)

// Message is a record to write.
type Message struct {
	Topic      string
	Partition  int // -1 for PartitionOf(Key)
	Key, Value []byte
	Time       time.Time // zero for now
	Headers    []Header
}

// Header is a record header.
type Header struct {
	Name  string
	Value []byte
}

// PartitionOf returns the partition that Java's producer chooses for a key. The hash is Kafka's
// MurmurHash2, which kafka-go offers only with a list of the partitions.
func PartitionOf(key []byte, partitions int) int {
	const seed, m = 0x9747b28c, 0x5bd1e995
	h := seed ^ uint32(len(key))
	for ; len(key) >= 4; key = key[4:] {
		k := binary.LittleEndian.Uint32(key) * m
		h = h*m ^ (k^k>>24)*m
	}
	if len(key) > 0 {
		for i, c := range key {
			h ^= uint32(c) << (8 * i)
		}
		h *= m
	}
	h = (h ^ h>>13) * m
	return int((h^h>>15)&0x7fffffff) % partitions
}

// stamp is who wrote a batch, and its place among their batches for the partition.
type stamp struct {
	producerID int64
	epoch      int16
	sequence   int32
}

// anonymous is the stamp of a batch outside any transaction.
var anonymous = stamp{-1, -1, -1}

// compressFrom is the size below which compressing a batch saves less than it costs. A larger one
// also goes uncompressed, unless that saves an eighth.
const compressFrom = 1 << 10

// batchEncoder builds record batches, reusing its memory.
type batchEncoder struct {
	compressor
	batch, record []byte
}

// encode returns a batch of the first n messages: as many as fit in limit bytes before compression,
// and at least one. The batch is valid until the next call.
func (e *batchEncoder) encode(messages []*Message, limit int, by stamp, codec uint16, now time.Time) (_ batch, n int) {
	millis := func(m *Message) int64 {
		if m.Time.IsZero() {
			return now.UnixMilli()
		}
		return max(m.Time.UnixMilli(), 0) // Kafka has no earlier time
	}
	b := slices.Grow(e.batch[:0], batchHeaderSize)[:batchHeaderSize]
	first := millis(messages[0])
	newest := first
	for _, m := range messages {
		t := millis(m)
		e.record = appendRecord(e.record[:0], m, t-first, n)
		if n > 0 && len(b)+binary.MaxVarintLen32+len(e.record) > limit {
			break
		}
		b = appendField(b, e.record)
		newest = max(newest, t)
		n++
	}

	var attributes uint16
	if by != anonymous {
		attributes = inTransaction
	}
	if records := b[batchHeaderSize:]; len(records) >= compressFrom && codec != codecNone {
		if packed, err := e.compress(codec, records); err == nil && len(packed) < len(records)*7/8 {
			b = append(b[:batchHeaderSize], packed...)
			attributes |= codec
		}
	}

	be := binary.BigEndian
	be.PutUint64(b, 0) // the broker sets the base offset
	be.PutUint32(b[atLength:], uint32(len(b)-atLeaderEpoch))
	be.PutUint32(b[atLeaderEpoch:], 0xffffffff) // none
	b[atMagic] = currentMagic
	be.PutUint16(b[atAttributes:], attributes)
	be.PutUint32(b[atLastOffsetDelta:], uint32(n-1))
	be.PutUint64(b[atBaseTimestamp:], uint64(first))
	be.PutUint64(b[atMaxTimestamp:], uint64(newest))
	be.PutUint64(b[atProducerID:], uint64(by.producerID))
	be.PutUint16(b[atProducerEpoch:], uint16(by.epoch))
	be.PutUint32(b[atBaseSequence:], uint32(by.sequence))
	be.PutUint32(b[atCount:], uint32(n))
	be.PutUint32(b[atCRC:], crc32.Checksum(b[atAttributes:], castagnoli))
	e.batch = b
	return b, n
}

func appendRecord(b []byte, m *Message, timeDelta int64, offsetDelta int) []byte {
	b = append(b, 0) // attributes
	b = binary.AppendVarint(b, timeDelta)
	b = binary.AppendVarint(b, int64(offsetDelta))
	b = appendField(b, m.Key)
	b = appendField(b, m.Value)
	b = binary.AppendVarint(b, int64(len(m.Headers)))
	for _, h := range m.Headers {
		b = append(binary.AppendVarint(b, int64(len(h.Name))), h.Name...)
		b = appendField(b, h.Value)
	}
	return b
}

func appendField(b, field []byte) []byte {
	if field == nil {
		return binary.AppendVarint(b, -1)
	}
	return append(binary.AppendVarint(b, int64(len(field))), field...)
}

// AppendBatch appends the messages to dst as one uncompressed batch that starts at offset, as a
// broker would store it. With NewRawPage, it lets a benchmark start from fetched bytes.
func AppendBatch(dst []byte, offset int64, messages []Message) []byte {
	if len(messages) == 0 {
		return dst
	}
	pointers := make([]*Message, len(messages))
	for i := range messages {
		pointers[i] = &messages[i]
	}
	b, _ := new(batchEncoder).encode(pointers, math.MaxInt32, anonymous, codecNone, time.Now())
	binary.BigEndian.PutUint64(b, uint64(offset))
	return append(dst, b...)
}
