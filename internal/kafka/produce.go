package kafka

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/produce"
	"github.com/segmentio/kafka-go/protocol/rawproduce"
	"golang.org/x/sync/errgroup"
)

const (
	// batchBytes is under the 1 MiB that brokers accept by default, whatever compression does.
	batchBytes = 900 << 10
	// parallelWrites is how many partitions are written at once.
	parallelWrites = 8
	// partitionCountAge is how long keys may go on being placed as before partitions were added.
	partitionCountAge = 30 * time.Second
)

type topicPartition struct {
	topic     string
	partition int
}

// delivery is the messages for one partition, in order.
type delivery struct {
	topicPartition
	messages []*Message
	stamp    stamp // of the next batch
}

// Produce writes the messages outside any transaction, and waits for all in-sync replicas. After an
// error some may have been written, and a connection lost at the wrong moment can write a batch twice.
func (c *Client) Produce(ctx context.Context, messages []Message) error {
	deliveries, err := c.sort(ctx, messages)
	if err != nil {
		return err
	}
	return c.deliver(ctx, "", deliveries)
}

// sort groups the messages by partition, and checks that each partition exists.
func (c *Client) sort(ctx context.Context, messages []Message) ([]*delivery, error) {
	var (
		deliveries []*delivery
		byTopic    = map[string][]*delivery{} // then by partition
		partitions []*delivery                // of the previous message's topic
	)
	for i := range messages {
		m := &messages[i]
		if i == 0 || m.Topic != messages[i-1].Topic {
			partitions = byTopic[m.Topic]
		}
		if len(partitions) == 0 || m.Partition >= len(partitions) {
			n, err := c.partitionCount(ctx, m.Topic, m.Partition)
			if err != nil {
				return nil, fmt.Errorf("writing to topic %q: %w", m.Topic, needs{topicOp: "Write", topic: m.Topic}.explain(err))
			}
			partitions = append(partitions, make([]*delivery, max(n-len(partitions), 0))...)
			byTopic[m.Topic] = partitions
		}
		p := m.Partition
		if p < 0 {
			p = PartitionOf(m.Key, len(partitions))
		}
		if partitions[p] == nil {
			partitions[p] = &delivery{topicPartition: topicPartition{m.Topic, p}, stamp: anonymous}
			deliveries = append(deliveries, partitions[p])
		}
		partitions[p].messages = append(partitions[p].messages, m)
	}
	return deliveries, nil
}

// partitionCount returns the topic's recent number of partitions, which is more than wanted.
func (c *Client) partitionCount(ctx context.Context, topic string, wanted int) (int, error) {
	l := c.remembered(topic)
	if l == nil || wanted >= len(l.leaders) || time.Since(l.asOf) > partitionCountAge {
		err := retry(ctx, func() (err error) {
			l, err = c.lookUp(ctx, topic)
			return err
		})
		if err != nil {
			return 0, err
		}
	}
	if wanted >= len(l.leaders) {
		return 0, fmt.Errorf("%w: partition %d of %d", ErrNoTopic, wanted, len(l.leaders))
	}
	return len(l.leaders), nil
}

func (c *Client) deliver(ctx context.Context, transactionalID string, deliveries []*delivery) error {
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(parallelWrites)
	for _, d := range deliveries {
		g.Go(func() error {
			if err := c.write(ctx, transactionalID, d); err != nil {
				n := needs{topicOp: "Write", topic: d.topic, transactionalID: transactionalID}
				return fmt.Errorf("writing to topic %q, partition %d: %w", d.topic, d.partition, n.explain(err))
			}
			return nil
		})
	}
	return g.Wait()
}

var encoderPool = sync.Pool{New: func() any { return new(batchEncoder) }}

// write sends one batch at a time, so that a repeated one cannot overtake another.
func (c *Client) write(ctx context.Context, transactionalID string, d *delivery) error {
	e := encoderPool.Get().(*batchEncoder)
	defer encoderPool.Put(e)
	limit, now := batchBytes, time.Now()
	for rest := d.messages; len(rest) > 0; {
		var b batch
		var n int
		err := c.withCodec(func(codec uint16) (uint16, error) {
			b, n = e.encode(rest, limit, d.stamp, codec, now)
			return b.attributes() & codecMask, c.onLeaderUnder(ctx, produceQuota, d.topic, d.partition, 0, func(cn *conn, _ *layout) error {
				return cn.produce(transactionalID, d.topicPartition, b)
			})
		})
		switch code := codeOf(err); {
		case code == kafkago.MessageSizeTooLarge || code == kafkago.RecordListTooLarge:
			if n == 1 {
				return fmt.Errorf("%w; raise the topic's max.message.bytes to %d or more", err, len(b))
			}
			limit /= 2 // this topic takes less than the default
		case err != nil:
			return err
		default:
			rest = rest[n:]
			if d.stamp != anonymous {
				d.stamp.sequence = int32((int64(d.stamp.sequence) + int64(n)) & math.MaxInt32) // wraps to 0
			}
		}
	}
	return nil
}

func (cn *conn) produce(transactionalID string, to topicPartition, b batch) error {
	size := binary.BigEndian.AppendUint32(nil, uint32(len(b)))
	records := protocol.RawRecordSet{Reader: io.MultiReader(bytes.NewReader(size), bytes.NewReader(b))}
	res, err := send[*produce.Response](cn, &rawproduce.Request{
		TransactionalID: transactionalID,
		Acks:            int16(kafkago.RequireAll),
		Timeout:         int32(patience.Milliseconds()),
		Topics: []rawproduce.RequestTopic{{
			Topic:      to.topic,
			Partitions: []rawproduce.RequestPartition{{Partition: int32(to.partition), RecordSet: records}},
		}},
	})
	if err != nil {
		return err
	}
	t, err := only(res.Topics)
	if err != nil {
		return err
	}
	p, err := only(t.Partitions)
	if err != nil {
		return err
	}
	if len(p.RecordErrors) > 0 {
		return refused(p.ErrorCode, p.RecordErrors[0].BatchIndexErrorMessage)
	}
	return refused(p.ErrorCode, p.ErrorMessage)
}
