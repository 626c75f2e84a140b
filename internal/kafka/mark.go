package kafka

import (
	"context"
	"fmt"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/describegroups"
	"github.com/segmentio/kafka-go/protocol/offsetcommit"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// noGeneration commits from outside a group, which the broker allows while it has no members.
	noGeneration = -1
	// offsetFetchVersion is the first that can refuse to answer while a commit is pending.
	offsetFetchVersion = 7
)

// Mark is a committed offset that records how far something has got. Like any committed offset it
// expires, by default seven days after it was last written, and goes when its topic is deleted.
type Mark struct {
	Topic     string
	Partition int
	Offset    int64
	Note      string // the offset's metadata; brokers take 4,096 bytes by default
}

// ReadMark returns the group's mark for the partition. It waits, briefly, for a transaction that is
// changing the mark to end, so it never returns one older than the last successful Publish.
func (c *Client) ReadMark(ctx context.Context, groupID, topic string, partition int) (mark Mark, found bool, err error) {
	return c.readMark(ctx, groupID, topic, partition, true)
}

// PeekMark is ReadMark without the wait, so the mark may be the one before the last.
func (c *Client) PeekMark(ctx context.Context, groupID, topic string, partition int) (mark Mark, found bool, err error) {
	return c.readMark(ctx, groupID, topic, partition, false)
}

func (c *Client) readMark(ctx context.Context, groupID, topic string, partition int, stable bool) (mark Mark, found bool, err error) {
	req := kmsg.NewPtrOffsetFetchRequest()
	req.Group, req.RequireStable = groupID, stable
	req.Topics = []kmsg.OffsetFetchRequestTopic{{Topic: topic, Partitions: []int32{int32(partition)}}}
	var p kmsg.OffsetFetchResponseTopicPartition
	err = c.onCoordinator(ctx, group(groupID), func(cn *conn) error {
		res, err := ask[*kmsg.OffsetFetchResponse](cn, req, offsetFetchVersion)
		if err != nil {
			return err
		}
		p.Offset = -1
		if code := kafkago.Error(res.ErrorCode); code == kafkago.GroupIdNotFound {
			return nil
		} else if code != 0 {
			return &refusal{code: code}
		}
		t, err := only(res.Topics)
		if err != nil {
			return err
		}
		p, err = only(t.Partitions)
		if err != nil {
			return err
		}
		return refused(p.ErrorCode, "")
	})
	if err != nil {
		n := needs{topicOp: "Describe", topic: topic, groupOp: "Describe", group: groupID}
		return Mark{}, false, fmt.Errorf("reading the offset of group %q in topic %q: %w", groupID, topic, n.explain(err))
	}
	if p.Offset < 0 {
		return Mark{}, false, nil
	}
	mark = Mark{Topic: topic, Partition: partition, Offset: p.Offset}
	if p.Metadata != nil {
		mark.Note = *p.Metadata
	}
	return mark, true, nil
}

// WriteMark commits the mark outside any transaction, so nothing fences it. The group must have no
// members.
func (c *Client) WriteMark(ctx context.Context, groupID string, mark Mark) error {
	return c.commit(ctx, groupID, membership{generation: noGeneration}, []Mark{mark})
}

func (c *Client) commit(ctx context.Context, groupID string, as membership, marks []Mark) error {
	partitions := map[string][]offsetcommit.RequestPartition{}
	for _, m := range marks {
		partitions[m.Topic] = append(partitions[m.Topic], offsetcommit.RequestPartition{
			PartitionIndex: int32(m.Partition), CommittedOffset: m.Offset, CommittedLeaderEpoch: -1, CommittedMetadata: m.Note,
		})
	}
	req := &offsetcommit.Request{GroupID: groupID, GenerationID: as.generation, MemberID: as.member, RetentionTimeMs: -1}
	for topic, list := range partitions {
		req.Topics = append(req.Topics, offsetcommit.RequestTopic{Name: topic, Partitions: list})
	}
	n := needs{topicOp: "Read", groupOp: "Read", group: groupID}
	err := c.onCoordinator(ctx, group(groupID), func(cn *conn) error {
		res, err := send[*offsetcommit.Response](cn, req)
		if err != nil {
			return err
		}
		for _, t := range res.Topics {
			for _, p := range t.Partitions {
				if p.ErrorCode != 0 {
					n.topic = t.Name
					return refused(p.ErrorCode, "")
				}
			}
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("committing the offsets of group %q: %w", groupID, n.explain(err))
	}
	return nil
}

// Members returns how many members the group has; none if it does not exist.
func (c *Client) Members(ctx context.Context, groupID string) (members int, err error) {
	err = c.onCoordinator(ctx, group(groupID), func(cn *conn) error {
		res, err := send[*describegroups.Response](cn, &describegroups.Request{Groups: []string{groupID}})
		if err != nil {
			return err
		}
		g, err := only(res.Groups)
		if err != nil {
			return err
		}
		members = len(g.Members)
		return refused(g.ErrorCode, "")
	})
	if err != nil && codeOf(err) != kafkago.GroupIdNotFound {
		return 0, fmt.Errorf("describing group %q: %w", groupID, needs{groupOp: "Describe", group: groupID}.explain(err))
	}
	return members, nil
}
