// Package check is `processor check`: it tries a configuration against its servers and a sample of
// its records, and says in plain words what the service would do.
//
// It is safe beside a running service: it joins no group, takes no transactional id but one of its
// own, and writes nothing to a topic or the registry. In Redis it writes one key of its own, and deletes it.
package check

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
)

// ErrUnsettled means that nothing failed, but that something which the service needs could not be tried.
var ErrUnsettled = errors.New("the check is not complete")

// checker is one run of the command.
type checker struct {
	*report
	config  *config.Config
	servers *service.Servers
	limits  sample.Limits

	rights       *rights // nil where Kafka cannot be reached
	coordinated  bool    // groups and transactions have their coordinators
	redisUp      bool
	registryDown bool
	refusal      error // what the service would refuse to start with
}

// Run writes its findings as it makes them, and returns an error unless it has seen that the service would work.
func Run(ctx context.Context, to io.Writer, c *config.Config, servers *service.Servers, limits sample.Limits) error {
	k := &checker{report: &report{ctx: ctx, to: to}, config: c, servers: servers, limits: limits}
	monitors := service.Monitors(c)
	k.heading("Connections")
	k.kafka(ctx, monitors[0])
	if k.rights != nil {
		defer k.rights.close()
	}
	k.redis(ctx)
	k.registry(ctx)
	k.alertmanagers(ctx)
	k.listener()
	for _, m := range monitors {
		if k.rights != nil {
			k.heading("Monitor " + m.Name)
			k.monitor(ctx, m)
		}
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case k.refusal != nil:
		k.heading("It would not start.")
		return k.refusal
	case k.failures > 0:
		k.heading("It would not work.")
		return fmt.Errorf("the check found %s", human.Count(k.failures, "problem"))
	case k.open > 0:
		k.heading(fmt.Sprintf("It is not known to work: %s could not be tried.", human.Count(k.open, "step")))
		return ErrUnsettled
	case k.warnings > 0:
		k.heading(fmt.Sprintf("It would work, with %s.", human.Count(k.warnings, "warning")))
	default:
		k.heading("It would work.")
	}
	return nil
}

func (k *checker) monitor(ctx context.Context, m task.Monitor) {
	input, err := k.servers.Kafka.Topic(ctx, m.Topic)
	switch {
	case errors.Is(err, kafka.ErrNoTopic):
		k.fail("The input topic %s does not exist, and the service never creates it. Check input.topic and kafka.brokers.", m.Topic)
	case err != nil && !errors.Is(err, kafka.ErrDenied):
		k.fail("%v", err)
		return
	}
	if err == nil && k.coordinated {
		if err := service.SettleRepartition(ctx, k.servers.Kafka, m); err != nil && !errors.Is(err, kafka.ErrDenied) { // a right that is missing is named below
			k.fail("%v", err)
		}
	}
	before := k.failures
	readable := k.permissions(ctx, m, max(input.Partitions, 1))
	if errors.Is(err, kafka.ErrDenied) && readable { // the cluster's list of rights has not shown it
		k.fail("%v", err)
	}
	if err != nil {
		k.untried("Its stored state and its records, which need the input topic.")
		return
	}
	if k.failures == before && k.coordinated {
		k.storedState(ctx, m)
	} else {
		k.untried("Whether its stored state fits these settings.")
	}
	warnings, unseen := service.TopicWarnings(ctx, k.servers.Kafka, m)
	for _, warning := range warnings {
		k.warn("%s.", warning)
	}
	if len(unseen) > 0 {
		k.note("Kafka does not show the cleanup.policy of %s; that takes the DescribeConfigs operation.", strings.Join(unseen, ", "))
	}
	if m.Output.Format == "avro" {
		k.decisionSchema(ctx, m.Output)
	}
	if readable {
		k.records(ctx, m)
	} else {
		k.untried("Its records, which it may not read.")
	}
}

// decisionSchema says in which version of their schema Avro decisions would be published.
func (k *checker) decisionSchema(ctx context.Context, output config.Output) {
	registry := k.servers.Registry
	version, fallbacks := output.SchemaVersions(registry != nil)
	registered := func(version int) bool {
		return !k.registryDown && registry.HasDecisionSchema(ctx, output.Topic, version)
	}
	if registry == nil || registered(version) {
		k.ok("Decisions are published in version %d of their Avro schema.", version)
		return
	}
	say, otherwise := k.untried, "the monitor publishes nothing"
	if i := slices.IndexFunc(fallbacks, registered); i >= 0 {
		say = k.note
		otherwise = fmt.Sprintf("decisions are published in version %d, which it has, without reason and labels", fallbacks[i])
	}
	say("Registering version %d of the decisions' schema as %s-value is left to the service, since it changes the registry. If that refuses, %s.",
		version, output.Topic, otherwise)
}

func (k *checker) storedState(ctx context.Context, m task.Monitor) {
	log := task.Kafka(k.servers.Kafka)
	if err := m.CheckStored(ctx, log); err != nil {
		k.fail("%v", err)
		if task.Permanent(err) {
			k.refusal = err
		}
		return
	}
	mark, _, _ := m.ReadMark(ctx, log, task.Aggregator, 0) // CheckStored has judged its errors
	if len(mark.Shape) == 0 {
		k.ok("It has no stored state, so it starts afresh.")
		return
	}
	k.ok("Its stored state, of %s, fits these settings.", human.Count(mark.Health.Streams, "stream"))
	if !k.redisUp {
		return
	}
	switch keys, err := k.servers.Store.List(ctx, m.Name); {
	case err != nil:
		k.note("Redis does not list its checkpoints: %v", err)
	case len(keys) == 0:
		k.warn("Redis has none of its checkpoints, so a new instance rebuilds the state from the topics. If it has run for long, check redis.url.")
	}
}
