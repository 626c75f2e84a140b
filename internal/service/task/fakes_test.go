package task

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// servers is a Kafka, a Redis and a clock, all in memory and without goroutines.
type servers struct {
	random *rand.Rand
	now    time.Time

	topics map[string]*fakeTopic
	marks  map[markKey]kafka.Mark
	epochs map[string]int

	marksBefore map[markKey]kafka.Mark
	hiddenUntil time.Time // an open transaction hides the evidence topic's new records until then
	hiddenFrom  int64

	noLeaderEpochs bool
	withholdsID    func() bool // whether the broker that answers gives topics no id; nil for never

	redis     redisData
	backups   []redisData
	redisDown bool
	serial    int
	loads     int
}

type fakeTopic struct {
	id         string
	partitions []*fakePartition
}

type fakePartition struct {
	records    []kafka.Record
	first, end int64
	elections  []int64 // the offset at which each leader epoch ends
}

// truncate loses the records from the offset on, as an unclean election does.
func (p *fakePartition) truncate(offset int64) {
	p.records = slices.DeleteFunc(slices.Clone(p.records), func(r kafka.Record) bool { return r.Offset >= offset })
	p.end = offset
	p.elections = append(p.elections, offset)
	for epoch, end := range p.elections {
		p.elections[epoch] = min(end, offset)
	}
}

func (p *fakePartition) spans(from, to int64) (spans []kafka.Span) {
	epoch, _ := slices.BinarySearch(p.elections, from+1)
	for ; from < to; epoch++ {
		end := to
		if epoch < len(p.elections) {
			end = min(to, p.elections[epoch])
		}
		spans = append(spans, kafka.Span{Epoch: int32(epoch), From: from, To: end})
		from = end
	}
	return spans
}

func (p *fakePartition) verify(read kafka.Span) error {
	if read.Epoch < 0 || int(read.Epoch) >= len(p.elections) || p.elections[read.Epoch] >= read.To {
		return nil
	}
	end := p.elections[read.Epoch]
	return &kafka.Truncation{Kept: kafka.Span{Epoch: read.Epoch, From: min(read.From, end), To: end}}
}

type markKey struct {
	group, topic string
	partition    int
}

func newServers(random *rand.Rand) *servers {
	s := &servers{
		random: random, now: time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC),
		topics: map[string]*fakeTopic{}, marks: map[markKey]kafka.Mark{}, epochs: map[string]int{},
		marksBefore: map[markKey]kafka.Mark{},
	}
	s.flushRedis()
	return s
}

// createTopic replaces any topic of that name, whose committed offsets go with it.
func (s *servers) createTopic(name string, partitions int) {
	s.serial++
	s.topics[name] = &fakeTopic{id: fmt.Sprint("id-", s.serial)}
	for range partitions {
		s.topics[name].partitions = append(s.topics[name].partitions, &fakePartition{})
	}
	maps.DeleteFunc(s.marks, func(key markKey, _ kafka.Mark) bool { return key.topic == name })
	maps.DeleteFunc(s.marksBefore, func(key markKey, _ kafka.Mark) bool { return key.topic == name })
}

func (s *servers) append(m kafka.Message) {
	p := s.topics[m.Topic].partitions[max(m.Partition, 0)]
	p.records = append(p.records, kafka.Record{Key: slices.Clone(m.Key), Value: slices.Clone(m.Value), Offset: p.end})
	p.end += 1 + int64(s.random.IntN(8)/7) // transaction markers leave gaps
}

func (s *servers) values(topic string) (values []string) {
	for _, p := range s.topics[topic].partitions {
		for _, r := range p.records {
			values = append(values, string(r.Value))
		}
	}
	return values
}

// connection is one task's way to the servers. Every call is an effect: the task can be stopped,
// for a while or for good, before it and after it, and it can fail before or after it has happened.
type connection struct {
	*servers
	yield    func()
	failures func() float64 // the chance of each kind of failure
}

var errNetwork = errors.New("the connection broke")

func (c connection) effect(do func() error) error {
	c.yield()
	if c.random.Float64() < c.failures() {
		return errNetwork
	}
	err := do()
	c.yield()
	if c.random.Float64() < c.failures() {
		return errNetwork // the acknowledgement is lost
	}
	return err
}

func (c connection) Topic(_ context.Context, name string) (topic kafka.Topic, err error) {
	err = c.effect(func() error {
		topic = kafka.Topic{Partitions: len(c.topics[name].partitions), ID: c.topics[name].id}
		if c.withholdsID != nil && c.withholdsID() {
			topic.ID = ""
		}
		return nil
	})
	return topic, err
}

