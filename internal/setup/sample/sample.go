// Package sample reads the end of a topic, and finds out what a monitor would make of it. It joins
// no group and writes nothing.
package sample

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// Limits bound a sample.
type Limits struct {
	Records int64
	Bytes   int64
	Decoded int64         // bytes of observations: a compressed record may hold thousands of series
	Time    time.Duration // after this, the sample grows no further
}

// DefaultLimits hold three reports from each of some 150,000 sources.
func DefaultLimits() Limits {
	return Limits{Records: 500_000, Bytes: 128 << 20, Decoded: 512 << 20, Time: 30 * time.Second}
}

const (
	firstRound  = 50      // records; they tell how large the others are
	firstJudged = 20_000  // fewer are quick to read, and likely to miss a rare stream,
	judgedBytes = 4 << 20 // unless they are this large
	growth      = 4
	readers     = 8
)

// Record is a committed record that owns its bytes.
type Record struct {
	schema.Record
	Broken error // set where this stands for a batch that cannot be read
}

// Sample is the latest records of each partition of a topic, with no gaps.
type Sample struct {
	Topic      string
	Partitions [][]Record
	Records    int64
	bytes      int64
	decoded    int64 // the bytes of its observations, at its latest survey
	spans      []span
}

// span is a partition's offsets: the log is [first, end), and the sample [from, end).
type span struct{ first, from, end int64 }

// Whole reports whether the sample is all that the topic holds.
func (s *Sample) Whole() bool { return s.unread() == 0 }

func (s *Sample) unread() (offsets int64) {
	for _, p := range s.spans {
		offsets += p.from - p.first
	}
	return offsets
}

// Take reads back from the topic's end in growing rounds, until enough is content, or the topic or a
// limit is spent. Its last call of enough is on the sample that it returns, unless that is empty.
func Take(ctx context.Context, client *kafka.Client, topic string, limits Limits, enough func(*Sample) bool) (*Sample, error) {
	deadline := time.Now().Add(limits.Time)
	s, err := locate(ctx, client, topic)
	if err != nil {
		return nil, err
	}
	for step := min(firstRound, limits.Records); ; {
		err := s.widen(ctx, client, step, limits.Bytes-s.bytes, deadline)
		if err != nil && !errors.Is(err, errSpent) {
			return nil, err
		}
		spent := err != nil || s.Whole() || time.Now().After(deadline)
		if s.Records == 0 { // the offsets so far were all aborted or compacted away
			if spent {
				return s, ctx.Err()
			}
			step *= growth
			continue
		}
		fewest := min(firstJudged, judgedBytes/(s.bytes/s.Records+1))
		judged := spent || s.room(limits) == 0 || s.Records >= fewest
		if judged && (enough(s) || spent || s.room(limits) == 0) { // a survey may show that there is no room
			return s, ctx.Err()
		}
		step = min(max((growth-1)*s.Records, fewest), s.room(limits))
	}
}

// room returns how many more records the limits allow, or 0 where so few would not be worth a round.
func (s *Sample) room(limits Limits) int64 {
	within := func(limit, used int64) int64 { return (limit - used) / (used/s.Records + 1) * 9 / 10 }
	room := min(limits.Records-s.Records, within(limits.Bytes, s.bytes), within(limits.Decoded, s.decoded))
	if 10*room < s.Records {
		return 0
	}
	return room
}

func locate(ctx context.Context, client *kafka.Client, topic string) (*Sample, error) {
	t, err := client.Topic(ctx, topic)
	if err != nil {
		return nil, err
	}
	s := &Sample{Topic: topic, Partitions: make([][]Record, t.Partitions), spans: make([]span, t.Partitions)}
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(readers)
	for i := range s.spans {
		g.Go(func() error {
			first, end, err := client.Offsets(ctx, topic, i)
			s.spans[i] = span{min(first, end), end, end}
			return err
		})
	}
	return s, g.Wait()
}

var errSpent = errors.New("a limit of the sample is spent")

// widen puts about so many earlier offsets before the sample. Each partition gives the same share of
// its log, so that busy and quiet ones cover about the same time.
func (s *Sample) widen(ctx context.Context, client *kafka.Client, offsets, room int64, deadline time.Time) error {
	share := min(1, float64(offsets)/float64(max(s.unread(), 1)))
	earlier, spans := make([][]Record, len(s.spans)), slices.Clone(s.spans)
	b := &budget{bytes: room, deadline: deadline}
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(readers)
	for i, p := range s.spans {
		// Two offsets at least, since the last may be a transaction's marker.
		from := max(p.first, p.from-max(int64(share*float64(p.from-p.first)), 2))
		spans[i].from = from
		g.Go(func() (err error) {
			reader := client.NewReader(s.Topic, i)
			defer reader.Close()
			earlier[i], err = read(ctx, reader, from, p.from, b)
			if errors.Is(err, kafka.ErrOutOfRange) { // retention has just taken them
				earlier[i] = nil
				spans[i] = span{p.from, p.from, p.end}
				err = nil
			}
			return err
		})
	}
	// A round that was cut short would leave a gap, so it is kept only where it is all there is.
	err := g.Wait()
	if err != nil && (!errors.Is(err, errSpent) || s.Records > 0) {
		return err
	}
	for i, records := range earlier {
		s.Records += int64(len(records))
		s.Partitions[i] = append(records, s.Partitions[i]...)
	}
	s.bytes += b.used.Load()
	if err == nil {
		s.spans = spans
	} else if s.Records == 0 {
		return fmt.Errorf("no record of topic %q came in the time allowed for a sample; check the brokers' load and this client's quota", s.Topic)
	}
	return err
}

// budget is what the readers of one round may spend between them.
type budget struct {
	bytes    int64
	deadline time.Time
	used     atomic.Int64
}

func read(ctx context.Context, reader *kafka.Reader, from, to int64, b *budget) (records []Record, err error) {
	for from < to {
		page, err := reader.Fetch(ctx, from, 200*time.Millisecond)
		if err != nil {
			return records, err
		}
		for r := new(kafka.Record); page.Next(r) && r.Offset < to; {
			records = append(records, Record{Broken: r.Err, Record: schema.Record{
				Key: bytes.Clone(r.Key), Value: bytes.Clone(r.Value), Offset: r.Offset, Time: r.Time,
				SchemaHeader: bytes.Clone(r.Header("__value_schema_id")), KeySchemaHeader: bytes.Clone(r.Header("__key_schema_id")),
			}})
			if b.used.Add(int64(len(r.Key)+len(r.Value))) > b.bytes {
				return records, errSpent
			}
			from = r.Offset + 1
		}
		if err := page.Err(); err != nil {
			return records, err
		}
		from = max(from, page.NextOffset())
		if from < to && time.Now().After(b.deadline) {
			return records, errSpent
		}
	}
	return records, nil
}

// Of returns the sample of a topic that holds just these records.
func Of(topic string, partitions ...[]Record) *Sample {
	s := &Sample{Topic: topic, Partitions: partitions}
	for _, records := range partitions {
		s.Records += int64(len(records))
	}
	return s
}
