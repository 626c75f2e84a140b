package check

import (
	"context"
	"errors"
	"sync"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

// coordinators tries the parts of Kafka that keep groups and transactions. A broker serves topics well without either.
func (k *checker) coordinators(ctx context.Context, m task.Monitor) {
	client := k.servers.Kafka
	var members int
	var groups error
	var both sync.WaitGroup // each waits long for a coordinator that never comes
	both.Go(func() { members, groups = client.Members(ctx, m.Group) })
	transactions := client.FindTransactions(ctx, m.TransactionalID(task.Aggregator, 0))
	both.Wait()

	k.coordinated = true
	for _, err := range []error{groups, transactions} {
		if err != nil && !errors.Is(err, kafka.ErrMissingACL) { // which is named with the monitor's other rights
			k.coordinated = false
			k.fail("Kafka: %v", err)
		}
	}
	if members > 0 {
		k.ok("Group %s has %s already, and a new instance would share their work.", m.Group, human.Count(members, "member"))
	}
	if transactions == nil {
		k.trialTransaction(ctx, m.Group+".check")
	}
}

// trialTransaction takes an id that no task has. Only a write shows that the coordinator's log has enough
// replicas in sync, and that it allows the service's time-out.
func (k *checker) trialTransaction(ctx context.Context, id string) {
	switch _, err := k.servers.Kafka.Fence(ctx, id); {
	case errors.Is(err, kafka.ErrMissingACL):
		k.untried("Whether transactions can begin: %v.", err)
	case err != nil:
		k.fail("Kafka cannot begin a transaction: %v", err)
	default:
		k.ok("Kafka has transactions, and gave out the trial id %s.", id)
	}
}
