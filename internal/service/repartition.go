package service

import (
	"context"
	"errors"
	"fmt"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// SettleRepartition sets m.Repartition where the configuration leaves it to the topic. Metrics that describe
// themselves are seldom keyed by series, and format auto does not say whether they are what the topic holds.
//
// Every instance must come to the same answer, so what an earlier start has settled comes first.
func SettleRepartition(ctx context.Context, client *kafka.Client, m task.Monitor) error {
	if !m.RepartitionOpen {
		return nil
	}
	stored, settled, err := m.AsStored(ctx, task.Kafka(client))
	if err != nil || settled {
		m.Repartition = stored.Repartition
		return err
	}
	exists, denied, err := findRepartitioned(ctx, client, m)
	if err != nil {
		return err
	}
	if exists {
		m.Repartition = true
		return nil
	}
	held, err := lookAt(ctx, client, m.Topic)
	// Repartitioning is right for any records, and only slower, so it is the choice while there are none.
	m.Repartition = held.series || held.empty && held.partitions > 1 && !denied
	return err
}

// findRepartitioned reports whether the routers' topic exists, or else whether Kafka would not say.
func findRepartitioned(ctx context.Context, client *kafka.Client, m task.Monitor) (exists, denied bool, err error) {
	_, err = client.Topic(ctx, m.Repartitioned())
	denied = errors.Is(err, kafka.ErrDenied)
	if denied || errors.Is(err, kafka.ErrNoTopic) {
		return false, denied, nil
	}
	return err == nil, false, err
}

// contents is what the last few records of a topic's partitions show.
type contents struct {
	partitions int
	empty      bool
	series     bool // some record describes itself
}

func lookAt(ctx context.Context, client *kafka.Client, name string) (contents, error) {
	const enough = 100 // records
	topic, err := client.Topic(ctx, name)
	if err != nil {
		return contents{}, fmt.Errorf("input topic: %w", err)
	}
	held, seen := contents{partitions: topic.Partitions}, 0
	for partition := 0; partition < topic.Partitions && seen < enough && !held.series; partition++ {
		err := lastRecords(ctx, client, name, partition, func(value []byte) {
			_, guessed := schema.Recognize(value)
			held.series = held.series || guessed
			seen++
		})
		if err != nil {
			return contents{}, err
		}
	}
	held.empty = seen == 0
	return held, nil
}

func lastRecords(ctx context.Context, client *kafka.Client, topic string, partition int, visit func(value []byte)) error {
	const last = 20 // offsets, of which a transaction's markers take some
	first, end, err := client.Offsets(ctx, topic, partition)
	if err != nil || first == end {
		return err
	}
	reader := client.NewReader(topic, partition)
	defer reader.Close()
	page, err := reader.Fetch(ctx, max(first, end-last), 0)
	if err != nil {
		return err
	}
	var r kafka.Record
	for page.Next(&r) {
		if len(r.Value) > 0 {
			visit(r.Value)
		}
	}
	return page.Err()
}
