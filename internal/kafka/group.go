package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	defaultSessionTimeout = 10 * time.Second
	leaveTimeout          = 2 * time.Second
	// leaveVersion is the last that is about one member, with one error code.
	leaveVersion = 2
	// maxInterval is the longest time between two looks at the topics.
	maxInterval = 2 * time.Second
	// maxHeartbeat keeps rebalances quick under a long session: members hear of one by heartbeat.
	maxHeartbeat = 500 * time.Millisecond
	// complainEvery keeps a long outage to a few lines of the log.
	complainEvery = 30 * time.Second
)

// GroupOptions describes a member of a consumer group.
type GroupOptions struct {
	ID     string
	Topics []string // one that does not exist is taken up when it appears
	// SessionTimeout is how long the group waits for a silent member; zero for ten seconds.
	// Heartbeats, and checks for new partitions, come at least five times as often.
	SessionTimeout time.Duration
	Logger         *slog.Logger // nil for none
}

// Group is one member of a consumer group. Membership spreads the work but fences nothing: for a
// moment, two members can both believe that they have a partition.
type Group struct {
	client    *Client
	options   GroupOptions
	interval  time.Duration
	balancer  sticky
	ownership ownership

	stop    context.CancelFunc
	stopped chan struct{}

	mu        sync.Mutex
	as        membership // of the latest generation
	complaint time.Time  // when the log was last told of a failure; zero once that is over
}

type membership struct {
	generation int32
	member     string
}

// Join keeps a member in the group until Close is called or ctx ends, rejoining after any failure.
//
// It calls assigned with the member's partitions, by topic, at each new generation. Nothing is
// revoked between generations, so that work can go on through a rebalance. It calls assigned(nil)
// once the member has been expelled, or has been out of touch for longer than the session time-out.
// The calls come one at a time, and none comes after Close has returned.
func (c *Client) Join(ctx context.Context, o GroupOptions, assigned func(map[string][]int)) *Group {
	o.SessionTimeout = cmp.Or(o.SessionTimeout, defaultSessionTimeout)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler)).With("group", o.ID)
	ctx, stop := context.WithCancel(ctx)
	g := &Group{client: c, options: o, interval: min(o.SessionTimeout/5, maxInterval), stop: stop, stopped: make(chan struct{})}
	// A rebalance can wait a whole session for a dead member, which must not cost the others theirs.
	g.ownership = ownership{assigned: assigned, grace: o.SessionTimeout + g.interval, logger: o.Logger}
	go func() {
		defer close(g.stopped)
		defer g.ownership.close()
		for ctx.Err() == nil {
			if err := g.subscribe(ctx); err != nil && ctx.Err() == nil {
				g.complain(err)
				sleep(ctx, g.interval)
			}
		}
	}()
	return g
}

// Close leaves the group, so that the others take over without waiting for the session to end.
func (g *Group) Close() {
	g.stop()
	<-g.stopped
}

// Commit records the next offsets to read, by topic and partition, for Kafka's lag tools. It fails
// during a rebalance; the next one makes up for it.
func (g *Group) Commit(ctx context.Context, offsets map[string]map[int]int64) error {
	var marks []Mark
	for topic, partitions := range offsets {
		for partition, offset := range partitions {
			marks = append(marks, Mark{Topic: topic, Partition: partition, Offset: offset})
		}
	}
	if len(marks) == 0 {
		return nil
	}
	g.mu.Lock()
	as := g.as
	g.mu.Unlock()
	if as.member == "" {
		return fmt.Errorf("committing the offsets of group %q: not a member at present", g.options.ID)
	}
	return g.client.commit(ctx, g.options.ID, as, marks)
}

// subscribe is a member for as long as the same topics exist. kafka-go fixes a member's topics, and
// must not be given a missing one: its leader would have the broker create it, with default settings.
func (g *Group) subscribe(ctx context.Context) error {
	topics, err := g.survey(ctx)
	if err != nil {
		return err
	}
	if len(topics) == 0 {
		g.ownership.revoke()
		return fmt.Errorf("%w: %q", ErrNoTopic, g.options.Topics)
	}
	g.balancer.saw(topics)
	names := g.balancer.topics()
	for _, name := range g.options.Topics {
		if _, exists := topics[name]; !exists {
			g.options.Logger.Warn("a topic does not exist; it is taken up when it appears", "topic", name)
		}
	}

	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	cg, err := kafkago.NewConsumerGroup(kafkago.ConsumerGroupConfig{
		ID:                g.options.ID,
		Brokers:           []string{theCoordinator},
		Dialer:            &kafkago.Dialer{ClientID: g.client.id, DialFunc: g.client.groupDialer(ctx, g.options.ID)},
		Topics:            names,
		GroupBalancers:    []kafkago.GroupBalancer{&g.balancer},
		HeartbeatInterval: min(g.interval, maxHeartbeat),
		SessionTimeout:    g.options.SessionTimeout,
		RebalanceTimeout:  g.options.SessionTimeout,
		JoinGroupBackoff:  min(g.interval, 500*time.Millisecond),
		Timeout:           max(g.options.SessionTimeout/2, 2*time.Second),
	})
	if err != nil {
		return err
	}
	defer func() {
		// kafka-go would wait out a pending join, and then not always leave.
		hangUp()
		_ = cg.Close()
		g.leave(ctx)
	}()

	for {
		gen, err := cg.Next(ctx)
		if err == nil {
			g.attend(ctx, gen)
		} else if ctx.Err() == nil {
			g.joinFailed(err)
			if topics, err := g.survey(ctx); err == nil {
				g.balancer.saw(topics)
			}
		}
		if ctx.Err() != nil || !slices.Equal(names, g.balancer.topics()) {
			return nil
		}
	}
}

