package task

import (
	"context"
	"fmt"
	"maps"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// outbox holds output until it is published.
type outbox struct {
	messages []kafka.Message
	bytes    int  // what the messages cost whoever has to hold them
	begun    bool // earlier ones are in a transaction that is still open, and nowhere else
}

func (o *outbox) isEmpty() bool { return len(o.messages) == 0 && !o.begun }

// isFull reports whether it must be published before another record is read.
func (o *outbox) isFull() bool { return o.bytes >= publishBytes || o.begun }

// messageOverhead is about what a decoded message takes beside its bytes.
const messageOverhead = 256

// send adds to the outbox, except in recovery: that output was published before.
func (t *Task) send(m kafka.Message) {
	if !t.recovering() {
		t.outbox.messages = append(t.outbox.messages, m)
		t.outbox.bytes += messageOverhead + len(m.Value)
	}
}

// sendPart moves a large outbox into the transaction that the next publish commits. One summary can complete a
// tick in which every stream alerts, and its decisions would take a gigabyte for each million.
func (t *Task) sendPart() error {
	if t.outbox.bytes < t.partBytes {
		return nil
	}
	err := t.producer.Send(t.writes, t.outbox.messages)
	clear(t.outbox.messages)
	t.outbox = outbox{messages: t.outbox.messages[:0], begun: true}
	if err != nil {
		return fmt.Errorf("publishing: %w", err)
	}
	return nil
}

func (m *Mark) clone() Mark {
	clone := *m
	clone.DeadLetters = maps.Clone(m.DeadLetters)
	return clone
}

// write publishes and checkpoints, where either is due.
func (t *Task) write(ctx context.Context, caughtUp bool) error {
	if t.phase == Claiming {
		return nil
	}
	if err := t.keepSaving(ctx); err != nil || t.recovering() {
		return err
	}
	now := t.env.Now()
	pending := !t.outbox.isEmpty() || t.machine.describe(&t.position)
	if pending && (caughtUp || t.outbox.isFull() || !now.Before(t.next.publish)) || !now.Before(t.next.renew) {
		return t.publish(ctx)
	}
	return nil
}

// publish sends the outbox and moves the mark to the machine's position, in one transaction.
func (t *Task) publish(ctx context.Context) error {
	if t.machine != nil {
		t.machine.describe(&t.position)
	}
	err := t.producer.Publish(ctx, t.outbox.messages, t.monitor.MarkGroup(), t.monitor.stored(t.role, t.key.Partition, t.position))
	if err != nil {
		t.release() // it may or may not have happened; the next claim reads the mark
		return fmt.Errorf("publishing: %w", err)
	}
	t.confirm()
	return nil
}

// confirm records that the outbox and the position are in Kafka.
func (t *Task) confirm() {
	t.notePublished()
	t.published, t.outbox = t.position.clone(), outbox{}
	now := t.env.Now()
	t.next.publish, t.next.renew = now.Add(publishEvery), now.Add(renewMarkEvery)
}
