package kafka

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

func (f *fixture) fence(id string) *Producer {
	f.t.Helper()
	p, err := f.Fence(f.ctx, id)
	must(f.t, err)
	return p
}

func (f *fixture) wantMark(groupID string, want Mark) {
	f.t.Helper()
	if got, found, err := f.ReadMark(f.ctx, groupID, want.Topic, want.Partition); got != want || !found || err != nil {
		f.t.Fatalf("the mark is %+v, %v, %v; want %+v", got, found, err, want)
	}
}

func TestPartitionOfAgreesWithOtherClients(t *testing.T) {
	// From the test of murmur2 in Apache Kafka's UtilsTest.
	for key, hash := range map[string]int32{"21": -973932308, "foobar": -790332482, "abc": 479470107} {
		if got, want := PartitionOf([]byte(key), 1000), int(hash&0x7fffffff)%1000; got != want {
			t.Errorf("key %q goes to %d, want %d", key, got, want)
		}
	}
	noise := rand.NewChaCha8([32]byte{})
	for n := range 500 {
		key := make([]byte, n%40)
		_, _ = noise.Read(key)
		if got, want := PartitionOf(key, 7), (kafkago.Murmur2Balancer{}).Balance(kafkago.Message{Key: key}, 0, 1, 2, 3, 4, 5, 6); got != want {
			t.Fatalf("key %x goes to %d, want %d", key, got, want)
		}
	}
}

func TestPublishMovesTheMarkWithTheMessages(t *testing.T) {
	f := shared(t)
	topic, id := f.topic(1), testservers.Name("txn")
	if _, found, err := f.ReadMark(f.ctx, id, topic, 0); found || err != nil {
		t.Fatalf("a new group has a mark: %v, %v", found, err)
	}
	p := f.fence(id)
	var want []string
	for i := range 30 {
		list := slices.Repeat([]string{strconv.Itoa(i)}, i%3) // some transactions hold only the mark
		want = append(want, list...)
		mark := Mark{Topic: topic, Offset: int64(i), Note: fmt.Sprint("tick ", i)}
		must(t, p.Publish(f.ctx, messages(topic, list...), id, mark))
		f.wantMark(id, mark)
	}
	for i, r := range f.consume(topic, len(want)) {
		if string(r.Value) != want[i] {
			t.Fatalf("record %d is %q, want %q", i, r.Value, want[i])
		}
	}
}

func TestPublishSplitsWhatIsTooLargeForOneBatch(t *testing.T) {
	f := shared(t)
	wide, strict, id := f.topic(3), f.topic(1, "max.message.bytes=20000"), testservers.Name("txn")
	noise := rand.NewChaCha8([32]byte{})
	var list []Message
	const n = 20000
	for i := range n {
		m := Message{Topic: wide, Partition: -1, Key: strconv.AppendInt(nil, int64(i), 10), Value: make([]byte, 200), Time: time.UnixMilli(int64(n - i))}
		_, _ = noise.Read(m.Value[:100])
		list = append(list, m)
		if i%20 == 0 {
			list = append(list, Message{Topic: strict, Value: m.Value, Headers: []Header{{"i", m.Key}}})
		}
	}
	must(t, f.fence(id).Publish(f.ctx, list, id, Mark{Topic: wide}))

	last := []int{-1, -1, -1}
	for _, r := range f.consume(wide, n) {
		i, _ := strconv.Atoi(string(r.Key))
		if int(r.Partition) != PartitionOf(r.Key, 3) || i <= last[r.Partition] || r.Timestamp.UnixMilli() != int64(n-i) ||
			!bytes.Equal(r.Value, list[i+(i+19)/20].Value) {
			t.Fatalf("message %d came as %+v, after %v", i, r, last)
		}
		last[r.Partition] = i
	}
	for i, r := range f.consume(strict, n/20) {
		if len(r.Headers) != 1 || r.Headers[0].Key != "i" || string(r.Headers[0].Value) != strconv.Itoa(20*i) {
			t.Fatalf("record %d has the headers %v", i, r.Headers)
		}
	}
}