func (g *Group) joinFailed(err error) {
	if d, ok := errors.AsType[dialError](err); ok {
		err = d.error
	}
	switch codeOf(err) {
	case kafkago.RebalanceInProgress:
	case kafkago.UnknownMemberId:
		g.ownership.revoke()
	case kafkago.InvalidSessionTimeout:
		g.complain(fmt.Errorf("the broker refuses a session time-out of %v; see its group.min.session.timeout.ms and group.max.session.timeout.ms", g.options.SessionTimeout))
	case kafkago.InconsistentGroupProtocol:
		g.complain(errors.New("another application is using this group id; choose a different one"))
	default:
		if !isBrief(err) {
			g.complain(needs{groupOp: "Read", group: g.options.ID, topicOp: "Describe", topic: strings.Join(g.options.Topics, ", ")}.explain(err))
		}
	}
}

// attend announces the generation and returns when it is over, ending it if a topic changes.
func (g *Group) attend(ctx context.Context, gen *kafkago.Generation) {
	owned := map[string][]int{}
	for topic, partitions := range gen.Assignments {
		for _, p := range partitions {
			owned[topic] = append(owned[topic], p.ID)
		}
		slices.Sort(owned[topic])
	}
	g.mu.Lock()
	g.as = membership{gen.ID, gen.MemberID}
	if !g.complaint.IsZero() {
		g.options.Logger.Info("joined the consumer group")
		g.complaint = time.Time{}
	}
	g.mu.Unlock()
	g.balancer.got(owned, gen.ID)

	ctx, end := context.WithCancel(ctx)
	gen.Start(func(generation context.Context) {
		select {
		case <-generation.Done():
			end()
		case <-ctx.Done():
		}
	})
	defer end()
	g.ownership.begin(owned)
	defer g.ownership.suspend()
	for sleep(ctx, g.interval) {
		// A failed survey is no reason to rebalance: the heartbeat decides whether we are in touch.
		if topics, err := g.survey(ctx); err == nil && g.balancer.saw(topics) {
			return
		}
	}
}

// survey returns those of the member's topics that exist.
func (g *Group) survey(ctx context.Context) (map[string]claimedTopic, error) {
	topics := map[string]claimedTopic{}
	for _, name := range g.options.Topics {
		t, err := g.client.Topic(ctx, name)
		if err == nil {
			topics[name] = claimedTopic(t)
		} else if !errors.Is(err, ErrNoTopic) {
			return nil, err
		}
	}
	return topics, nil
}

func (g *Group) leave(ctx context.Context) {
	g.mu.Lock()
	member := g.as.member
	g.as = membership{}
	g.mu.Unlock()
	if member == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaveTimeout)
	defer cancel()
	// kafka-go's answer has its fields out of order, so that an error code is read as a throttle time.
	req := &kmsg.LeaveGroupRequest{Group: g.options.ID, MemberID: member}
	err := g.client.onCoordinator(ctx, group(g.options.ID), func(cn *conn) error {
		res, err := ask[*kmsg.LeaveGroupResponse](cn, req, leaveVersion)
		if err != nil {
			return err
		}
		return refused(res.ErrorCode, "")
	})
	if err != nil && codeOf(err) != kafkago.UnknownMemberId {
		g.options.Logger.Warn("could not leave the consumer group; the others take over when the session times out", "error", err)
	}
}

func (g *Group) complain(err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if time.Since(g.complaint) > complainEvery {
		g.complaint = time.Now()
		g.options.Logger.Warn("cannot join the consumer group; still trying", "error", err)
	}
}

// sleep reports whether ctx outlived the delay.
func sleep(ctx context.Context, delay time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(delay):
		return true
	}
}
