package task

import (
	"context"
	"io"
	"log/slog"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/schema"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// Env is the world outside a task.
type Env struct {
	Log      Log
	Store    Store
	Registry *schema.Registry // may be nil
	Now      func() time.Time
	Logger   *slog.Logger
	// Go runs work beside a task, and returns a function that waits for its end. Nil means on a goroutine.
	Go func(work func()) (wait func())
}

// Log is Kafka. Its methods are those of kafka.Client.
type Log interface {
	Topic(ctx context.Context, name string) (kafka.Topic, error)
	Offsets(ctx context.Context, topic string, partition int) (first, end int64, err error)
	OffsetAt(ctx context.Context, topic string, partition int, t time.Time) (int64, error)
	ReadMark(ctx context.Context, group, topic string, partition int) (kafka.Mark, bool, error)
	PeekMark(ctx context.Context, group, topic string, partition int) (kafka.Mark, bool, error)
	Verify(ctx context.Context, topic string, partition int, read kafka.Span) error
	NewReader(topic string, partition int) Reader
	Fence(ctx context.Context, id string) (Producer, error)
}

// Reader is a kafka.Reader.
type Reader interface {
	Fetch(ctx context.Context, offset int64, wait time.Duration) (*kafka.Page, error)
	FetchAfter(ctx context.Context, read kafka.Span, offset int64, wait time.Duration) (*kafka.Page, error)
	Close()
}

// Producer is a kafka.Producer.
type Producer interface {
	Send(ctx context.Context, messages []kafka.Message) error
	Publish(ctx context.Context, messages []kafka.Message, markGroup string, mark kafka.Mark) error
}

// Store is Redis. Its methods are those of state.Store.
type Store interface {
	Claim(ctx context.Context, key state.Key) (state.Token, error)
	Edit(key state.Key) Editor
	Peek(ctx context.Context, key state.Key) (state.Checkpoint, error)
}

// Editor is a state.Editor.
type Editor interface {
	Load(ctx context.Context, read func(state.Checkpoint, io.Reader) error) error
	Put(ctx context.Context, token state.Token, chunk int, data []byte) error
	Commit(ctx context.Context, token state.Token, c state.Checkpoint) error
}

// Redis returns the store as a Store.
func Redis(store *state.Store) Store { return redisStore{store} }

type redisStore struct{ *state.Store }

func (s redisStore) Edit(key state.Key) Editor { return s.Store.Edit(key) }

// Kafka returns the client as a Log.
func Kafka(client *kafka.Client) Log { return kafkaLog{client} }

type kafkaLog struct{ *kafka.Client }

func (l kafkaLog) NewReader(topic string, partition int) Reader {
	return l.Client.NewReader(topic, partition)
}

func (l kafkaLog) Fence(ctx context.Context, id string) (Producer, error) {
	return l.Client.Fence(ctx, id)
}

// Role is the kind of machine that a task runs.
type Role string

// The roles. There are routers only where a monitor repartitions its input.
const (
	Router     Role = "router"
	Worker     Role = "worker"
	Aggregator Role = "aggregator"
)

// Monitor is a configured monitor in its consumer group.
type Monitor struct {
	*config.Monitor
	Group string
}

// Roles returns the monitor's roles, in the order in which the data passes through them.
func (m Monitor) Roles() []Role {
	if m.Repartition {
		return []Role{Router, Worker, Aggregator}
	}
	return []Role{Worker, Aggregator}
}

// Source returns the topic that a role reads.
func (m Monitor) Source(role Role) string {
	switch {
	case role == Aggregator:
		return m.internal("evidence")
	case role == Worker && m.Repartition:
		return m.Repartitioned()
	}
	return m.Topic
}

// Repartitioned returns the topic that routers write, where there are any.
func (m Monitor) Repartitioned() string { return m.internal("repartition") }

// Alerts returns the topic in which the aggregator keeps what the web page shows.
func (m Monitor) Alerts() string { return m.internal("alerts") }

// MarkGroup returns the consumer group whose offsets are the monitor's marks. Nothing joins it.
func (m Monitor) MarkGroup() string { return m.internal("marks") }

func (m Monitor) internal(name string) string { return m.Group + "." + m.Name + "." + name }
