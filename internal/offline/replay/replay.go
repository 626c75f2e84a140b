// Package replay is `processor replay`: it feeds the engine from a stretch of a topic.
package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/offline"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// Stretch says which part of a topic's history to replay, by event time.
type Stretch struct {
	From, To    time.Time     // the ticks that start in [From, To) are reported; zero is the topic's own end
	WarmUp      time.Duration // how long before From the learning starts
	OutputTopic string        // where the decisions are also published, if anywhere
}

const (
	// Kafka seeks by a record's timestamp, and a fast device's event time lies after that.
	seekMargin = time.Hour
	// outageLimit is how long a replay waits for a server that has gone away.
	outageLimit = 30 * time.Second
	batchSize   = 512
)

// replay is a run that reads a topic.
type replay struct {
	*offline.Run
	servers *service.Servers
	monitor *config.Monitor
	start   time.Time // earlier observations are left out, wherever the seek has landed

	cursors     []cursor
	done, total int64 // offsets
	batch, kept processor.Batch
	decoder     *schema.Decoder
	outbox      []kafka.Message
}

// cursor is the place in one partition.
type cursor struct {
	reader      *kafka.Reader
	page        *kafka.Page
	offset, end int64
}

// Run runs a monitor on a stretch of its topic, up to the end that the topic has now.
func Run(ctx context.Context, servers *service.Servers, m *config.Monitor, stretch Stretch, o offline.Options) error {
	topic, err := servers.Kafka.Topic(ctx, m.Topic)
	if err != nil {
		return err
	}
	repartition := m.Repartition || m.RepartitionOpen // which is right for any records, whatever the service has settled
	r := &replay{servers: servers, monitor: m, cursors: make([]cursor, topic.Partitions)}
	o.From, o.To = stretch.From, stretch.To
	o.Source = fmt.Sprintf("%s, from topic %s", m.Name, m.Topic)
	r.Run, err = offline.NewRun(m.Monitor, processor.EngineOptions{Partitions: topic.Partitions, Repartition: repartition}, "replaying", o)
	if err != nil {
		return err
	}
	defer r.Bar.Close()
	r.decoder, err = schema.NewDecoder(m.Input, servers.Registry)
	if err != nil {
		return err
	}
	if !stretch.From.IsZero() {
		start := stretch.From.Add(-stretch.WarmUp)
		r.start = start.Add(-(time.Duration(start.UnixNano()) % m.Tick)) // a tick is read whole or not at all
	}
	if err := cmp.Or(r.seek(ctx, stretch.To), r.openOutput(ctx, stretch.OutputTopic)); err != nil {
		return err
	}
	if err := r.readAll(ctx, stretch.To); err != nil {
		return err
	}
	return cmp.Or(r.publish(ctx), r.Finish())
}

func (r *replay) seek(ctx context.Context, to time.Time) (err error) {
	client, topic := r.servers.Kafka, r.monitor.Topic
	for partition := range r.cursors {
		c := &r.cursors[partition]
		c.offset, c.end, err = client.Offsets(ctx, topic, partition)
		if err != nil {
			return err
		}
		if !r.start.IsZero() {
			c.offset, err = client.OffsetAt(ctx, topic, partition, r.start.Add(-seekMargin))
			if err != nil {
				return err
			}
		}
		// This is for the progress bar alone: event times decide where the replay stops.
		likelyEnd := c.end
		if !to.IsZero() {
			if at, err := client.OffsetAt(ctx, topic, partition, to); err == nil && at > c.offset {
				likelyEnd = at
			}
		}
		r.total += likelyEnd - c.offset
	}
	return nil
}

// readAll always reads the partition that is furthest behind, so one that is months ahead costs no memory.
func (r *replay) readAll(ctx context.Context, to time.Time) error {
	for partition := range r.cursors {
		r.cursors[partition].reader = r.servers.Kafka.NewReader(r.monitor.Topic, partition)
		defer r.cursors[partition].reader.Close()
	}
	for partition, ok := r.Behind(); ok; partition, ok = r.Behind() {
		c := &r.cursors[partition]
		if c.offset >= c.end {
			r.End(partition)
			continue
		}
		from := c.offset
		if err := r.read(ctx, partition, c); err != nil {
			return fmt.Errorf("%s, partition %d, offset %d: %w", r.monitor.Topic, partition, c.offset, err)
		}
		if err := r.Observe(partition, r.sinceStart()); err != nil {
			return err
		}
		r.done += c.offset - from
		r.Bar.Set(r.done, r.total)
		if !to.IsZero() && !r.Decided().Add(r.monitor.Tick).Before(to) {
			return nil
		}
	}
	r.Flush()
	return nil
}

