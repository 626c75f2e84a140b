package kafka

import (
	"context"
	"fmt"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/describeconfigs"
	"github.com/segmentio/kafka-go/protocol/listoffsets"
)

// Topic is what the cluster says of a topic.
type Topic struct {
	Partitions int
	// ID is Kafka's topic id, which changes when a topic is deleted and made again. It is empty
	// on clusters before Kafka 2.8.
	ID string
}

// Topic asks the cluster, never a cache, and never creates the topic.
func (c *Client) Topic(ctx context.Context, name string) (Topic, error) {
	var l *layout
	err := retry(ctx, func() (err error) {
		l, err = c.lookUp(ctx, name)
		return err
	})
	if err != nil {
		return Topic{}, fmt.Errorf("topic %q: %w", name, needs{topicOp: "Describe", topic: name}.explain(err))
	}
	return l.topic(), nil
}

// TopicConfig returns the topic's settings, the broker's defaults included.
func (c *Client) TopicConfig(ctx context.Context, name string) (map[string]string, error) {
	req := &describeconfigs.Request{Resources: []describeconfigs.RequestResource{
		{ResourceType: int8(kafkago.ResourceTypeTopic), ResourceName: name},
	}}
	config := map[string]string{}
	// Any broker can answer, but a leader is sure to have heard of a topic that is new.
	err := c.onLeader(ctx, name, 0, 0, func(cn *conn, _ *layout) error {
		res, err := send[*describeconfigs.Response](cn, req)
		if err != nil {
			return err
		}
		r, err := only(res.Resources)
		if err != nil {
			return err
		}
		for _, entry := range r.ConfigEntries {
			config[entry.ConfigName] = entry.ConfigValue
		}
		return refused(r.ErrorCode, "")
	})
	if err != nil {
		return nil, fmt.Errorf("reading the settings of topic %q: %w", name, needs{topicOp: "DescribeConfigs", topic: name}.explain(err))
	}
	return config, nil
}

// The timestamps that ListOffsets takes for the two ends of a log.
const (
	latest   = -1
	earliest = -2
)

const readCommitted = 1 // the isolation level

// Offsets returns the partition's first offset and its last stable offset, which is where a
// read_committed reader stops.
func (c *Client) Offsets(ctx context.Context, topic string, partition int) (first, end int64, err error) {
	first, err = c.listOffset(ctx, topic, partition, earliest)
	if err != nil {
		return 0, 0, err
	}
	end, err = c.listOffset(ctx, topic, partition, latest)
	if err != nil {
		return 0, 0, err
	}
	return first, end, nil
}

// OffsetAt returns the offset of the first record whose timestamp is t or later, or the last
// stable offset if there is none.
func (c *Client) OffsetAt(ctx context.Context, topic string, partition int, t time.Time) (int64, error) {
	// The end is read first, or a record written between the two requests would be passed over.
	end, err := c.listOffset(ctx, topic, partition, latest)
	if err != nil {
		return 0, err
	}
	offset, err := c.listOffset(ctx, topic, partition, max(t.UnixMilli(), 0))
	if err != nil || offset >= 0 {
		return offset, err
	}
	return end, nil
}

func (c *Client) listOffset(ctx context.Context, topic string, partition int, timestamp int64) (offset int64, err error) {
	req := &listoffsets.Request{ReplicaID: -1, IsolationLevel: readCommitted, Topics: []listoffsets.RequestTopic{{
		Topic:      topic,
		Partitions: []listoffsets.RequestPartition{{Partition: int32(partition), CurrentLeaderEpoch: -1, Timestamp: timestamp}},
	}}}
	err = c.onLeader(ctx, topic, partition, 0, func(cn *conn, _ *layout) error {
		res, err := send[*listoffsets.Response](cn, req)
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
		offset = p.Offset
		return refused(p.ErrorCode, "")
	})
	if err != nil {
		return 0, fmt.Errorf("finding an offset in topic %q, partition %d: %w", topic, partition, needs{topicOp: "Describe", topic: topic}.explain(err))
	}
	return offset, nil
}
