package demo

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// Config returns the configuration that watches the fleet.
func Config(brokers []string, redisURL string) (*config.Config, error) {
	return config.Parse("the demo's configuration", fmt.Appendf(nil, `
kafka: {brokers: [%s]}
redis: {url: %q}
monitors:
  - name: servers
    input: {topic: %s, stream: [host], time: ts, values: [cpu, latency_ms]}
    tick: 1m
    silence_after: 5m
    checkpoint_every: 2s # so that the page soon has the latest values
    change: {per: [host], patience: 30d}
    incidents: {page_every: 1d}
`, strings.Join(brokers, ", "), redisURL, Topic), ".")
}

// Describe says in a line what the fleet is.
func Describe() string {
	return fmt.Sprintf("%d servers report %d metrics once a minute, with daily cycles and noise. Their last %d days hold %d planted changes.",
		hosts, len(metrics), history/day, len(planted))
}

// Decisions waits until the service has decided the history, and returns what it has published.
func (f *Fleet) Decisions(ctx context.Context, client *kafka.Client, m task.Monitor) (decisions []processor.Decision, err error) {
	for last := f.time(history - 2); ; { // the two ticks after it are still open
		if mark, _, err := m.ReadMark(ctx, task.Kafka(client), task.Aggregator, 0); err == nil && !mark.Health.Decided.Before(last) {
			break
		}
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-time.After(50 * time.Millisecond):
		}
	}
	reader := client.NewReader(m.Output.Topic, 0)
	defer reader.Close()
	for offset := int64(0); ; {
		page, err := reader.Fetch(ctx, offset, 50*time.Millisecond)
		if err != nil {
			return nil, err
		}
		for r := new(kafka.Record); page.Next(r); {
			d, err := schema.ParseDecision(r.Value)
			if err != nil {
				return nil, err
			}
			decisions = append(decisions, d)
		}
		offset = page.NextOffset()
		if offset >= page.HighWatermark || page.Err() != nil {
			return decisions, page.Err()
		}
	}
}
