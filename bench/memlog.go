//go:build linux

package main

import (
	"context"
	"errors"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

// memoryLog stands in for the broker. It holds record batches as a broker sends them, and keeps no output but the summaries.
type memoryLog struct {
	evidence string // the topic

	mu        sync.Mutex
	topics    map[string][][]fetch // by partition
	marks     map[markKey]kafka.Mark
	grown     chan struct{}  // closed at the next append
	published map[string]int // messages, by topic
}

// fetch is the batches from one offset to another.
type fetch struct {
	from, to int64
	batches  []byte
}

type markKey struct {
	topic     string
	partition int
}

func newMemoryLog(m task.Monitor, partitions int) *memoryLog {
	evidence := m.Source(task.Aggregator)
	return &memoryLog{
		evidence: evidence, marks: map[markKey]kafka.Mark{}, grown: make(chan struct{}), published: map[string]int{},
		topics: map[string][][]fetch{m.Topic: make([][]fetch, partitions), evidence: {nil}, m.Alerts(): {nil}},
	}
}

// append adds to a partition. The caller holds the lock.
func (l *memoryLog) append(topic string, partition int, fetches ...fetch) {
	l.topics[topic][partition] = append(l.topics[topic][partition], fetches...)
	close(l.grown)
	l.grown = make(chan struct{})
}

func endOf(fetches []fetch) int64 {
	if len(fetches) == 0 {
		return 0
	}
	return fetches[len(fetches)-1].to
}

func (l *memoryLog) partition(topic string, partition int) (fetches []fetch, grown chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.topics[topic][partition], l.grown
}

func (l *memoryLog) Topic(_ context.Context, name string) (kafka.Topic, error) {
	return kafka.Topic{Partitions: len(l.topics[name]), ID: name}, nil
}

func (l *memoryLog) Offsets(_ context.Context, topic string, partition int) (first, end int64, err error) {
	fetches, _ := l.partition(topic, partition)
	return 0, endOf(fetches), nil
}

func (*memoryLog) OffsetAt(context.Context, string, int, time.Time) (int64, error) {
	return 0, errors.ErrUnsupported
}

func (l *memoryLog) ReadMark(_ context.Context, _, topic string, partition int) (kafka.Mark, bool, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	mark, found := l.marks[markKey{topic, partition}]
	return mark, found, nil
}

func (l *memoryLog) PeekMark(ctx context.Context, group, topic string, partition int) (kafka.Mark, bool, error) {
	return l.ReadMark(ctx, group, topic, partition)
}

func (*memoryLog) Verify(context.Context, string, int, kafka.Span) error { return nil }

func (l *memoryLog) Fence(context.Context, string) (task.Producer, error) { return l, nil }

func (l *memoryLog) Send(_ context.Context, messages []kafka.Message) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, m := range messages {
		l.published[m.Topic]++
	}
	summaries := slices.DeleteFunc(slices.Clone(messages), func(m kafka.Message) bool { return m.Topic != l.evidence })
	if from := endOf(l.topics[l.evidence][0]); len(summaries) > 0 {
		l.append(l.evidence, 0, fetch{from, from + int64(len(summaries)), kafka.AppendBatch(nil, from, summaries)})
	}
	return nil
}

func (l *memoryLog) Publish(ctx context.Context, messages []kafka.Message, _ string, mark kafka.Mark) error {
	err := l.Send(ctx, messages)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.marks[markKey{mark.Topic, mark.Partition}] = mark
	return err
}

type memoryReader struct {
	log       *memoryLog
	topic     string
	partition int
}

func (l *memoryLog) NewReader(topic string, partition int) task.Reader {
	return memoryReader{l, topic, partition}
}

func (memoryReader) Close() {}

func (r memoryReader) FetchAfter(ctx context.Context, _ kafka.Span, offset int64, wait time.Duration) (*kafka.Page, error) {
	return r.Fetch(ctx, offset, wait)
}

func (r memoryReader) Fetch(ctx context.Context, offset int64, wait time.Duration) (*kafka.Page, error) {
	for deadline := time.After(wait); ; {
		fetches, grown := r.log.partition(r.topic, r.partition)
		if i := sort.Search(len(fetches), func(i int) bool { return fetches[i].to > offset }); i < len(fetches) {
			page := kafka.NewRawPage(fetches[i].batches, offset)
			page.End, page.HighWatermark = endOf(fetches), endOf(fetches)
			return page, nil
		}
		select {
		case <-grown:
		case <-deadline:
			return kafka.NewRawPage(nil, offset), nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
