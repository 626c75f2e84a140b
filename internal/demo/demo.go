package demo

import (
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/terminal"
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
    change: {patience: 1d}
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

// Print shows the decisions, and then each planted change beside the alert that it caused.
func (f *Fleet) Print(to io.Writer, decisions []processor.Decision) error {
	all := terminal.NewTable(to)
	raised := 0
	for i := range decisions {
		if err := all.Write(&decisions[i]); err != nil {
			return err
		}
		if decisions[i].Status == processor.Raised {
			raised++
		}
	}
	if err := all.Flush(); err != nil {
		return err
	}

	table := tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PLANTED AT\tSTREAM\tCHANGE\tALERT")
	found, explained := 0, 0
	for _, c := range planted {
		outcome := "missed"
		if alerts := f.alertsOf(&c, decisions); len(alerts) > 0 {
			outcome = fmt.Sprintf("raised after %.0f min", alerts[0].Time.Sub(f.time(c.start)).Minutes())
			found, explained = found+1, explained+len(alerts)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", human.Time(f.time(c.start)), c.stream(), c.what, outcome)
	}
	fmt.Fprintf(table, "\nFound %d of %d planted changes. False alerts: %d, in %d streams over %d days.\n",
		found, len(planted), raised-explained, hosts*len(metrics), history/day)
	return table.Flush()
}

func (c *change) stream() string {
	if c.metric < 0 {
		return hostName(c.host)
	}
	return hostName(c.host) + "/" + metrics[c.metric].name
}

// alertsOf returns the alerts that were raised on the change's streams while it lasted.
func (f *Fleet) alertsOf(c *change, decisions []processor.Decision) (alerts []processor.Decision) {
	for _, d := range decisions {
		if d.Status == processor.Raised && strings.HasPrefix(d.Stream, c.stream()) && c.covers(int(d.Time.Sub(f.start)/tick)) {
			alerts = append(alerts, d)
		}
	}
	return alerts
}
