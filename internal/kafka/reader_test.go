package kafka

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

func TestReaderReadsEveryCodec(t *testing.T) {
	f := shared(t)
	topic := f.topic(1)
	var want []*kgo.Record
	for _, codec := range []kgo.CompressionCodec{kgo.NoCompression(), kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()} {
		first := len(want)
		for i := range 300 {
			want = append(want, &kgo.Record{
				Key: fmt.Append(nil, "key", i), Value: bytes.Repeat([]byte{byte(i)}, 3*i),
				Timestamp: time.UnixMilli(1_700_000_000_000 - int64(i%7)*1000),
				Headers:   []kgo.RecordHeader{{Key: "n", Value: []byte("old")}, {Key: "null"}, {Key: "n", Value: fmt.Append(nil, i)}},
			})
		}
		want[first+1].Key, want[first+2].Value = nil, nil
		must(t, f.other(topic, kgo.ProducerBatchCompression(codec)).ProduceSync(f.ctx, want[first:]...).FirstErr())
	}

	got := f.read(topic, 0, int64(len(want)))
	if len(got) != len(want) {
		t.Fatalf("read %d records, want %d", len(got), len(want))
	}
	same := func(a, b []byte) bool { return bytes.Equal(a, b) && (a == nil) == (b == nil) }
	for i, r := range got {
		w := want[i]
		if r.Offset != int64(i) || !same(r.Key, w.Key) || !same(r.Value, w.Value) || r.Time != w.Timestamp.UnixNano() ||
			!same(r.Header("n"), w.Headers[2].Value) || r.Header("absent") != nil {
			t.Fatalf("record %d is %+v, want %+v", i, r, w)
		}
	}
}

// A topic with a codec of its own has the broker compress, so these are Java's framings.
func TestReaderReadsWhatTheBrokerCompressed(t *testing.T) {
	f := shared(t)
	for _, codec := range []string{"gzip", "snappy", "lz4", "zstd"} {
		topic := f.topic(1, "compression.type="+codec)
		var list []string
		for i := range 30000 {
			list = append(list, strconv.Itoa(i))
		}
		must(t, f.other(topic, kgo.ProducerBatchCompression(kgo.NoCompression())).ProduceSync(f.ctx, kgo.StringRecord("first")).FirstErr())
		must(t, f.Produce(f.ctx, messages(topic, list...)))
		if values(f.read(topic, 0, 30001)) != "first "+strings.Join(list, " ") {
			t.Errorf("%s: the records differ", codec)
		}
	}
}

func TestReaderUsesLogAppendTime(t *testing.T) {
	f := shared(t)
	topic := f.topic(1, "message.timestamp.type=LogAppendTime")
	must(t, f.Produce(f.ctx, []Message{{Topic: topic, Time: time.Unix(1, 0)}, {Topic: topic, Time: time.Unix(2, 0)}}))
	want := f.consume(topic, 2)
	for i, r := range f.read(topic, 0, 2) {
		if r.Time != want[i].Timestamp.UnixNano() || (f.real && r.Time < 3e9) {
			t.Errorf("record %d has time %d, want %v", i, r.Time, want[i].Timestamp)
		}
	}
}

// Three producers interleave transactions. From every offset, the reader gives exactly the
// committed records.
func TestReaderSkipsAbortedRecordsAndMarkers(t *testing.T) {
	f := shared(t)
	topic := f.topic(1)
	rng := rand.New(rand.NewPCG(1, 2))
	type producer struct {
		*kgo.Client
		open []int64
	}
	var producers [3]producer
	for i := range producers {
		producers[i].Client = f.other(topic, kgo.TransactionalID(testservers.Name("txn")))
	}
	plain := f.other(topic)
	committed := map[int64]bool{}
	var end int64
	write := func(c *kgo.Client) int64 {
		r := kgo.StringRecord("x")
		must(t, c.ProduceSync(f.ctx, r).FirstErr())
		end++
		return r.Offset
	}
	finish := func(p *producer, commit bool) {
		must(t, p.EndTransaction(f.ctx, kgo.TransactionEndTry(commit)))
		for _, offset := range p.open {
			committed[offset] = commit
		}
		p.open = nil
		end++ // the marker
	}
	for range 80 {
		switch p := &producers[rng.IntN(3)]; {
		case rng.IntN(8) == 0:
			committed[write(plain)] = true
		case len(p.open) > 0 && rng.IntN(2) == 0:
			finish(p, rng.IntN(2) == 0)
		default:
			if len(p.open) == 0 {
				must(t, p.BeginTransaction())
			}
			p.open = append(p.open, write(p.Client))
		}
	}
	for i := range producers {
		if len(producers[i].open) > 0 {
			finish(&producers[i], false)
		}
	}

	for from := range end {
		var got, want []int64
		for _, r := range f.read(topic, from, end) {
			got = append(got, r.Offset)
		}
		for offset := from; offset < end; offset++ {
			if committed[offset] {
				want = append(want, offset)
			}
		}
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Fatalf("from offset %d, read %v, want %v", from, got, want)
		}
	}
}

func TestReaderStopsAtAnOpenTransaction(t *testing.T) {
	f := shared(t)
	topic := f.topic(1)
	must(t, f.Produce(f.ctx, messages(topic, "before")))
	other := f.other(topic, kgo.TransactionalID(testservers.Name("txn")))
	must(t, other.BeginTransaction())
	must(t, other.ProduceSync(f.ctx, kgo.StringRecord("open")).FirstErr())
	must(t, f.Produce(f.ctx, messages(topic, "after")))

	r := f.NewReader(topic, 0)
	defer r.Close()
	page, err := r.Fetch(f.ctx, 0, 0)
	must(t, err)
	if got := values(drain(page)); got != "before" || page.NextOffset() != 1 || page.End != 1 || page.HighWatermark != 3 {
		t.Errorf("read %q, next %d, end %d, high watermark %d", got, page.NextOffset(), page.End, page.HighWatermark)
	}
	if _, end, err := f.Offsets(f.ctx, topic, 0); end != 1 || err != nil {
		t.Errorf("the end is %d, %v; want the last stable offset", end, err)
	}
	must(t, other.EndTransaction(f.ctx, kgo.TryCommit))
	if got := values(f.read(topic, 1, 4)); got != "open after" {
		t.Errorf("after the commit, read %q", got)
	}
}

