package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// ShowState describes a monitor's marks and checkpoints.
func (s *Servers) ShowState(ctx context.Context, to io.Writer, m task.Monitor) error {
	m, _, err := m.AsStored(ctx, task.Kafka(s.Kafka))
	if err != nil {
		return err
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ROLE\tPARTITION\tPUBLISHED TO\tEND\tDEAD LETTERS\tCHECKPOINT")
	var aggregator task.Mark
	for _, role := range m.Roles() {
		topic, err := s.Kafka.Topic(ctx, m.Source(role))
		if err != nil && !errors.Is(err, kafka.ErrNoTopic) {
			return err
		}
		for partition := range topic.Partitions {
			mark, err := s.showPartition(ctx, table, m, role, partition)
			if err != nil {
				return err
			}
			if role == task.Aggregator && partition == 0 {
				aggregator = mark
			}
		}
	}
	if err := table.Flush(); err != nil {
		return err
	}

	headline := "has decided no tick yet"
	if h := aggregator.Health; !h.Decided.IsZero() {
		headline = fmt.Sprintf("has decided through %s: %d streams, %d still learning, %d open alerts",
			h.Decided.Format(time.RFC3339), h.Streams, h.Learning, h.Open)
	}
	var shape []string
	for _, key := range slices.Sorted(maps.Keys(aggregator.Shape)) {
		shape = append(shape, fmt.Sprintf("  %s: %s\n", key, aggregator.Shape[key]))
	}
	if len(shape) > 0 {
		text.WriteString("\nIts state was built with:\n" + strings.Join(shape, ""))
	}
	_, err = fmt.Fprintf(to, "Monitor %s %s.\n\n%s\n", m.Name, headline, &text)
	return err
}

func (s *Servers) showPartition(ctx context.Context, table io.Writer, m task.Monitor, role task.Role, partition int) (task.Mark, error) {
	mark, marked, err := m.ReadMark(ctx, task.Kafka(s.Kafka), role, partition)
	if err != nil {
		return mark, err
	}
	_, end, err := s.Kafka.Offsets(ctx, m.Source(role), partition)
	if err != nil {
		return mark, err
	}
	published, letters := "-", int64(0)
	if marked {
		published = fmt.Sprint(mark.Offset)
	}
	for _, n := range mark.DeadLetters {
		letters += n
	}

	var checkpoint string
	err = s.Store.Load(ctx, state.Key{Monitor: m.Name, Role: string(role), Partition: partition}, func(c state.Checkpoint, body io.Reader) error {
		checkpoint = fmt.Sprintf("offset %d, %d bytes, written %s", c.Offset, c.Size, c.Written.UTC().Format(time.RFC3339))
		_, err := io.Copy(io.Discard, body) // which verifies it
		return err
	})
	switch {
	case errors.Is(err, state.ErrNone):
		checkpoint = "none"
	case errors.Is(err, state.ErrDamaged), errors.Is(err, state.ErrNewer):
		checkpoint = err.Error()
	case err != nil:
		return mark, err
	}
	_, err = fmt.Fprintf(table, "%s\t%d\t%s\t%d\t%d\t%s\n", role, partition, published, end, letters, checkpoint)
	return mark, err
}

// ResetState makes a monitor start afresh, and returns how many checkpoints it deleted, and how many alerts and incidents it cleared.
func (s *Servers) ResetState(ctx context.Context, m task.Monitor) (deleted, cleared int, err error) {
	members, err := s.Kafka.Members(ctx, m.Group)
	if err != nil {
		return 0, 0, err
	}
	if members > 0 {
		return 0, 0, fmt.Errorf("group %s has %d running instances; stop them first. One that was killed stays a member until kafka.session_timeout has passed", m.Group, members)
	}
	keys, err := s.Store.List(ctx, m.Name)
	if err != nil {
		return 0, 0, err
	}
	if m.RepartitionOpen { // as the next start will settle it, with no marks to go by
		m.Repartition, _, err = findRepartitioned(ctx, s.Kafka, m)
		if err != nil {
			return 0, 0, err
		}
	}
	cleared, err = m.Reset(ctx, s.Env(slog.New(slog.DiscardHandler)))
	if err != nil {
		return 0, 0, err
	}
	for _, key := range keys {
		if err := s.Store.Delete(ctx, key); err != nil {
			return 0, 0, err
		}
	}
	return len(keys), cleared, nil
}