// read fills the batch from the partition.
func (r *replay) read(ctx context.Context, partition int, c *cursor) error {
	r.batch.Truncate(0)
	if c.page == nil {
		err := r.patiently(ctx, func() (err error) {
			c.page, err = c.reader.Fetch(ctx, c.offset, time.Second)
			return err
		})
		if cut, truncated := errors.AsType[*kafka.Truncation](err); truncated {
			return r.goBack(ctx, partition, c, cut)
		} else if errors.Is(err, kafka.ErrOutOfRange) {
			return fmt.Errorf("the records were deleted during the replay; start it later with --from: %w", err)
		} else if err != nil {
			return err
		}
	}
	for record := new(kafka.Record); r.batch.Len() < batchSize; {
		if !c.page.Next(record) {
			err := c.page.Err()
			c.offset, c.page = max(c.offset, c.page.NextOffset()), nil
			return err
		}
		c.offset = record.Offset
		if c.offset >= c.end {
			return nil
		}
		if err := r.patiently(ctx, func() error { return r.decode(ctx, partition, record) }); err != nil {
			return err
		}
		c.offset++
	}
	return nil
}

// goBack moves the cursor to where the partition's log has been truncated.
func (r *replay) goBack(ctx context.Context, partition int, c *cursor, cut *kafka.Truncation) error {
	r.warn(fmt.Sprintf("partition %d: %v; reading on from there. The decisions rest on the lost records too, so another replay may differ", partition, cut))
	c.offset = cut.Kept.To
	return r.patiently(ctx, func() (err error) {
		_, c.end, err = r.servers.Kafka.Offsets(ctx, r.monitor.Topic, partition)
		return err
	})
}

func (r *replay) warn(text string) {
	r.Bar.Close()
	fmt.Fprintln(r.Notes, "warning:", text)
}

func (r *replay) decode(ctx context.Context, partition int, record *kafka.Record) error {
	err := task.Decode(ctx, r.decoder, record, &r.batch)
	if err == nil {
		return nil
	}
	if unreadable, ok := errors.AsType[*schema.Unreadable](err); ok {
		r.Unreadable(unreadable.Reason, fmt.Sprintf("partition %d, offset %d: %s", partition, record.Offset, unreadable.Detail))
		return nil
	}
	return err
}

// patiently tries again for a while, so that a change of leader does not end hours of replay.
func (r *replay) patiently(ctx context.Context, try func() error) error {
	err := try()
	if err == nil {
		return nil
	}
	for since := time.Now(); err != nil && time.Since(since) < outageLimit; err = try() {
		_, truncated := errors.AsType[*kafka.Truncation](err)
		if truncated || errors.Is(err, kafka.ErrOutOfRange) || errors.Is(err, kafka.ErrDenied) || errors.Is(err, kafka.ErrNoTopic) {
			break
		}
		if errors.Is(err, kafka.ErrThrottled) { // which is no outage, and the client has warned of it
			since = time.Now()
			continue
		}
		r.warn(fmt.Sprint("trying again: ", err))
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(max(time.Second, time.Since(since))):
		}
	}
	return err
}

func (r *replay) sinceStart() *processor.Batch {
	if r.start.IsZero() {
		return &r.batch
	}
	r.kept.Truncate(0)
	for i := range r.batch.Len() {
		if o := r.batch.At(i); o.Time >= r.start.UnixNano() {
			r.kept.Add(o)
		}
	}
	return &r.kept
}

func (r *replay) openOutput(ctx context.Context, topic string) error {
	if topic == "" {
		return nil
	}
	if err := r.servers.Kafka.EnsureTopic(ctx, kafka.TopicSpec{Name: topic, Partitions: 1}); err != nil {
		return err
	}
	output := r.monitor.Output
	output.Topic = topic
	encode, err := task.NewEncoder(ctx, output, r.servers.Registry, func(text string) { fmt.Fprintln(r.Notes, "warning:", text) })
	r.Forward = func(d *processor.Decision) error {
		message, err := encode(d)
		r.outbox = append(r.outbox, message)
		if err == nil && len(r.outbox) >= 10_000 {
			return r.publish(ctx)
		}
		return err
	}
	return err
}

func (r *replay) publish(ctx context.Context) error {
	if len(r.outbox) == 0 {
		return nil
	}
	defer func() { r.outbox = r.outbox[:0] }()
	return r.servers.Kafka.Produce(ctx, r.outbox)
}
