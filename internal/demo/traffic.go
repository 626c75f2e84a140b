package demo

import (
	"context"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

const partitions = 4

// traffic writes generated records to a topic, tick by tick.
type traffic struct {
	topic   string
	start   time.Time // of tick 0
	next    int
	records func(messages []kafka.Message, t int) []kafka.Message // appends a tick's
}

// newTraffic returns traffic that has so many ticks before now.
func newTraffic(topic string, now time.Time, past int, records func([]kafka.Message, int) []kafka.Message) traffic {
	return traffic{topic: topic, start: now.Truncate(tick).Add(-time.Duration(past) * tick).UTC(), records: records}
}

func (tr *traffic) time(t int) time.Time { return tr.start.Add(time.Duration(t) * tick) }

// step appends the records of the next tick.
func (tr *traffic) step(messages []kafka.Message) []kafka.Message {
	tr.next++
	return tr.records(messages, tr.next-1)
}

// Backfill creates the topic and writes the records up to now.
func (tr *traffic) Backfill(ctx context.Context, client *kafka.Client) error {
	if err := client.EnsureTopic(ctx, kafka.TopicSpec{Name: tr.topic, Partitions: partitions}); err != nil {
		return err
	}
	return tr.catchUp(ctx, client)
}

// Live writes each tick's records as its time comes, until ctx ends.
func (tr *traffic) Live(ctx context.Context, client *kafka.Client) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Until(tr.time(tr.next))):
		}
		if err := tr.catchUp(ctx, client); err != nil && ctx.Err() == nil {
			return err
		}
	}
}

func (tr *traffic) catchUp(ctx context.Context, client *kafka.Client) error {
	var messages []kafka.Message
	for due := func() bool { return !tr.time(tr.next).After(time.Now()) }; due(); {
		messages = tr.step(messages)
		if len(messages) >= 20_000 || !due() {
			if err := client.Produce(ctx, messages); err != nil {
				return err
			}
			messages = messages[:0]
		}
	}
	return nil
}
