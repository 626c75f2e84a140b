package kafka

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// fixture is a client and its cluster. franz-go's client is the independent other party.
type fixture struct {
	*Client
	t       testing.TB
	ctx     context.Context
	brokers []string
	real    bool
}

func shared(t testing.TB) *fixture {
	s := testservers.Shared(t)
	f := connect(t, Options{Brokers: s.Brokers})
	f.real = s.RealKafka
	return f
}

func connect(t testing.TB, o Options) *fixture {
	t.Helper()
	c, err := NewClient(o)
	must(t, err)
	t.Cleanup(c.Close)
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	return &fixture{Client: c, t: t, ctx: ctx, brokers: o.Brokers}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantError checks that err is target, if that is not nil, and says each of the phrases.
func wantError(t testing.TB, err, target error, phrases ...string) {
	t.Helper()
	if err == nil || (target != nil && !errors.Is(err, target)) {
		t.Fatalf("got error %v, want %v %q", err, target, phrases)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("error %q does not say %q", err, phrase)
		}
	}
}

func (f *fixture) until(what string, done func() bool) {
	f.t.Helper()
	for !done() {
		if !sleep(f.ctx, 5*time.Millisecond) {
			f.t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// topic creates a topic with settings given as name=value.
func (f *fixture) topic(partitions int, settings ...string) string {
	f.t.Helper()
	spec := TopicSpec{Name: testservers.Name("kafka-test"), Partitions: partitions, Config: map[string]string{}}
	for _, s := range settings {
		name, value, _ := strings.Cut(s, "=")
		spec.Config[name] = value
	}
	must(f.t, f.EnsureTopic(f.ctx, spec))
	if f.real {
		f.t.Cleanup(func() { f.admin(deletion(spec.Name)) })
	}
	return spec.Name
}

func deletion(topic string) kmsg.Request {
	return &kmsg.DeleteTopicsRequest{TimeoutMillis: 10000, TopicNames: []string{topic}, Topics: []kmsg.DeleteTopicsRequestTopic{{Topic: &topic}}}
}

func (f *fixture) deleteTopic(topic string) {
	f.t.Helper()
	f.admin(deletion(topic))
	other := connect(f.t, Options{Brokers: f.brokers})
	f.until("the topic is gone", func() bool {
		_, err := other.Topic(f.ctx, topic)
		return errors.Is(err, ErrNoTopic)
	})
}

func (f *fixture) admin(req kmsg.Request) {
	f.t.Helper()
	other, err := kgo.NewClient(kgo.SeedBrokers(f.brokers...))
	must(f.t, err)
	defer other.Close()
	_, err = other.Request(context.WithoutCancel(f.ctx), req)
	must(f.t, err)
}

func (f *fixture) other(topic string, options ...kgo.Opt) *kgo.Client {
	f.t.Helper()
	other, err := kgo.NewClient(slices.Concat([]kgo.Opt{
		kgo.SeedBrokers(f.brokers...), kgo.DefaultProduceTopic(topic), kgo.MetadataMinAge(10 * time.Millisecond),
		kgo.RetryBackoffFn(func(int) time.Duration { return 10 * time.Millisecond }),
	}, options)...)
	must(f.t, err)
	f.t.Cleanup(other.Close)
	return other
}

// consume returns the topic's first n committed records, as the other party reads them.
func (f *fixture) consume(topic string, n int) (records []*kgo.Record) {
	f.t.Helper()
	other := f.other(topic, kgo.ConsumeTopics(topic), kgo.FetchIsolationLevel(kgo.ReadCommitted()), kgo.FetchMaxWait(50*time.Millisecond))
	for len(records) < n {
		fetches := other.PollFetches(f.ctx)
		must(f.t, fetches.Err())
		records = append(records, fetches.Records()...)
	}
	return records
}

// read returns copies of partition 0's records from offset until the log has reached end.
func (f *fixture) read(topic string, offset, end int64) (records []Record) {
	f.t.Helper()
	r := f.NewReader(topic, 0)
	defer r.Close()
	for offset < end {
		page, err := r.Fetch(f.ctx, offset, 100*time.Millisecond)
		must(f.t, err)
		records = append(records, drain(page)...)
		must(f.t, page.Err())
		offset = page.NextOffset()
	}
	return records
}

func drain(page *Page) (records []Record) {
	for r := (Record{}); page.Next(&r); {
		c := r
		c.Key, c.Value, c.headers = slices.Clone(r.Key), slices.Clone(r.Value), slices.Clone(r.headers)
		records = append(records, c)
	}
	return records
}

// values joins the records' values with spaces, showing an unreadable batch as "!".
func values(records []Record) string {
	var list []string
	for _, r := range records {
		if r.Err != nil {
			r.Value = []byte("!")
		}
		list = append(list, string(r.Value))
	}
	return strings.Join(list, " ")
}

func messages(topic string, values ...string) (list []Message) {
	for _, v := range values {
		list = append(list, Message{Topic: topic, Value: []byte(v)})
	}
	return list
}
