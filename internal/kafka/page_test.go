package kafka

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/snappy/xerial"
	"github.com/klauspost/compress/zstd"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// seal sets a batch's length and checksum to match its bytes.
func seal(b []byte) []byte {
	binary.BigEndian.PutUint32(b[atLength:], uint32(len(b)-atLeaderEpoch))
	binary.BigEndian.PutUint32(b[atCRC:], crc32.Checksum(b[atAttributes:], castagnoli))
	return b
}

// wire encodes a batch with franz-go. An empty value is a record that compaction has removed.
func wire(h kmsg.RecordBatch, values ...string) []byte {
	h.Magic, h.LastOffsetDelta = 2, int32(len(values)-1)
	for i, v := range values {
		if v != "" {
			r := kmsg.Record{OffsetDelta: int32(i), TimestampDelta64: int64(i), Value: []byte(v)}
			r.Length = int32(len(r.AppendTo(nil)) - 1)
			h.Records = r.AppendTo(h.Records)
			h.NumRecords++
		}
	}
	return seal(h.AppendTo(nil))
}

func at(offset int64) kmsg.RecordBatch { return kmsg.RecordBatch{FirstOffset: offset} }

func withRecords(b []byte, codec uint16, records []byte) []byte {
	b = slices.Concat(b[:batchHeaderSize], records)
	binary.BigEndian.PutUint16(b[atAttributes:], codec)
	return seal(b)
}

var codecs = []string{"none", "gzip", "snappy", "xerial", "lz4", "zstd", "zstd-stream"}

func compressed(t testing.TB, codec string, b []byte) []byte {
	records := b[batchHeaderSize:]
	switch codec {
	case "none":
		return b
	case "xerial":
		return withRecords(b, codecSnappy, xerial.Encode(nil, records))
	case "zstd-stream": // as Java writes it, with no size in the frame's header
		var packed bytes.Buffer
		w, err := zstd.NewWriter(&packed, zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false), zstd.WithEncoderLevel(zstd.SpeedFastest))
		must(t, err)
		_, err = w.Write(records)
		must(t, errors.Join(err, w.Flush(), w.Close()))
		return withRecords(b, codecZstd, packed.Bytes())
	}
	c, err := kgo.DefaultCompressor(map[string]kgo.CompressionCodec{
		"gzip": kgo.GzipCompression(), "snappy": kgo.SnappyCompression(), "lz4": kgo.Lz4Compression(), "zstd": kgo.ZstdCompression(),
	}[codec])
	must(t, err)
	packed, number := c.Compress(new(bytes.Buffer), records)
	return withRecords(b, uint16(number), packed)
}

func smallMessages(topic string, n int) []Message {
	rng := rand.New(rand.NewPCG(1, 1))
	list := make([]Message, n)
	for i := range list {
		key := fmt.Appendf(nil, "host-%06d", i%100_000)
		value := binary.LittleEndian.AppendUint64(slices.Concat([]byte{0, 0, 0, 0, 1, 22}, key, []byte("123456")), math.Float64bits(rng.NormFloat64()))
		list[i] = Message{Topic: topic, Key: key, Value: value, Time: time.UnixMilli(1_700_000_000_000 + int64(i/100))}
	}
	return list
}

