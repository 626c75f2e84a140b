package check

import (
	"context"
	"errors"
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
	allowed, err := k.rights.onTopic(ctx, m.Topic)
	readable = a.need("topic", m.Topic, allowed, err, read)

	tasks := map[string]int{m.Topic: partitions} // by the topic that they read
	var creatable []string
	for _, spec := range service.OwnTopics(m, partitions) {
		tasks[spec.Name] = spec.Partitions
		if a.ownTopic(ctx, m, spec) {
			creatable = append(creatable, spec.Name)
		}
	}
	if k.coordinated {
		a.askCoordinators(ctx, m, tasks)
	} else {
		k.untried("The rights on its groups and transactional ids, which need their coordinators.")
	}

	for _, why := range slices.Sorted(maps.Keys(a.untold)) {
		k.untried("The rights on %s: %s.", strings.Join(a.untold[why], ", "), why)
	}
	if a.denied {
		k.line("", "docs/connecting.md has the commands that grant every right.")
	} else if len(a.untold) == 0 && k.coordinated {
		k.ok("Kafka allows all that it needs on its topics, groups and transactional ids.")
	}
	if len(creatable) > 0 {
		k.ok("It will create %s.", strings.Join(creatable, ", "))
	}
	return readable
}

func (a *inquiry) askCoordinators(ctx context.Context, m task.Monitor, tasks map[string]int) {
	for _, group := range []string{m.Group, m.MarkGroup()} {
		allowed, err := a.rights.onGroup(ctx, group)
		a.need("group", group, allowed, err, read)
	}
	for _, role := range m.Roles() {
		for partition := range tasks[m.Source(role)] {
			id := m.TransactionalID(role, partition)
			if allowed, err := a.rights.onTransactionalID(ctx, id); !a.need("transactional id", id, allowed, err, write) || err != nil {
				break // the others would say the same
			}
		}
	}
}

// ownTopic reports whether the service would create the topic.
func (a *inquiry) ownTopic(ctx context.Context, m task.Monitor, spec kafka.TopicSpec) bool {
	ops := []kmsg.ACLOperation{read, write}
	if spec.Name == m.Output.Topic || spec.Name == m.Output.DeadLetters {
		ops = ops[1:]
	}
	allowed, err := a.rights.onTopic(ctx, spec.Name)
	granted := a.need("topic", spec.Name, allowed, err, ops...)
	if _, err := a.servers.Kafka.Topic(ctx, spec.Name); !errors.Is(err, kafka.ErrNoTopic) {
		if err != nil && granted {
			a.fail("%v", err)
		}
		return false
	}
	untuned, err := a.servers.Kafka.TryTopic(ctx, spec)
	if err != nil {
		a.fail("Topic %s is missing, and cannot be created: %v", spec.Name, err)
		return false
	}
	if untuned != "" {
		a.note("Topic %s will be created %s", spec.Name, untuned)
	}
	return true
}
