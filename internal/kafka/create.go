package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/createtopics"
)

// TopicSpec describes a topic to create. Its replication factor is the broker's default.
type TopicSpec struct {
	Name       string
	Partitions int
	Config     map[string]string // what it needs
	Tuning     map[string]string // a few settings that it does without, where the cluster refuses them
}

// EnsureTopic creates the topic unless it exists, in which case it is left as it is and no right
// to create is needed.
func (c *Client) EnsureTopic(ctx context.Context, spec TopicSpec) error {
	_, err := c.Topic(ctx, spec.Name)
	if !errors.Is(err, ErrNoTopic) {
		if errors.Is(err, ErrMissingACL) {
			// Without Describe, a missing topic looks like any other.
			return fmt.Errorf("%w; if the topic does not exist, create it with: %s", err, c.createCommand(spec))
		}
		return err
	}
	untuned, err := c.createTuned(ctx, spec, false)
	if err != nil {
		return fmt.Errorf("creating topic %q: %w", spec.Name, err)
	}
	if untuned != "" {
		c.warn(fmt.Sprintf("topic %s was created %s", spec.Name, untuned))
	}
	// The controller answers before the brokers have heard.
	err = retry(ctx, func() error {
		_, err := c.lookUp(ctx, spec.Name)
		if errors.Is(err, ErrNoTopic) {
			return &refusal{code: kafkago.UnknownTopicOrPartition}
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("waiting for the new topic %q: %w", spec.Name, err)
	}
	return nil
}

// TryTopic has the cluster judge what EnsureTopic would ask of it, with its ACLs and policies, and create
// nothing. Where some tuning would be left out, untuned says which and why.
func (c *Client) TryTopic(ctx context.Context, spec TopicSpec) (untuned string, err error) {
	return c.createTuned(ctx, spec, true)
}

// createTuned asks with ever less of the tuning. A policy's refusal is free text, so only trying shows what it objects to.
func (c *Client) createTuned(ctx context.Context, spec TopicSpec, validateOnly bool) (untuned string, err error) {
	var first error
	for _, leftOut := range subsets(slices.Sorted(maps.Keys(spec.Tuning))) {
		config := map[string]string{}
		maps.Copy(config, spec.Tuning)
		for _, name := range leftOut {
			delete(config, name)
		}
		maps.Copy(config, spec.Config)
		err = retry(ctx, func() error { return c.create(ctx, spec, config, validateOnly) })
		if err == nil && first != nil {
			return fmt.Sprintf("without its optional %s, as %v", strings.Join(leftOut, " and "), first), nil
		}
		if !breaksPolicy(err) {
			break
		}
		if first == nil {
			first = err
		}
	}
	return "", c.explainCreation(spec, err)
}

// subsets returns all those of the names, the smaller first.
func subsets(names []string) [][]string {
	all := [][]string{nil}
	for _, name := range names {
		for _, subset := range all {
			all = append(all, append(slices.Clone(subset), name))
		}
	}
	slices.SortStableFunc(all, func(a, b []string) int { return len(a) - len(b) })
	return all
}

func breaksPolicy(err error) bool {
	switch codeOf(err) {
	case kafkago.PolicyViolation, kafkago.InvalidConfiguration, kafkago.InvalidRequest:
		return true
	}
	return false
}

// explainCreation gives a command only where an administrator would fare better with it than this client has.
func (c *Client) explainCreation(spec TopicSpec, err error) error {
	switch code := codeOf(err); {
	case code == kafkago.TopicAlreadyExists:
		return nil
	case code == kafkago.TopicAuthorizationFailed, code == kafkago.ClusterAuthorizationFailed:
		acl := needs{topicOp: "Create", topic: spec.Name}.explain(&refusal{code: kafkago.TopicAuthorizationFailed})
		return fmt.Errorf("%w; or create it with: %s", acl, c.createCommand(spec))
	case code == kafkago.InvalidReplicationFactor:
		return fmt.Errorf("%w; start more brokers, or lower the broker's default.replication.factor", err)
	case breaksPolicy(err), code == kafkago.InvalidPartitionNumber, code == kafkago.InvalidTopic:
		return fmt.Errorf("%w, even with only what it needs: %w; ask the cluster's administrator for this topic, which docs/connecting.md describes", ErrNotAllowed, err)
	}
	return err
}

func (c *Client) create(ctx context.Context, spec TopicSpec, config map[string]string, validateOnly bool) error {
	cluster, addrs, err := c.metadata(ctx)
	if err != nil {
		return err
	}
	controller := addrs[cluster.ControllerID]
	if controller == "" {
		return &refusal{code: kafkago.NotController}
	}
	topic := createtopics.RequestTopic{Name: spec.Name, NumPartitions: int32(spec.Partitions), ReplicationFactor: -1}
	for name, value := range config {
		topic.Configs = append(topic.Configs, createtopics.RequestConfig{Name: name, Value: value})
	}
	req := &createtopics.Request{Topics: []createtopics.RequestTopic{topic}, TimeoutMs: int32(patience.Milliseconds()), ValidateOnly: validateOnly}
	return c.with(ctx, controller, requestTimeout, func(cn *conn) error {
		res, err := send[*createtopics.Response](cn, req)
		if err != nil {
			return err
		}
		t, err := only(res.Topics)
		if err != nil {
			return err
		}
		return refused(t.ErrorCode, t.ErrorMessage)
	})
}

// createCommand returns the command with which an administrator creates the topic. It has no tuning,
// on which the cluster's policy has not been heard.
func (c *Client) createCommand(spec TopicSpec) string {
	var b strings.Builder
	fmt.Fprintf(&b, "kafka-topics.sh --bootstrap-server %s", strings.Join(c.seeds, ","))
	if c.tls != nil || c.mechanism != nil {
		b.WriteString(" --command-config admin.properties")
	}
	fmt.Fprintf(&b, " --create --topic %s --partitions %d", spec.Name, spec.Partitions)
	for _, name := range slices.Sorted(maps.Keys(spec.Config)) {
		fmt.Fprintf(&b, " --config %s=%s", name, spec.Config[name])
	}
	return b.String()
}