func TestPage(t *testing.T) {
	txn := func(offset, producer int64, attributes int16) kmsg.RecordBatch {
		return kmsg.RecordBatch{FirstOffset: offset, ProducerID: producer, Attributes: inTransaction | attributes}
	}
	abc, de := wire(at(0), "a", "b", "c"), wire(at(3), "d", "e")
	old := kmsg.MessageV1{Offset: 2, Magic: 1, Value: []byte("old")}
	legacy := old.AppendTo(nil)
	binary.BigEndian.PutUint32(legacy[atLength:], uint32(len(legacy)-atLeaderEpoch))
	binary.BigEndian.PutUint32(legacy[atLegacyCRC:], crc32.ChecksumIEEE(legacy[atMagic:]))

	for name, c := range map[string]struct {
		batches [][]byte
		aborted []abortedTransaction
		from    int64
		want    string
		next    int64
	}{
		"nothing":                     {from: 7, next: 7},
		"from inside a batch":         {batches: [][]byte{abc, de}, from: 2, want: "c d e", next: 5},
		"from past a batch":           {batches: [][]byte{abc}, from: 9, next: 9},
		"last records compacted":      {batches: [][]byte{wire(at(0), "", "b", "", "")}, want: "b", next: 4},
		"from among those compacted":  {batches: [][]byte{wire(at(0), "a", "", "")}, from: 1, next: 3},
		"an empty batch and a gap":    {batches: [][]byte{abc, wire(at(10), "", "")}, want: "a b c", next: 12},
		"an empty compressed batch":   {batches: [][]byte{withRecords(wire(at(0), "", "", ""), codecGzip, nil), de}, want: "d e", next: 5},
		"an unknown codec":            {batches: [][]byte{withRecords(abc, 7, nil), de}, want: "! d e", next: 5},
		"not what the codec says":     {batches: [][]byte{withRecords(abc, codecZstd, abc), de}, want: "! d e", next: 5},
		"from inside a bad batch":     {batches: [][]byte{withRecords(abc, 7, nil)}, from: 1, want: "!", next: 3},
		"from just after a bad batch": {batches: [][]byte{withRecords(abc, 7, nil), de}, from: 3, want: "d e", next: 5},
		"a record cut short":          {batches: [][]byte{seal(slices.Clone(abc[:len(abc)-2])), de}, want: "a b ! d e", next: 5},
		"the format of Kafka 0.10":    {batches: [][]byte{legacy, de}, want: "! d e", next: 5},
		"aborted, listed out of order": {
			batches: [][]byte{
				wire(txn(0, 1, 0), "no"), wire(txn(1, 2, 0), "no"), wire(txn(2, 2, controlRecords), "abort"),
				wire(txn(3, 2, 0), "yes"), wire(kmsg.RecordBatch{FirstOffset: 4, ProducerID: 1}, "plain"), wire(txn(5, 1, 0), "no"),
				wire(txn(6, 1, controlRecords), "abort"), wire(txn(7, 2, controlRecords), "commit"),
			},
			aborted: []abortedTransaction{{ProducerID: 2, FirstOffset: 1}, {ProducerID: 1, FirstOffset: 0}},
			want:    "yes plain", next: 8,
		},
	} {
		page := newPage(slices.Concat(c.batches...), c.from, c.aborted)
		if got := values(drain(page)); got != c.want || page.NextOffset() != c.next || page.Err() != nil {
			t.Errorf("%s: read %q, next %d, %v; want %q, next %d", name, got, page.NextOffset(), page.Err(), c.want, c.next)
		}
	}
}

func TestPageLeavesACutOffBatchForTheNextFetch(t *testing.T) {
	first, second := wire(at(0), "a", "b"), wire(at(2), "c")
	for n := range len(second) {
		page := NewRawPage(slices.Concat(first, second[:n]), 0)
		if got := values(drain(page)); got != "a b" || page.NextOffset() != 2 || page.Err() != nil {
			t.Fatalf("cut at %d: read %q, next %d, %v", n, got, page.NextOffset(), page.Err())
		}
	}
	wantError(t, NewRawPage(first[:len(first)-1], 0).Err(), ErrCorrupt)
}

func TestPageStopsAtADamagedBatch(t *testing.T) {
	first, second := wire(at(0), "a", "b"), wire(at(2), "c")
	for bit := atMagic * 8; bit < len(second)*8; bit++ {
		data := slices.Concat(first, second, wire(at(3), "d"))
		data[len(first)+bit/8] ^= 1 << (bit % 8)
		page := NewRawPage(data, 0)
		if got := values(drain(page)); got != "a b" || page.NextOffset() != 2 || !errors.Is(page.Err(), ErrCorrupt) {
			t.Fatalf("bit %d: read %q, next %d, %v", bit, got, page.NextOffset(), page.Err())
		}
	}
}

func TestRecordTimes(t *testing.T) {
	for want, h := range map[[2]int64]kmsg.RecordBatch{
		{5e6, 6e6}:                         {FirstTimestamp: 5, MaxTimestamp: 9},
		{9e6, 9e6}:                         {FirstTimestamp: 5, MaxTimestamp: 9, Attributes: logAppendTime},
		{0, 0}:                             {FirstTimestamp: -1},
		{9223372036854e6, 9223372036854e6}: {FirstTimestamp: 1_700_000_000_000_000}, // microseconds by mistake
	} {
		if r := drain(NewRawPage(wire(h, "a", "b"), 0)); [2]int64{r[0].Time, r[1].Time} != want {
			t.Errorf("the times are %d and %d, want %v", r[0].Time, r[1].Time, want)
		}
	}
}

