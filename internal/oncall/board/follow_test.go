package board

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestFollowGoesBackToWhereTheLogsDiverge(t *testing.T) {
	broker, m := testservers.StartDiverging(t), monitor("m")
	client, err := kafka.NewClient(kafka.Options{Brokers: broker.ListenAddrs()})
	must(t, err)
	defer client.Close()
	must(t, client.EnsureTopic(t.Context(), kafka.TopicSpec{Name: m.Alerts(), Partitions: 1}))
	old, fresh := newTopic(m), newTopic(m)
	old.write(decision(processor.KindChange, processor.Raised, "ended", 1), 1)
	must(t, client.Produce(t.Context(), old.messages))
	old.write(decision(processor.KindChange, processor.Cleared, "ended", 2), 1)
	broker.Elect(kafka.AppendBatch(nil, 0, old.messages))
	for _, stream := range []string{"a", "b", "c"} {
		fresh.write(decision(processor.KindChange, processor.Raised, stream, 3), 1)
	}
	must(t, client.Produce(t.Context(), fresh.messages))

	var log strings.Builder
	b := New(m, task.Kafka(client))
	b.Logger = slog.New(slog.NewTextHandler(&log, nil))
	ctx, stop := context.WithCancel(t.Context())
	var following sync.WaitGroup
	following.Go(func() { b.Follow(ctx) })
	alerts := waitFor(t, b, func(a *Alerts) bool { return a.Loaded })
	stop()
	following.Wait()
	if len(alerts.Open) != 3 || len(alerts.Recent) != 1 || strings.Count(log.String(), "level=ERROR") != 1 {
		t.Errorf("%d open, %d recent, and the log: %s", len(alerts.Open), len(alerts.Recent), &log)
	}
}
