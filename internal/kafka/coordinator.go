package kafka

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/describeconfigs"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
)

// transactionRequests are those that a Producer makes.
var transactionRequests = []kmsg.Key{kmsg.InitProducerID, kmsg.AddPartitionsToTxn, kmsg.AddOffsetsToTxn, kmsg.TxnOffsetCommit, kmsg.EndTxn}

// FindTransactions returns nil once the transactional id has a coordinator, and ErrNoTransactions where
// it never will. It does not take the id.
func (c *Client) FindTransactions(ctx context.Context, transactionalID string) error {
	var lacking []string
	err := c.onAny(ctx, func(cn *conn) error {
		lacking = nil
		for _, key := range transactionRequests {
			if _, offered := cn.versions[key.Int16()]; !offered {
				lacking = append(lacking, key.Name())
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if len(lacking) > 0 {
		return noTransactions(fmt.Errorf("it lacks the requests %s", strings.Join(lacking, ", ")))
	}
	err = c.onCoordinator(ctx, transactional(transactionalID), func(*conn) error { return nil })
	switch codeOf(err) {
	case kafkago.InvalidRequest, kafkago.UnsupportedVersion, kafkago.UnsupportedForMessageFormat, kafkago.PolicyViolation:
		return noTransactions(err)
	}
	if err != nil {
		return fmt.Errorf("finding the transaction coordinator: %w", needs{transactionalID: transactionalID}.explain(err))
	}
	return nil
}

func noTransactions(why error) error {
	return fmt.Errorf("%w (%w), and the service publishes only in transactions; Azure Event Hubs has them in its Premium and Dedicated tiers, "+
		"and Redpanda with enable_transactions", ErrNoTransactions, why)
}

// replicaSettings each keep a cluster with fewer brokers from having a coordinator. By default they are 3, 3 and 2.
var replicaSettings = []string{offsetsReplicas, transactionReplicas, transactionInSync}

const (
	offsetsReplicas     = "offsets.topic.replication.factor"
	transactionReplicas = "transaction.state.log.replication.factor"
	transactionInSync   = "transaction.state.log.min.isr"
)

// explainNoCoordinator adds the broker's settings to a coordinator's lasting absence, for which Kafka gives no reason.
// It names all that are too high, so that one restart mends them.
func (c *Client) explainNoCoordinator(ctx context.Context, err error) error {
	if codeOf(err) != kafkago.GroupCoordinatorNotAvailable {
		return err
	}
	_, addrs, failure := c.metadata(ctx)
	if failure != nil {
		return err
	}
	brokers := len(addrs)
	settings := c.brokerNumbers(ctx, addrs, replicaSettings)
	var excess []string
	for _, name := range replicaSettings {
		if settings[name] > brokers {
			excess = append(excess, fmt.Sprintf("%s is %d", name, settings[name]))
		}
	}
	running := human.Count(brokers, "broker")
	switch {
	case len(excess) > 0:
		return fmt.Errorf("%w; the cluster has %s running, but %s: start more brokers, or set each to %d in the broker's properties and restart it",
			err, running, strings.Join(excess, " and "), brokers)
	case settings[transactionInSync] > settings[transactionReplicas]:
		return fmt.Errorf("%w; the broker's %s is above its %s: lower it, and restart the broker", err, transactionInSync, transactionReplicas)
	case len(settings) == 0 && brokers < 3:
		return fmt.Errorf("%w; the cluster has %s running, so each of %s must be at most %d in the broker's properties, and by default they are 3, 3 and 2",
			err, running, strings.Join(replicaSettings, ", "), brokers)
	}
	return fmt.Errorf("%w; if that lasts, see whether __consumer_offsets and __transaction_state have leaders, and as many replicas in sync as %s asks", err, transactionInSync)
}

// brokerNumbers returns those of one broker's settings, or none where this client may not read them.
func (c *Client) brokerNumbers(ctx context.Context, addrs map[int32]string, names []string) map[string]int {
	numbers := map[string]int{}
	for id, addr := range addrs {
		req := &describeconfigs.Request{Resources: []describeconfigs.RequestResource{
			{ResourceType: int8(kafkago.ResourceTypeBroker), ResourceName: fmt.Sprint(id), ConfigNames: names},
		}}
		err := c.with(ctx, addr, requestTimeout, func(cn *conn) error {
			res, err := send[*describeconfigs.Response](cn, req)
			if err != nil {
				return err
			}
			r, err := only(res.Resources)
			for _, entry := range r.ConfigEntries {
				if n, err := strconv.Atoi(entry.ConfigValue); err == nil {
					numbers[entry.ConfigName] = n
				}
			}
			return err
		})
		if err == nil {
			break
		}
	}
	return numbers
}