// The sizes lie on both sides of the first buffer's, which the records must be able to fill exactly.
func TestDecompressionGrowsItsBuffer(t *testing.T) {
	for _, codec := range codecs {
		for _, size := range []int{65524, 65525, 65526, 300_000} {
			value := strings.Repeat("v", size)
			data := slices.Concat(compressed(t, codec, AppendBatch(nil, 0, messages("", value))), compressed(t, codec, wire(at(1), "z")))
			if got := drain(NewRawPage(data, 0)); values(got) != value+" z" {
				t.Errorf("%s, %d bytes: the records differ; the first's error is %v", codec, size, got[0].Err)
			}
		}
	}
}

func TestABatchOverTheLimitIsReportedAndPassed(t *testing.T) {
	if testing.Short() {
		t.Skip("compresses 64 MiB with each codec")
	}
	huge := withRecords(wire(at(0), "a", "b"), codecNone, make([]byte, maxDecompressed+1))
	for _, codec := range codecs[1:] {
		got := drain(NewRawPage(slices.Concat(compressed(t, codec, huge), wire(at(2), "c")), 0))
		if values(got) != "! c" || got[0].Offset != 1 {
			t.Fatalf("%s: read %q, from offset %d", codec, values(got), got[0].Offset)
		}
		wantError(t, got[0].Err, nil, "offsets 0 to 1")
		if codec != "zstd-stream" { // whose decoder reports an overflow in its own words
			wantError(t, got[0].Err, errTooLarge, "64 MiB")
		}
	}
}

func TestNewPageGivesItsRecords(t *testing.T) {
	page := NewPage([]Record{{Value: []byte("a")}, {Value: []byte("b"), Offset: 4}}, 6, 9)
	if got := values(drain(page)); got != "a b" || page.NextOffset() != 6 || page.End != 9 {
		t.Errorf("read %q, next %d, end %d", got, page.NextOffset(), page.End)
	}
}

func TestNextAllocatesNothing(t *testing.T) {
	var data []byte
	for i := range int64(100) {
		data = AppendBatch(data, 10*i, slices.Repeat([]Message{{Value: []byte("v"), Headers: []Header{{"h", []byte("x")}}}}, 10))
	}
	page, r := NewRawPage(data, 0), new(Record)
	allocations := testing.AllocsPerRun(9, func() {
		for range 100 {
			if !page.Next(r) || len(r.Header("h")) != 1 {
				t.Fatal("a record is missing")
			}
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations for 100 records", allocations)
	}
}

// FuzzPage checks that any bytes give rising offsets, and that resuming after any record gives
// exactly those that followed it.
func FuzzPage(f *testing.F) {
	b := AppendBatch(nil, 3, []Message{{Key: []byte("k"), Headers: []Header{{"h", []byte("x")}}}, {Value: []byte("vvvvvvvvvvvvvvvv")}})
	for _, codec := range codecs {
		f.Add(compressed(f, codec, b), true)
	}
	f.Add(slices.Concat(b, wire(at(9), "", "a"), b[:70]), false)
	f.Fuzz(func(t *testing.T, data []byte, sealed bool) {
		if sealed && len(data) >= batchHeaderSize {
			data = seal(slices.Clone(data)) // or no mutation would get past the checksum
		}
		read := func(from int64) (offsets []int64) {
			page := newPage(data, from, []abortedTransaction{{ProducerID: 1}})
			defer page.release()
			for r := (Record{}); page.Next(&r); from = r.Offset + 1 {
				r.Header("h")
				if r.Offset < from || r.Offset >= page.NextOffset() || r.Time < 0 {
					t.Fatalf("from %d, got %+v; the next offset is %d", from, r, page.NextOffset())
				}
				offsets = append(offsets, r.Offset)
			}
			return offsets
		}
		if all := read(0); len(all) > 0 {
			if i := len(all) / 2; !slices.Equal(read(all[i]+1), all[i+1:]) {
				t.Fatalf("after %d of %v came %v", all[i], all, read(all[i]+1))
			}
		}
	})
}

// BenchmarkPage checks, decompresses and walks one fetch of small records in batches of 300, about
// what fits in Java's default batch of 16 KiB.
func BenchmarkPage(b *testing.B) {
	list := smallMessages("", 18000)
	for _, codec := range codecs {
		b.Run(codec, func(b *testing.B) {
			var data []byte
			for i := 0; i < len(list); i += 300 {
				data = append(data, compressed(b, codec, AppendBatch(nil, int64(i), list[i:i+300]))...)
			}
			b.ReportAllocs()
			for b.Loop() {
				page, n, r := NewRawPage(data, 0), 0, Record{}
				for page.Next(&r) {
					n++
				}
				if n != len(list) {
					b.Fatalf("read %d records", n)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(list)), "ns/record")
		})
	}
}
