package kafka

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// underQuota returns a client of the shared broker that has a quota, and another that has none.
func underQuota(t *testing.T, name string, value float64) (limited, free *fixture) {
	t.Helper()
	free = shared(t)
	if !free.real || testing.Short() {
		t.Skip("needs a real broker's quotas")
	}
	t.Parallel()
	id := testservers.Name("limited")
	free.admin(&kmsg.AlterClientQuotasRequest{Entries: []kmsg.AlterClientQuotasRequestEntry{{
		Entity: []kmsg.AlterClientQuotasRequestEntryEntity{{Type: "client-id", Name: &id}},
		Ops:    []kmsg.AlterClientQuotasRequestEntryOp{{Key: name, Value: value}},
	}}})
	free.until("the broker knows the quota", func() (known bool) {
		req := &kmsg.DescribeClientQuotasRequest{Components: []kmsg.DescribeClientQuotasRequestComponent{{EntityType: "client-id", Match: &id}}}
		must(t, free.onAny(free.ctx, func(cn *conn) error {
			res, err := ask[*kmsg.DescribeClientQuotasResponse](cn, req, 0)
			known = err == nil && len(res.Entries) > 0
			return err
		}))
		return known
	})
	return connect(t, Options{Brokers: free.brokers, ClientID: id}), free
}

// noise returns n messages of a kilobyte that does not compress.
func noise(topic string, n int) (list []Message) {
	for i := range n {
		m := Message{Topic: topic, Key: fmt.Append(nil, i), Value: make([]byte, 1000)}
		_, _ = rand.Read(m.Value) // it never fails
		list = append(list, m)
	}
	return list
}

func wantWarning(t *testing.T, warnings []string, most int, phrase string) {
	t.Helper()
	if len(warnings) == 0 || len(warnings) > most || !strings.Contains(warnings[0], phrase) {
		t.Errorf("the warnings are %q, want up to %d about %s", warnings, most, phrase)
	}
}

func TestAThrottleLongerThanATransactionDelaysTheNextOne(t *testing.T) {
	f, free := underQuota(t, "producer_byte_rate", 2000)
	topic, warnings := free.topic(1), f.warnings()
	p, err := f.Fence(f.ctx, topic)
	must(t, err)
	// Each of its three batches is worth minutes of the quota.
	must(t, p.Publish(f.ctx, noise(topic, 2500), topic, Mark{Topic: topic, Offset: 1}))
	if records := free.consume(topic, 2500); len(records) != 2500 {
		t.Errorf("%d records", len(records))
	}
	wantWarning(t, warnings(), 2, "producer_byte_rate")

	// What the quota does not cover goes on, and meets no muted connection.
	must(t, p.Publish(f.ctx, nil, topic, Mark{Topic: topic, Offset: 2}))
	ctx, cancel := context.WithTimeout(f.ctx, 500*time.Millisecond)
	defer cancel()
	wantError(t, p.Publish(ctx, noise(topic, 1), topic, Mark{Topic: topic, Offset: 3}), context.DeadlineExceeded, "waiting for the quota producer_byte_rate")
	page, err := f.NewReader(topic, 0).Fetch(f.ctx, 2500, 0)
	must(t, err)
	if page.HighWatermark != 2501 || page.End != 2501 {
		t.Errorf("a transaction was begun: the log ends at %d, and is stable to %d", page.HighWatermark, page.End)
	}
}

func TestAShortThrottleIsWaitedOut(t *testing.T) {
	f, free := underQuota(t, "producer_byte_rate", 20_000)
	topic, warnings := free.topic(1), f.warnings()
	must(t, f.Produce(f.ctx, noise(topic, 240))) // a broker allows ten seconds' worth at once
	end := f.throttles.end(f.remembered(topic).leaders[0], produceQuota)
	must(t, f.Produce(f.ctx, noise(topic, 1)))
	if end.IsZero() || time.Now().Before(end) {
		t.Errorf("the throttle was to end at %v", end)
	}
	wantWarning(t, warnings(), 1, "producer_byte_rate")
}

