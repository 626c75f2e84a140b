package kafka

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/findcoordinator"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// patience is how long a brief condition may last before it is an error.
	patience = 10 * time.Second
	// metadataVersion is the first in which topic ids are fully supported.
	metadataVersion = 12
)

// retry calls try until it gives anything but a brief condition. The delays start at a millisecond
// and grow gently, because the commonest condition, the last transaction still ending, passes in a
// few and every delay holds up a decision.
func retry(ctx context.Context, try func() error) error {
	var start time.Time // of the condition, since the first try may have waited for a quota
	for delay := time.Millisecond; ; delay = min(delay*3/2, 250*time.Millisecond) {
		err := try()
		if start.IsZero() {
			start = time.Now()
		}
		if !isBrief(err) || time.Since(start) > patience {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(delay):
		}
	}
}

// onAny runs f on the first broker that answers.
func (c *Client) onAny(ctx context.Context, f func(*conn) error) error {
	c.mu.Lock()
	brokers := slices.Clone(c.brokers)
	c.mu.Unlock()
	var first error
	for _, addr := range brokers {
		connected := false
		err := c.with(ctx, addr, requestTimeout, func(cn *conn) error {
			connected = true
			return f(cn)
		})
		if err == nil || codeOf(err) != 0 || errors.Is(err, ErrDenied) || ctx.Err() != nil {
			return err
		}
		if connected && isClosedByPeer(err) && c.mechanism == nil && c.neverAnswered() {
			// A SASL listener tells anyone its versions, then hangs up on the first real request.
			err = fmt.Errorf("%w; check whether this listener needs SASL", err)
		}
		if first == nil {
			first = err
		}
		c.askLast(addr)
	}
	return first
}

func (c *Client) neverAnswered() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return !c.answered
}

// askLast moves a broker that failed to the end of the list, so that it delays one call only.
func (c *Client) askLast(addr string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.brokers, addr); i >= 0 {
		c.brokers = append(slices.Delete(c.brokers, i, i+1), addr)
	}
}

