package check

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

const (
	read  = kmsg.ACLOperationRead
	write = kmsg.ACLOperationWrite
)

var operationNames = map[kmsg.ACLOperation]string{read: "Read", write: "Write"}

// inquiry gathers the answers about one monitor's rights.
type inquiry struct {
	*checker
	untold map[string][]string // resources, by why there is no answer
	denied bool
}

// need judges the answer about one resource, and reports whether all the operations may be allowed.
func (a *inquiry) need(kind, name string, allowed operations, err error, ops ...kmsg.ACLOperation) bool {
	if err != nil {
		a.untold[err.Error()] = append(a.untold[err.Error()], kind+" "+name)
		return true
	}
	granted := true
	for _, op := range ops {
		if !allowed.allow(op) {
			granted, a.denied = false, true
			a.fail("This client's principal needs the %s operation on %s %q.", operationNames[op], kind, name)
		}
	}
	return granted
}

// permissions tries each right that docs/connecting.md lists, and reports whether the input may be read.
func (k *checker) permissions(ctx context.Context, m task.Monitor, partitions int) (readable bool) {
	a := &inquiry{checker: k, untold: map[string][]string{}}
	allowed, _, err := k.rights.onTopic(ctx, m.Topic)
	readable = a.need("topic", m.Topic, allowed, err, read)

	tasks := map[string]int{m.Topic: partitions} // by the topic that they read
	var creatable []string
	for _, spec := range service.OwnTopics(m, partitions) {
		tasks[spec.Name] = spec.Partitions
		if a.ownTopic(ctx, m, spec) {
			creatable = append(creatable, spec.Name)
		}
	}
	for _, group := range []string{m.Group, m.MarkGroup()} {
		allowed, err := k.rights.onGroup(ctx, group)
		a.need("group", group, allowed, err, read)
	}
	for _, role := range m.Roles() {
		for partition := range tasks[m.Source(role)] {
			id := m.TransactionalID(role, partition)
			if allowed, err := k.rights.onTransactionalID(ctx, id); !a.need("transactional id", id, allowed, err, write) || err != nil {
				break // the others would say the same
			}
		}
	}

	for _, why := range slices.Sorted(maps.Keys(a.untold)) {
		k.untried("The rights on %s: %s.", strings.Join(a.untold[why], ", "), why)
	}
	if a.denied {
		k.line("", "docs/connecting.md has the commands that grant every right.")
	} else if len(a.untold) == 0 {
		k.ok("Kafka allows all that it needs on its topics, groups and transactional ids.")
	}
	if len(creatable) > 0 {
		k.ok("It will create %s.", strings.Join(creatable, ", "))
	}
	return readable
}

// ownTopic reports whether the service would create the topic.
func (a *inquiry) ownTopic(ctx context.Context, m task.Monitor, spec kafka.TopicSpec) bool {
	ops := []kmsg.ACLOperation{read, write}
	if spec.Name == m.Output.Topic || spec.Name == m.Output.DeadLetters {
		ops = ops[1:]
	}
	allowed, missing, err := a.rights.onTopic(ctx, spec.Name)
	a.need("topic", spec.Name, allowed, err, ops...)
	if !missing {
		return false
	}
	if err := a.rights.tryCreate(ctx, spec); err != nil {
		a.fail("Topic %s is missing, and cannot be created: %v. An administrator can create it with: %s", spec.Name, err, a.servers.Kafka.CreateCommand(spec))
		return false
	}
	return true
}