func (c connection) Offsets(_ context.Context, topic string, partition int) (first, end int64, err error) {
	err = c.effect(func() error {
		p := c.topics[topic].partitions[partition]
		first, end = p.first, p.end
		return nil
	})
	return first, end, err
}

func (connection) OffsetAt(context.Context, string, int, time.Time) (int64, error) {
	return 0, errors.New("the fake log has no timestamps")
}

func (c connection) ReadMark(_ context.Context, group, topic string, partition int) (mark kafka.Mark, found bool, err error) {
	err = c.effect(func() error {
		mark, found = c.marks[markKey{group, topic, partition}]
		return nil
	})
	return mark, found && err == nil, err
}

// PeekMark may miss the last transaction, whose end the group's coordinator hears of late.
func (c connection) PeekMark(ctx context.Context, group, topic string, partition int) (kafka.Mark, bool, error) {
	mark, found, err := c.ReadMark(ctx, group, topic, partition)
	if before, known := c.marksBefore[markKey{group, topic, partition}]; found && known && c.random.IntN(4) == 0 {
		mark = before
	}
	return mark, found, err
}

func (c connection) Verify(_ context.Context, topic string, partition int, read kafka.Span) error {
	return c.effect(func() error { return c.topics[topic].partitions[partition].verify(read) })
}

type fakeReader struct {
	connection
	topic     string
	partition int
}

func (c connection) NewReader(topic string, partition int) Reader {
	return fakeReader{c, topic, partition}
}

func (fakeReader) Close() {}

func (r fakeReader) Fetch(ctx context.Context, offset int64, wait time.Duration) (*kafka.Page, error) {
	return r.FetchAfter(ctx, kafka.Span{}, offset, wait)
}

func (r fakeReader) FetchAfter(_ context.Context, read kafka.Span, offset int64, _ time.Duration) (page *kafka.Page, err error) {
	err = r.effect(func() error {
		p := r.topics[r.topic].partitions[r.partition]
		if err := p.verify(read); err != nil {
			return err
		}
		if offset < p.first || offset > p.end {
			return kafka.ErrOutOfRange
		}
		if r.now.Before(r.hiddenUntil) && strings.HasSuffix(r.topic, "evidence") && offset >= r.hiddenFrom {
			page = kafka.NewPage(nil, offset, offset)
			page.HighWatermark = p.end
			return nil
		}
		from, _ := slices.BinarySearchFunc(p.records, offset, func(r kafka.Record, offset int64) int { return int(r.Offset - offset) })
		to, next := from+1+r.random.IntN(25), p.end
		if to < len(p.records) {
			next = p.records[to].Offset
		}
		page = kafka.NewPage(p.records[from:min(to, len(p.records))], next, p.end)
		if !r.noLeaderEpochs {
			page.Spans = p.spans(offset, next)
		}
		if next > offset && next%3 == 0 {
			p.elections = append(p.elections, p.end) // an ordinary change of leader, which must change nothing
		}
		return nil
	})
	return page, err
}

type fakeProducer struct {
	connection
	id    string
	epoch int
	sent  []kafka.Message // in the open transaction
}

func (c connection) Fence(_ context.Context, id string) (producer Producer, err error) {
	err = c.effect(func() error {
		c.epochs[id]++
		producer = &fakeProducer{connection: c, id: id, epoch: c.epochs[id]}
		return nil
	})
	return producer, err
}

func (p *fakeProducer) Send(_ context.Context, messages []kafka.Message) error {
	return p.effect(func() error {
		if p.epoch != p.epochs[p.id] {
			return kafka.ErrFenced
		}
		p.sent = append(p.sent, messages...)
		return nil
	})
}

func (p *fakeProducer) Publish(_ context.Context, messages []kafka.Message, group string, mark kafka.Mark) error {
	return p.effect(func() error {
		if p.epoch != p.epochs[p.id] {
			return kafka.ErrFenced
		}
		if len(mark.Note) > 4096 {
			panic("Kafka would refuse a note of this length: " + mark.Note)
		}
		for _, m := range append(p.sent, messages...) {
			p.append(m)
		}
		p.sent = nil
		key := markKey{group, mark.Topic, mark.Partition}
		if before, found := p.marks[key]; found {
			p.marksBefore[key] = before
		}
		p.marks[key] = mark
		return nil
	})
}