func TestAThrottledReaderReadsAllAndNeverSeemsCaughtUp(t *testing.T) {
	f, free := underQuota(t, "consumer_byte_rate", 20_000)
	topic, warnings := free.topic(1), f.warnings()
	for range 56 {
		must(t, free.Produce(free.ctx, noise(topic, 4)))
	}
	r := f.NewReader(topic, 0)
	defer r.Close()
	for offset := int64(0); offset < 224; {
		page, err := r.Fetch(f.ctx, offset, 0)
		if errors.Is(err, ErrThrottled) {
			continue
		}
		must(t, err)
		records := drain(page)
		if len(records) == 0 || records[0].Offset != offset {
			t.Fatalf("%d records came from offset %d", len(records), offset)
		}
		offset = page.NextOffset()
	}
	wantWarning(t, warnings(), 1, "consumer_byte_rate")
}

func TestARequestQuotaIsNamed(t *testing.T) {
	f, free := underQuota(t, "request_percentage", 0.05)
	topic, warnings := free.topic(1), f.warnings()
	f.until("it is throttled", func() bool {
		_, _, err := f.Offsets(f.ctx, topic, 0)
		must(t, err)
		return len(warnings()) > 0
	})
	_, _, err := f.Offsets(f.ctx, topic, 0)
	must(t, err)
	wantWarning(t, warnings(), 1, "quota request_percentage")
}

func TestAThrottledFetchThatListsItsPartitionIsNoEmptyPage(t *testing.T) {
	cluster := imitation(t)
	f := connect(t, Options{Brokers: cluster.ListenAddrs()})
	topic := f.topic(1)
	must(t, f.Produce(f.ctx, messages(topic, "a")))
	var throttled atomic.Int64
	cluster.ControlKey(int16(kmsg.Fetch), func(r kmsg.Request) (kmsg.Response, error, bool) {
		throttled.Store(time.Now().UnixNano())
		res := r.ResponseKind().(*kmsg.FetchResponse)
		res.ThrottleMillis = 200
		res.Topics = []kmsg.FetchResponseTopic{{Partitions: []kmsg.FetchResponseTopicPartition{{HighWatermark: -1, LastStableOffset: -1}}}}
		return res, nil, true
	})
	page, err := f.NewReader(topic, 0).Fetch(f.ctx, 0, 0)
	must(t, err)
	if got, waited := values(drain(page)), time.Since(time.Unix(0, throttled.Load())); got != "a" || waited < 200*time.Millisecond {
		t.Errorf("got %q after %v", got, waited)
	}
}

func TestAQuotaIsWarnedOfSeldom(t *testing.T) {
	var ts throttles
	start := time.Now()
	for i, c := range []struct {
		after time.Duration
		throttle
		news bool
	}{
		{0, throttle{produceQuota, time.Millisecond}, true},
		{time.Second, throttle{produceQuota, 10 * time.Second}, false},
		{time.Second, throttle{fetchQuota, time.Second}, true},
		{time.Minute, throttle{produceQuota, 2 * time.Minute}, true},
		{3 * time.Minute, throttle{produceQuota, 3 * time.Minute}, false},
		{6 * time.Minute, throttle{produceQuota, time.Second}, true},
	} {
		if news := ts.add("broker", c.throttle, start.Add(c.after)); news != c.news {
			t.Errorf("throttle %d: news is %v", i, news)
		}
	}
}

func TestAnErrorOnLeavingAGroupIsNoThrottle(t *testing.T) {
	cluster := imitation(t)
	f := connect(t, Options{Brokers: cluster.ListenAddrs()})
	cluster.ControlKey(int16(kmsg.LeaveGroup), func(r kmsg.Request) (kmsg.Response, error, bool) {
		res := r.ResponseKind().(*kmsg.LeaveGroupResponse)
		res.ErrorCode = int16(kafkago.GroupLoadInProgress)
		return res, nil, true
	})
	warnings, joined := f.warnings(), atomic.Bool{}
	g := f.Join(f.ctx, GroupOptions{ID: "g", Topics: []string{f.topic(1)}}, func(map[string][]int) { joined.Store(true) })
	f.until("it has joined", joined.Load)
	g.Close()
	if members, err := f.Members(f.ctx, "g"); members != 0 || err != nil || len(warnings()) > 0 {
		t.Errorf("%d members, error %v, warnings %q", members, err, warnings())
	}
}
