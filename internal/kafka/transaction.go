package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/addoffsetstotxn"
	"github.com/segmentio/kafka-go/protocol/addpartitionstotxn"
	"github.com/segmentio/kafka-go/protocol/endtxn"
	"github.com/segmentio/kafka-go/protocol/initproducerid"
	"github.com/segmentio/kafka-go/protocol/txnoffsetcommit"
	"golang.org/x/sync/errgroup"
)

// transactionTimeout is how long a producer that dies in a transaction, and is not replaced, holds
// up the read_committed consumers of the partitions that it wrote. An id gets more once it has needed more.
const (
	transactionTimeout = time.Minute
	longestTimeout     = 15 * time.Minute // that brokers allow by default
)

// operationNotAttempted is the code of the innocent partitions in a request that failed as a whole.
const operationNotAttempted = 55

// Producer is the one writer that holds a transactional id. It is for one goroutine at a time.
type Producer struct {
	client          *Client
	transactionalID string
	id              int64
	epoch           int16
	sequences       map[topicPartition]int32 // of the next batch
	failed          error                    // the first failure, after which the sequences are unknown
	timeout         time.Duration

	// Of the open transaction.
	began time.Time // zero where there is none
	added map[topicPartition]bool
}

// Fence takes the transactional id. When it returns, every earlier producer of that id can write
// nothing more, and the transaction that one had open has been committed or aborted.
func (c *Client) Fence(ctx context.Context, transactionalID string) (*Producer, error) {
	if longer, needed := c.timeouts.Load(transactionalID); needed {
		p, err := c.fence(ctx, transactionalID, longer.(time.Duration))
		if codeOf(err) != kafkago.InvalidTransactionTimeout {
			return p, err
		}
		c.warn(fmt.Sprintf("transaction %q needs more time; raise the broker's transaction.max.timeout.ms to %d", transactionalID, longer.(time.Duration).Milliseconds()))
	}
	return c.fence(ctx, transactionalID, transactionTimeout)
}

func (c *Client) fence(ctx context.Context, transactionalID string, timeout time.Duration) (*Producer, error) {
	p := &Producer{
		client: c, transactionalID: transactionalID, timeout: timeout,
		sequences: map[topicPartition]int32{}, added: map[topicPartition]bool{},
	}
	req := &initproducerid.Request{
		TransactionalID:      transactionalID,
		TransactionTimeoutMs: int32(timeout.Milliseconds()),
		ProducerID:           -1,
		ProducerEpoch:        -1,
	}
	err := p.onCoordinator(ctx, func(cn *conn) error {
		res, err := send[*initproducerid.Response](cn, req)
		if err != nil {
			return err
		}
		p.id, p.epoch = res.ProducerID, res.ProducerEpoch
		return refused(res.ErrorCode, "")
	})
	if err != nil {
		return nil, fmt.Errorf("taking transactional id %q: %w", transactionalID, needs{transactionalID: transactionalID}.explain(err))
	}
	return p, nil
}

// Send writes the messages as a part of the transaction that the next Publish commits. After an
// error nothing of it counts, and the producer is of no more use.
func (p *Producer) Send(ctx context.Context, messages []Message) error {
	return p.attempt(func() error { return p.write(ctx, messages, func(context.Context) error { return nil }) })
}

// Publish writes the messages and the group's mark in one transaction: a read_committed consumer
// sees all of it or none. After an error the outcome is unknown and the producer is of no more
// use; Fence again, then ReadMark to learn which it was.
//
// It takes four round trips in a row, as the messages travel beside the mark's two.
func (p *Producer) Publish(ctx context.Context, messages []Message, markGroup string, mark Mark) error {
	return p.attempt(func() error {
		err := p.write(ctx, messages, func(ctx context.Context) error { return p.addMark(ctx, markGroup, mark) })
		if err != nil {
			return err
		}
		if err := p.end(withinTransaction(ctx, p.began), true); err != nil {
			return fmt.Errorf("committing: %w", needs{transactionalID: p.transactionalID}.explain(err))
		}
		p.began = time.Time{}
		clear(p.added)
		return nil
	})
}

func (p *Producer) attempt(do func() error) error {
	if p.failed != nil {
		return p.failed
	}
	err := do()
	if err == nil {
		return nil
	}
	// The broker ends a transaction that outlasts its time-out, and would end each repetition of it too.
	if len(p.added) > 0 && time.Since(p.began) >= p.timeout && errors.Is(err, ErrFenced) {
		p.client.timeouts.Store(p.transactionalID, min(4*p.timeout, longestTimeout))
	}
	p.failed = fmt.Errorf("transaction %q: %w", p.transactionalID, err)
	return p.failed
}

