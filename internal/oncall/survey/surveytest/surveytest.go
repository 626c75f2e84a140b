// Package surveytest gives the tests of the page and of the API their sources, on embedded servers.
package surveytest

import (
	"context"
	"fmt"
	"iter"
	"log/slog"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/demo/embedded"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// World is some monitors of the topic "metrics", with their servers.
type World struct {
	*service.Servers
	Sources     []*survey.Source
	StopServers func() // as in an outage

	t      testing.TB
	config *config.Config
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// New starts the servers of the monitors, which are given in YAML. Run or Publish fills their boards.
func New(t testing.TB, monitors string) *World {
	t.Helper()
	cluster, err := embedded.Start(embedded.Options{})
	must(t, err)
	stop := sync.OnceFunc(cluster.Close)
	t.Cleanup(stop)
	c, err := config.Parse("test", fmt.Appendf(nil, "{kafka: {brokers: [%q]}, redis: {url: %q}, monitors: %s}", cluster.Brokers[0], cluster.RedisURL, monitors), ".")
	must(t, err)
	servers, err := service.Connect(c)
	must(t, err)
	t.Cleanup(servers.Close)
	must(t, servers.Kafka.EnsureTopic(t.Context(), kafka.TopicSpec{Name: "metrics", Partitions: 1}))
	w := &World{Servers: servers, StopServers: stop, t: t, config: c}
	for _, m := range service.Monitors(c) {
		must(t, service.EnsureTopics(t.Context(), servers.Kafka, m))
		w.Sources = append(w.Sources, survey.NewSource(board.New(m, task.Kafka(servers.Kafka)), servers.Store))
	}
	return w
}

func (w *World) start(run func(context.Context)) {
	var running sync.WaitGroup
	running.Go(func() { run(w.t.Context()) })
	w.t.Cleanup(running.Wait)
}

func (w *World) follow() {
	for _, source := range w.Sources {
		w.start(source.Follow)
		source.Await(w.t.Context())
	}
}

// Run starts an instance, once the topic has these records.
func (w *World) Run(records ...string) {
	w.t.Helper()
	var messages []kafka.Message
	for _, record := range records {
		messages = append(messages, kafka.Message{Topic: "metrics", Value: []byte(record)})
	}
	must(w.t, w.Kafka.Produce(w.t.Context(), messages))
	w.start(func(ctx context.Context) {
		if err := service.New(w.config, w.Servers, slog.New(slog.DiscardHandler)).Run(ctx); err != nil && ctx.Err() == nil {
			w.t.Error(err)
		}
	})
	w.follow()
}

// Write adds decisions of the first monitor to its alerts topic.
func (w *World) Write(decisions iter.Seq[processor.Decision]) {
	w.t.Helper()
	var messages []kafka.Message
	write := w.Sources[0].Monitor.Notices(func(m kafka.Message) { messages = append(messages, m) })
	for d := range decisions {
		write(&d, 1)
	}
	must(w.t, w.Kafka.Produce(w.t.Context(), messages))
}

// Publish stands in for the first monitor's aggregator, which has made the decisions and has these fields in its health.
func (w *World) Publish(health string, decisions iter.Seq[processor.Decision]) {
	w.t.Helper()
	source, ctx := w.Sources[0], w.t.Context()
	w.Write(decisions)
	must(w.t, w.Kafka.WriteMark(ctx, source.Monitor.MarkGroup(), kafka.Mark{
		Topic: source.Monitor.Source(task.Aggregator), Note: fmt.Sprintf(`{"v":1,"life":1,"health":{%s,"waiting_for":-1}}`, health),
	}))
	w.follow()
	must(w.t, source.Health(ctx).Err)
}

// HangRedis gives the sources a Redis that takes connections, and never answers.
func (w *World) HangRedis() {
	w.t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(w.t, err)
	w.t.Cleanup(func() { _ = listener.Close() })
	c := *w.config
	c.Redis.URL = "redis://" + listener.Addr().String()
	servers, err := service.Connect(&c)
	must(w.t, err)
	w.t.Cleanup(servers.Close)
	for i, source := range w.Sources {
		w.Sources[i] = survey.NewSource(source.Board, servers.Store)
	}
}

// WaitFor fails the test if a state is not reached within a minute.
func (w *World) WaitFor(state string, reached func() bool) {
	w.t.Helper()
	for deadline := time.Now().Add(time.Minute); !reached(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			w.t.Fatal("still waiting for", state)
		}
	}
}