func TestAFailedPublishLeavesNothing(t *testing.T) {
	f := shared(t)
	topic, id := f.topic(1, "max.message.bytes=2000"), testservers.Name("txn")
	p := f.fence(id)
	must(t, p.Publish(f.ctx, messages(topic, "kept"), id, Mark{Topic: topic, Offset: 1}))
	large := make([]byte, 5000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(large)
	wantError(t, p.Publish(f.ctx, messages(topic, "lost", string(large)), id, Mark{Topic: topic, Offset: 2}), nil, topic, "max.message.bytes")
	wantError(t, p.Publish(f.ctx, nil, id, Mark{Topic: topic, Offset: 3}), nil, "max.message.bytes")

	p = f.fence(id)
	f.wantMark(id, Mark{Topic: topic, Offset: 1})
	must(t, p.Publish(f.ctx, messages(topic, "next"), id, Mark{Topic: topic, Offset: 2}))
	if got := values(f.read(topic, 0, 6)); got != "kept next" {
		t.Errorf("read %q", got)
	}
}

func TestTheLastPartCommitsThoseBeforeIt(t *testing.T) {
	f := shared(t)
	topic, other, id := f.topic(1), f.topic(1), testservers.Name("txn")
	must(t, f.fence(id).Send(f.ctx, messages(topic, "lost")))

	p := f.fence(id)
	for round := range int64(2) {
		must(t, p.Send(f.ctx, messages(topic, "a", "b")))
		must(t, p.Send(f.ctx, append(messages(other, "x"), messages(topic, "c")...)))
		must(t, p.Publish(f.ctx, nil, id, Mark{Topic: topic, Offset: round}))
		f.wantMark(id, Mark{Topic: topic, Offset: round})
	}
	if got := values(f.read(topic, 0, 10)) + ", " + values(f.read(other, 0, 4)); got != "a b c a b c, x x" {
		t.Errorf("read %q", got)
	}
}

func TestATransactionThatWasEndedForItsAgeGetsLongerNextTime(t *testing.T) {
	f := shared(t)
	topic, id := f.topic(1), testservers.Name("txn")
	for _, c := range []struct{ age, next time.Duration }{{0, time.Minute}, {time.Minute, 4 * time.Minute}, {4 * time.Minute, longestTimeout}} {
		p := f.fence(id)
		must(t, p.Send(f.ctx, messages(topic, "slow")))
		p.began = p.began.Add(-c.age)
		f.fence(id) // to the producer, the same as a time-out
		wantError(t, p.Publish(f.ctx, nil, id, Mark{Topic: topic}), ErrFenced)
		if got := f.fence(id).timeout; got != c.next {
			t.Errorf("after a transaction of %v, the time-out is %v", c.age, got)
		}
	}
}

// The old producer is caught between each two steps of a transaction.
func TestFenceStopsTheOldProducerAtAnyStep(t *testing.T) {
	f := shared(t)
	for done := range 4 {
		topic, id := f.topic(1), testservers.Name("txn")
		old := f.fence(id)
		must(t, old.Publish(f.ctx, messages(topic, "first"), id, Mark{Topic: topic, Offset: 1}))
		deliveries, err := f.sort(f.ctx, messages(topic, "zombie"))
		must(t, err)
		deliveries[0].stamp = stamp{old.id, old.epoch, 1}
		steps := []func() error{
			func() error { return old.addPartitions(f.ctx, deliveries) },
			func() error { return f.deliver(f.ctx, id, deliveries) },
			func() error { return old.addMark(f.ctx, id, Mark{Topic: topic, Offset: 99}) },
			func() error { return needs{}.explain(old.end(f.ctx, true)) },
		}
		for _, step := range steps[:done] {
			must(t, step())
		}

		successor := f.fence(id)
		f.wantMark(id, Mark{Topic: topic, Offset: 1})
		wantError(t, steps[done](), ErrFenced)
		wantError(t, old.Publish(f.ctx, messages(topic, "zombie"), id, Mark{Topic: topic, Offset: 99}), ErrFenced, id)
		must(t, successor.Publish(f.ctx, messages(topic, "second"), id, Mark{Topic: topic, Offset: 2}))
		f.wantMark(id, Mark{Topic: topic, Offset: 2})
		if got := f.consume(topic, 2); len(got) != 2 || string(got[1].Value) != "second" {
			t.Errorf("fenced after %d steps, the second record is %q", done, got[1].Value)
		}
	}
}

func TestWriteMark(t *testing.T) {
	f := shared(t)
	topic, id := f.topic(2), testservers.Name("mark")
	for _, mark := range []Mark{{topic, 1, 7, "seven"}, {topic, 1, 0, ""}} {
		must(t, f.WriteMark(f.ctx, id, mark))
		f.wantMark(id, mark)
	}
	if _, found, err := f.ReadMark(f.ctx, id, topic, 0); found || err != nil {
		t.Errorf("the other partition has a mark: %v, %v", found, err)
	}
}

// BenchmarkPublish commits transactions of small messages, one straight after another.
func BenchmarkPublish(b *testing.B) {
	for _, n := range []int{10, 1_000_000} {
		b.Run(strconv.Itoa(n), func(b *testing.B) {
			f := shared(b)
			topic, id := f.topic(1), testservers.Name("txn")
			p, list := f.fence(id), smallMessages(topic, n)
			var took []time.Duration
			for b.Loop() {
				start := time.Now()
				must(b, p.Publish(f.ctx, list, id, Mark{Topic: topic}))
				took = append(took, time.Since(start))
			}
			slices.Sort(took)
			b.ReportMetric(took[len(took)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(took[len(took)*99/100].Seconds()*1000, "p99-ms")
		})
	}
}