// write adds the messages to the transaction, which it begins if need be, and does something else beside that.
func (p *Producer) write(ctx context.Context, messages []Message, beside func(context.Context) error) error {
	deliveries, err := p.client.sort(ctx, messages)
	if err != nil {
		return err
	}
	if p.began.IsZero() {
		if err := p.client.awaitLeaders(ctx, deliveries); err != nil {
			return err
		}
		p.began = time.Now()
	}
	ctx = withinTransaction(ctx, p.began)
	for _, d := range deliveries {
		d.stamp = stamp{p.id, p.epoch, p.sequences[d.topicPartition]}
	}
	if err := p.addPartitions(ctx, deliveries); err != nil {
		return err
	}
	g, both := errgroup.WithContext(ctx)
	g.Go(func() error { return p.client.deliver(both, p.transactionalID, deliveries) })
	g.Go(func() error { return beside(both) })
	if err := g.Wait(); err != nil {
		p.abort(ctx)
		return err
	}
	for _, d := range deliveries {
		p.sequences[d.topicPartition] = d.stamp.sequence
	}
	return nil
}

// abort lets consumers go on at once. If it fails, the next Fence or the time-out does the same.
func (p *Producer) abort(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = p.end(ctx, false)
}

func (p *Producer) onCoordinator(ctx context.Context, f func(*conn) error) error {
	return p.client.onCoordinator(ctx, transactional(p.transactionalID), f)
}

func (p *Producer) addPartitions(ctx context.Context, deliveries []*delivery) error {
	partitions := map[string][]int32{}
	for _, d := range deliveries {
		if !p.added[d.topicPartition] {
			p.added[d.topicPartition] = true
			partitions[d.topic] = append(partitions[d.topic], int32(d.partition))
		}
	}
	if len(partitions) == 0 {
		return nil
	}
	req := &addpartitionstotxn.Request{TransactionalID: p.transactionalID, ProducerID: p.id, ProducerEpoch: p.epoch}
	for topic, list := range partitions {
		req.Topics = append(req.Topics, addpartitionstotxn.RequestTopic{Name: topic, Partitions: list})
	}
	n := needs{topicOp: "Write", transactionalID: p.transactionalID}
	err := p.onCoordinator(ctx, func(cn *conn) error {
		res, err := send[*addpartitionstotxn.Response](cn, req)
		if err != nil {
			return err
		}
		var code int16
		for _, t := range res.Results {
			for _, r := range t.Results {
				if r.ErrorCode != 0 && (code == 0 || code == operationNotAttempted) {
					code, n.topic = r.ErrorCode, t.Name
				}
			}
		}
		return refused(code, "")
	})
	if err != nil {
		return fmt.Errorf("starting to write to topic %q: %w", cmp.Or(n.topic, deliveries[0].topic), n.explain(err))
	}
	return nil
}

func (p *Producer) addMark(ctx context.Context, markGroup string, mark Mark) error {
	add := &addoffsetstotxn.Request{TransactionalID: p.transactionalID, ProducerID: p.id, ProducerEpoch: p.epoch, GroupID: markGroup}
	commit := &txnoffsetcommit.Request{
		TransactionalID: p.transactionalID, ProducerID: p.id, ProducerEpoch: p.epoch,
		GroupID: markGroup, GenerationID: noGeneration,
		Topics: []txnoffsetcommit.RequestTopic{{Name: mark.Topic, Partitions: []txnoffsetcommit.RequestPartition{{
			Partition: int32(mark.Partition), CommittedOffset: mark.Offset, CommittedLeaderEpoch: -1, CommittedMetadata: mark.Note,
		}}}},
	}
	err := p.onCoordinator(ctx, func(cn *conn) error {
		res, err := send[*addoffsetstotxn.Response](cn, add)
		if err != nil {
			return err
		}
		return refused(res.ErrorCode, "")
	})
	if err == nil {
		err = p.client.onCoordinator(ctx, group(markGroup), func(cn *conn) error {
			res, err := send[*txnoffsetcommit.Response](cn, commit)
			if err != nil {
				return err
			}
			t, err := only(res.Topics)
			if err != nil {
				return err
			}
			r, err := only(t.Partitions)
			if err != nil {
				return err
			}
			return refused(r.ErrorCode, "")
		})
	}
	if err != nil {
		n := needs{topicOp: "Read", topic: mark.Topic, groupOp: "Read", group: markGroup, transactionalID: p.transactionalID}
		return fmt.Errorf("marking topic %q in group %q: %w", mark.Topic, markGroup, n.explain(err))
	}
	return nil
}

func (p *Producer) end(ctx context.Context, commit bool) error {
	req := &endtxn.Request{TransactionalID: p.transactionalID, ProducerID: p.id, ProducerEpoch: p.epoch, Committed: commit}
	return p.onCoordinator(ctx, func(cn *conn) error {
		res, err := send[*endtxn.Response](cn, req)
		if err != nil {
			return err
		}
		return refused(res.ErrorCode, "")
	})
}