// metadata asks the cluster about its brokers and the given topics, creating nothing.
func (c *Client) metadata(ctx context.Context, topics ...string) (res *kmsg.MetadataResponse, addrs map[int32]string, err error) {
	req := kmsg.NewPtrMetadataRequest()
	req.Topics = make([]kmsg.MetadataRequestTopic, len(topics)) // not nil, which means all
	for i := range topics {
		req.Topics[i].Topic = &topics[i]
	}
	err = c.onAny(ctx, func(cn *conn) (err error) {
		res, err = ask[*kmsg.MetadataResponse](cn, req, metadataVersion)
		return err
	})
	if err != nil {
		return nil, nil, err
	}

	addrs = make(map[int32]string, len(res.Brokers))
	known := slices.Clone(c.seeds)
	for _, b := range res.Brokers {
		addrs[b.NodeID] = address(b.Host, b.Port)
		known = append(known, addrs[b.NodeID])
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.answered = true
	c.brokers = slices.DeleteFunc(c.brokers, func(addr string) bool { return !slices.Contains(known, addr) })
	for _, addr := range known {
		if !slices.Contains(c.brokers, addr) {
			c.brokers = append(c.brokers, addr)
		}
	}
	return res, addrs, nil
}

func address(host string, port int32) string { return net.JoinHostPort(host, strconv.Itoa(int(port))) }

// layout is where a topic's partitions were at one moment. It is never changed once made.
type layout struct {
	id      [16]byte // zero on a cluster too old to have topic ids
	leaders []string // addresses by partition; empty while a partition has no leader
	epochs  []int32  // of those leaders; -1 where the cluster has none
	asOf    time.Time
}

func (l *layout) topic() Topic {
	t := Topic{Partitions: len(l.leaders)}
	if l.id != [16]byte{} {
		t.ID = base64.RawURLEncoding.EncodeToString(l.id[:])
	}
	return t
}

// lookUp asks the cluster for a topic's layout, and remembers it.
func (c *Client) lookUp(ctx context.Context, topic string) (*layout, error) {
	res, addrs, err := c.metadata(ctx, topic)
	if err != nil {
		return nil, err
	}
	t, err := only(res.Topics)
	if err != nil {
		return nil, err
	}
	if kafkago.Error(t.ErrorCode) == kafkago.UnknownTopicOrPartition {
		return nil, ErrNoTopic
	}
	if t.ErrorCode != 0 {
		return nil, refused(t.ErrorCode, "")
	}
	if len(t.Partitions) == 0 {
		return nil, &refusal{code: kafkago.LeaderNotAvailable}
	}
	l := &layout{id: t.TopicID, leaders: make([]string, len(t.Partitions)), epochs: make([]int32, len(t.Partitions)), asOf: time.Now()}
	for _, p := range t.Partitions {
		if p.Partition >= 0 && int(p.Partition) < len(l.leaders) {
			l.leaders[p.Partition] = addrs[p.Leader]
			l.epochs[p.Partition] = p.LeaderEpoch
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.layouts[topic] = l
	return l, nil
}

// remembered returns the last layout that no failure has put in doubt, or nil.
func (c *Client) remembered(topic string) *layout {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.layouts[topic]
}

// onLeader runs f on the partition's leader, following it if it moves. wait is how long the broker
// may hold the request.
func (c *Client) onLeader(ctx context.Context, topic string, partition int, wait time.Duration, f func(*conn, *layout) error) error {
	return c.onLeaderUnder(ctx, "", topic, partition, wait, f)
}

// onLeaderUnder is onLeader for a request that has a quota of its own.
func (c *Client) onLeaderUnder(ctx context.Context, q quota, topic string, partition int, wait time.Duration, f func(*conn, *layout) error) error {
	return retry(ctx, func() (err error) {
		l := c.remembered(topic)
		if l == nil || partition >= len(l.leaders) {
			l, err = c.lookUp(ctx, topic)
			if err != nil {
				return err
			}
		}
		switch {
		case partition < 0 || partition >= len(l.leaders):
			return fmt.Errorf("%w: the topic has %d partitions", ErrNoTopic, len(l.leaders))
		case l.leaders[partition] == "":
			err = &refusal{code: kafkago.LeaderNotAvailable}
		default:
			// A broker may hold the request for what is left of its throttle, on any connection.
			var throttled time.Duration
			throttled, err = c.awaitQuota(ctx, l.leaders[partition], q)
			if err != nil {
				return err
			}
			err = c.with(ctx, l.leaders[partition], throttled+wait+requestTimeout, func(cn *conn) error { return f(cn, l) })
		}
		if putsRouteInDoubt(ctx, err) {
			c.mu.Lock()
			if c.layouts[topic] == l {
				delete(c.layouts, topic)
			}
			c.mu.Unlock()
		}
		return err
	})
}

func putsRouteInDoubt(ctx context.Context, err error) bool {
	if err == nil || errors.Is(ctx.Err(), context.Canceled) {
		return false
	}
	return codeOf(err) == 0 || hasMoved(err)
}

// coordinated is something that has a coordinator: a group or a transactional id.
type coordinated struct {
	kind kafkago.CoordinatorKeyType
	id   string
}

func group(id string) coordinated {
	return coordinated{kafkago.CoordinatorKeyTypeConsumer, id}
}

func transactional(id string) coordinated {
	return coordinated{kafkago.CoordinatorKeyTypeTransaction, id}
}

// onCoordinator runs f on the coordinator of key, following it if it moves.
func (c *Client) onCoordinator(ctx context.Context, key coordinated, f func(*conn) error) error {
	err := retry(ctx, func() error {
		addr, err := c.coordinator(ctx, key)
		if err != nil {
			return err
		}
		err = c.with(ctx, addr, requestTimeout, f)
		if putsRouteInDoubt(ctx, err) {
			c.mu.Lock()
			delete(c.coordinators, key)
			c.mu.Unlock()
		}
		return err
	})
	return c.explainNoCoordinator(ctx, err)
}

func (c *Client) coordinator(ctx context.Context, key coordinated) (string, error) {
	c.mu.Lock()
	addr := c.coordinators[key]
	c.mu.Unlock()
	if addr != "" {
		return addr, nil
	}
	return c.findCoordinator(ctx, key)
}

// findCoordinator asks the cluster, and remembers the answer.
func (c *Client) findCoordinator(ctx context.Context, key coordinated) (addr string, err error) {
	err = c.onAny(ctx, func(cn *conn) error {
		res, err := send[*findcoordinator.Response](cn, &findcoordinator.Request{Key: key.id, KeyType: int8(key.kind)})
		if err != nil {
			return err
		}
		addr = address(res.Host, res.Port)
		return refused(res.ErrorCode, res.ErrorMessage)
	})
	if err != nil {
		return "", err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.coordinators[key] = addr
	return addr, nil
}

// only returns the one entry of the answer to a request about one thing.
func only[T any](entries []T) (entry T, err error) {
	if len(entries) != 1 {
		return entry, fmt.Errorf("%w: %d entries came for one", errNotKafka, len(entries))
	}
	return entries[0], nil
}
