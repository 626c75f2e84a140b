package task

import (
	"context"
	"errors"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// batchSize observations fit the processor's cache, and spread the cost of a call thinly.
const batchSize = 512

// worker is the machine of the roles Worker and Router.
type worker struct {
	*processor.Worker
	task    *Task
	decoder *schema.Decoder // nil where the records come from routers
	to      string          // the topic of its summaries
	routes  int             // how many partitions of that it writes
	per     string          // as Mark.Per

	batch    processor.Batch
	records  int   // that went into the batch, all from the task's page
	lastDead int64 // the last offset dead-lettered: a record with many values gets one letter
	scratch  []byte
}

func newWorker(ctx context.Context, t *Task) (_ machine, err error) {
	w := &worker{task: t, per: nameOfPer(t.monitor.Change), lastDead: -1}
	options, to := processor.WorkerOptions{Partition: t.key.Partition, Reject: w.reject}, t.monitor.Source(Aggregator)
	if t.role == Router {
		to = t.monitor.Source(Worker)
		topic, err := t.env.Log.Topic(ctx, to)
		if err != nil {
			return nil, err
		}
		options.Routes = topic.Partitions
	}
	w.to, w.routes = to, max(options.Routes, 1)
	options.Emit = func(s *processor.Summary) {
		if !t.recovering() {
			w.scratch, _ = s.AppendBinary(w.scratch[:0])
			e := envelope{tick: t.monitor.Tick, partitions: t.topic.Partitions, summary: w.scratch}
			t.send(kafka.Message{Topic: to, Partition: s.Route(), Value: e.encode()})
		}
	}
	if t.readsInput() {
		t.status.skipped = schema.Skipped{}
		w.decoder, err = schema.NewDecoder(t.monitor.Input, t.env.Registry)
		if err != nil {
			return nil, err
		}
	}
	w.Worker, err = processor.NewWorker(t.monitor.Monitor.Monitor, options)
	return w, err
}

// Decode turns a record of the users' topic into observations. It returns a *schema.Unreadable
// where the record is at fault.
func Decode(ctx context.Context, decoder *schema.Decoder, r *kafka.Record, into *processor.Batch) error {
	if r.Err != nil {
		return &schema.Unreadable{Reason: "bad_batch", Detail: r.Err.Error()}
	}
	var record schema.Record // a literal would be built elsewhere and then copied
	record.Key = r.Key
	record.Value = r.Value
	record.Offset = r.Offset
	record.Time = r.Time
	if r.HasHeaders() {
		record.SchemaHeader, record.KeySchemaHeader = r.Header("__value_schema_id"), r.Header("__key_schema_id")
	}
	return decoder.Decode(ctx, &record, into)
}

func (w *worker) apply(ctx context.Context, r *kafka.Record) error {
	if w.decoder == nil {
		return w.task.applySummary(r, w.Merge, w.Resize)
	}
	if err := Decode(ctx, w.decoder, r, &w.batch); err != nil {
		unreadable, ok := errors.AsType[*schema.Unreadable](err)
		if !ok {
			return fmt.Errorf("decoding %s at offset %d: %w", w.task.source, r.Offset, err)
		}
		w.deadLetter(deadLetter{Reason: unreadable.Reason, Detail: unreadable.Detail, Offset: r.Offset}.with(r.Key, r.Value))
	}
	w.records++
	if w.batch.Len() >= batchSize {
		w.flush()
	}
	return nil
}

func (w *worker) flush() {
	t := w.task
	w.Observe(&w.batch)
	if t.recovering() && t.published.Per != w.per {
		w.Recount()
	}
	if w.Heard() {
		t.heard()
	}
	if w.decoder != nil {
		t.countRecords(w.records, w.decoder)
	}
	w.batch.Truncate(0)
	w.records = 0
}

func (w *worker) reject(r processor.Rejection) {
	if w.task.recovering() {
		return
	}
	letter := deadLetter{Reason: r.Reason, Detail: r.Detail, Offset: r.Origin.Offset}
	if !r.Held {
		if record, found := w.task.page.Find(r.Origin.Offset); found {
			w.deadLetter(letter.with(record.Key, record.Value).about(r.Observation))
			return
		}
	}
	w.task.deadLetter(letter.about(r.Observation)) // it was held back or routed, and its record is gone, so each value gets a letter
}

func (w *worker) deadLetter(letter deadLetter) {
	if letter.Offset != w.lastDead {
		w.lastDead = letter.Offset
		w.task.deadLetter(letter)
	}
}

func (w *worker) newSaver() saver { return w.NewSaver() }

func (w *worker) describe(m *Mark) bool {
	m.Per = w.per
	return false
}

// nameOfPer returns a short name for a monitor's change.per, which is empty where it has none.
func nameOfPer(c *processor.Change) string {
	if c == nil || len(c.Per) == 0 {
		return ""
	}
	return fmt.Sprintf("%x", xxh3.HashString(fmt.Sprintf("%q", c.Per)))
}

// announcePartitions says how many partitions the topic has as an epoch begins. One that was made anew
// can have fewer than before, and those that are gone would be waited for for ever.
func (w *worker) announcePartitions() {
	e := envelope{tick: w.task.monitor.Tick, partitions: w.task.topic.Partitions}
	for route := range w.routes {
		w.task.send(kafka.Message{Topic: w.to, Partition: route, Value: e.encode()})
	}
}

// applySummary passes on the summary in a record of an internal topic.
func (t *Task) applySummary(r *kafka.Record, take func(s *processor.Summary, partitions int), resize func(partitions int)) error {
	s, partitions, err := openSummary(r.Value, t.monitor.Tick)
	switch {
	case Permanent(err):
		return fmt.Errorf("reading %s: %w", t.source, err)
	case err != nil:
		t.deadLetter(deadLetter{Reason: "stray", Detail: "only Shiftwatch may write to this topic", Offset: r.Offset}.with(r.Key, r.Value))
	case s != nil:
		take(s, partitions)
	case partitions > 0:
		resize(partitions)
	}
	return nil
}
