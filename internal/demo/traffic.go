package demo

import (
	"context"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

const partitions = 4

// Backfill creates the topic and writes the fleet's records up to now.
func (f *Fleet) Backfill(ctx context.Context, client *kafka.Client) error {
	if err := client.EnsureTopic(ctx, kafka.TopicSpec{Name: Topic, Partitions: partitions}); err != nil {
		return err
	}
	return f.catchUp(ctx, client)
}

// Live writes each tick's records as its time comes, until ctx ends.
func (f *Fleet) Live(ctx context.Context, client *kafka.Client) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(time.Until(f.time(f.next))):
		}
		if err := f.catchUp(ctx, client); err != nil && ctx.Err() == nil {
			return err
		}
	}
}

func (f *Fleet) catchUp(ctx context.Context, client *kafka.Client) error {
	var messages []kafka.Message
	for due := func() bool { return !f.time(f.next).After(time.Now()) }; due(); {
		messages = f.step(messages)
		if len(messages) >= 20_000 || !due() {
			if err := client.Produce(ctx, messages); err != nil {
				return err
			}
			messages = messages[:0]
		}
	}
	return nil
}