func TestReaderWorksThroughABacklogAndCanSeek(t *testing.T) {
	f := shared(t)
	topic := f.topic(1)
	const n = 6000
	noise := rand.NewChaCha8([32]byte{})
	list := make([]Message, n)
	for i := range list {
		list[i] = Message{Topic: topic, Value: make([]byte, 1000)}
		_, _ = noise.Read(list[i].Value)
	}
	for i := 0; i < n; i += 300 { // batches that do not divide a fetch, so that the last is cut off
		must(t, f.Produce(f.ctx, list[i:i+300]))
	}
	r := f.NewReader(topic, 0)
	defer r.Close()
	offset, seeks := int64(0), map[int]int64{1: 4321, 2: 17}
	for fetch := 0; offset < n; fetch++ {
		if to, ok := seeks[fetch]; ok {
			offset = to
		}
		page, err := r.Fetch(f.ctx, offset, 0)
		must(t, err)
		if fetch == 0 && r.ahead == nil {
			t.Error("no fetch is under way during a backlog")
		}
		for record := (Record{}); page.Next(&record); offset++ {
			if record.Offset != offset || !bytes.Equal(record.Value, list[offset].Value) {
				t.Fatalf("at offset %d, got the wrong record, of offset %d", offset, record.Offset)
			}
		}
		if page.NextOffset() != offset {
			t.Fatalf("the next offset is %d, want %d", page.NextOffset(), offset)
		}
	}
	if r.ahead != nil {
		t.Error("a fetch is under way at the end of the log")
	}
}

func TestALongPollBlocksNothingAndCanBeCancelled(t *testing.T) {
	f := shared(t)
	topic := f.topic(2)
	poll := func(ctx context.Context, partition int) <-chan string {
		result := make(chan string, 1)
		go func() {
			r := f.NewReader(topic, partition)
			defer r.Close()
			if page, err := r.Fetch(ctx, 0, time.Hour); err != nil {
				result <- err.Error()
			} else {
				result <- values(drain(page))
			}
		}()
		return result
	}
	ctx, cancel := context.WithCancel(f.ctx)
	defer cancel()
	busy, quiet := poll(f.ctx, 0), poll(ctx, 1)
	must(t, f.Produce(f.ctx, messages(topic, "wake")))
	if got := <-busy; got != "wake" {
		t.Errorf("the busy partition gave %q", got)
	}
	cancel()
	if got := <-quiet; !strings.Contains(got, context.Canceled.Error()) {
		t.Errorf("the quiet partition gave %q", got)
	}
}

func TestReaderReportsWhatIsMissing(t *testing.T) {
	f := shared(t)
	topic := f.topic(1)
	must(t, f.Produce(f.ctx, messages(topic, "a", "b", "c")))
	f.admin(&kmsg.DeleteRecordsRequest{TimeoutMillis: 10000, Topics: []kmsg.DeleteRecordsRequestTopic{
		{Topic: topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Offset: 2}}},
	}})
	if first, end, err := f.Offsets(f.ctx, topic, 0); first != 2 || end != 3 || err != nil {
		t.Errorf("the offsets are %d to %d, %v", first, end, err)
	}
	r := f.NewReader(topic, 0)
	defer r.Close()
	for _, offset := range []int64{1, 4} {
		_, err := r.Fetch(f.ctx, offset, 0)
		wantError(t, err, ErrOutOfRange, topic, fmt.Sprint("offset ", offset))
	}
	_, err := f.NewReader(topic, 1).Fetch(f.ctx, 0, 0)
	wantError(t, err, ErrNoTopic, "has 1 partitions")
	_, err = f.NewReader(topic+"-absent", 0).Fetch(f.ctx, 0, 0)
	wantError(t, err, ErrNoTopic)

	// An offset of the old topic must not be served in silence from the new one.
	f.deleteTopic(topic)
	other := connect(t, Options{Brokers: f.brokers})
	must(t, other.EnsureTopic(f.ctx, TopicSpec{Name: topic, Partitions: 1}))
	must(t, other.Produce(f.ctx, messages(topic, "w", "x", "y", "z")))
	_, err = r.Fetch(f.ctx, 3, 0)
	wantError(t, err, ErrNoTopic, "deleted and made again")
	page, err := r.Fetch(f.ctx, 0, 0)
	must(t, err)
	if got := values(drain(page)); got != "w x y z" {
		t.Errorf("the new topic gave %q", got)
	}
}

// BenchmarkFetch reads a backlog of small records from the shared broker.
func BenchmarkFetch(b *testing.B) {
	f := shared(b)
	topic := f.topic(1)
	list := smallMessages(topic, 1_000_000)
	must(b, f.Produce(f.ctx, list))
	r := f.NewReader(topic, 0)
	defer r.Close()
	b.ReportAllocs()
	for b.Loop() {
		for offset := int64(0); offset < int64(len(list)); {
			page, err := r.Fetch(f.ctx, offset, 0)
			must(b, err)
			var record Record
			for page.Next(&record) {
				offset = record.Offset + 1
			}
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(list)), "ns/record")
}
