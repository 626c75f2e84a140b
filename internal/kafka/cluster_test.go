package kafka

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// A counter is published the way that decisions are, while the leader is stopped, then killed, and
// then the whole cluster goes. Each number must be read exactly once.
func TestPublishingOutlivesBrokers(t *testing.T) {
	if testing.Short() {
		t.Skip("starts and restarts a cluster of three brokers")
	}
	t.Parallel()
	cluster := testservers.StartKafka(t, testservers.KafkaOptions{Nodes: 3})
	f := connect(t, Options{Brokers: cluster.Brokers})
	topic := f.topic(1)
	m := f.join("workers", topic)
	f.untilShared(topic, 1, m)

	var p *Producer
	var next int64
	publish := func() (err error) {
		if p == nil {
			p, err = f.Fence(f.ctx, "counter")
			if err != nil {
				return err
			}
			mark, _, err := f.ReadMark(f.ctx, "mark", topic, 0)
			if err != nil {
				return err
			}
			next = mark.Offset
		}
		err = p.Publish(f.ctx, messages(topic, strconv.FormatInt(next, 10)), "mark", Mark{Topic: topic, Offset: next + 1})
		if err == nil {
			next++
		}
		return err
	}
	var read []string
	var offset int64
	r := f.NewReader(topic, 0)
	defer r.Close()
	// during keeps publishing while the fault is made, and until the reader has 20 numbers more.
	during := func(fault func()) {
		made := make(chan struct{})
		go func() { defer close(made); fault() }()
		goal := -1
		f.until("the numbers flow again", func() bool {
			if err := publish(); err != nil {
				p = nil
			}
			if page, err := r.Fetch(f.ctx, offset, 0); err == nil {
				read, offset = append(read, strings.Fields(values(drain(page)))...), page.NextOffset()
			}
			select {
			case <-made:
				made, goal = nil, int(next)+20
			default:
			}
			return goal >= 0 && len(read) >= goal
		})
	}
	leader := func() int {
		var node int
		f.until("there is a leader", func() bool {
			l, err := f.lookUp(f.ctx, topic)
			if err == nil {
				node = slices.Index(cluster.Brokers, l.leaders[0])
			}
			return err == nil && node >= 0
		})
		return node
	}

	during(func() {})
	first := leader()
	during(func() { cluster.Stop(first) })
	cluster.Start(first)
	f.until("the replicas are in sync", func() bool {
		res, _, err := f.metadata(f.ctx, topic, "__consumer_offsets", "__transaction_state")
		if err != nil {
			return false
		}
		for _, topic := range res.Topics {
			for _, p := range topic.Partitions {
				if len(p.ISR) < 3 {
					return false
				}
			}
		}
		return true
	})
	second := leader()
	during(func() { cluster.Kill(second) })

	for node := range 3 {
		cluster.Kill(node)
	}
	f.until("the member gives up its partition", func() bool { return m.has(topic) == nil })
	cluster.Start(0, 1, 2)
	during(func() {})
	f.untilShared(topic, 1, m)

	for i, number := range read {
		if number != strconv.Itoa(i) {
			t.Fatalf("number %d was read as %s, after %v", i, number, read[max(i-5, 0):i])
		}
	}
}
