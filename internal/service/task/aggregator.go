package task

import (
	"context"
	"fmt"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// aggregator is the machine of the role Aggregator.
type aggregator struct {
	*processor.Aggregator
	task        *Task
	forgetAfter time.Duration
	encoder     Encoder
	notice      func(d *processor.Decision, epoch int64)
	lagging     bool    // it has yet to decide a tick that is published, as a state rebuilt from a topic cut short may
	ledger      *ledger // nil until the recovery is over
	differs     bool    // the ledger and the open alerts may differ
	inStep      bool    // what is open is known to be what is published
	err         error   // from encoding or sending a decision; the machine cannot go on past it
}

func newAggregator(ctx context.Context, t *Task) (_ machine, err error) {
	outline, err := t.monitor.Outline()
	if err != nil {
		return nil, err
	}
	a := &aggregator{task: t, forgetAfter: outline.Monitor.ForgetAfter, notice: t.monitor.Notices(t.send)}
	a.encoder, err = NewEncoder(ctx, t.monitor.Output, t.env.Registry, func(text string) { t.logger.Warn(text) })
	if err != nil {
		return nil, err
	}
	a.Aggregator, err = processor.NewAggregator(t.monitor.Monitor.Monitor, 0, a.emit)
	return a, err
}

func (a *aggregator) apply(ctx context.Context, r *kafka.Record) error {
	if err := a.reconcile(ctx); err != nil {
		return err
	}
	err := a.task.applySummary(r, func(s *processor.Summary, partitions int) {
		a.lagging = a.Health().Decided.Before(a.task.published.Health.Decided)
		a.Grow(partitions)
		a.Add(s)
	}, a.Resize)
	if a.err != nil {
		a.task.machine = nil // it has taken the record and lost a decision, so the next claim restores
		a.task.release()
		return a.err
	}
	return err
}

func (a *aggregator) emit(d processor.Decision) {
	t := a.task
	early := d.Time.Before(t.position.ReportFrom)
	switch {
	case t.recovering():
	case early && !t.position.Reset: // a warm-up's alerts count as open, so their clearings are published
		a.ledger.enter(&d)
		a.inStep = a.inStep && d.Kind != processor.KindIncident
	case early || a.repeats(&d):
		if d.Kind != processor.KindAnomaly {
			a.inStep, a.differs = false, true
		}
	case a.ledger.enter(&d):
		a.publish(&d)
	}
}

func (a *aggregator) publish(d *processor.Decision) {
	t := a.task
	if a.err != nil {
		return
	}
	m, err := a.encoder(d)
	if err != nil {
		a.err = err
		return
	}
	t.send(m)
	a.notice(d, t.position.Epoch)
	t.status.tally.decision(d.Kind, d.Status)
	a.err = t.sendPart()
}

// repeats reports whether the decision is of a tick whose decisions are published. Its time alone cannot tell:
// an incident follows its members, so what comes between ticks moves it at a tick that is not yet decided.
func (a *aggregator) repeats(d *processor.Decision) bool {
	byWorker := d.Kind == processor.KindAnomaly || d.Kind == processor.KindSilence
	return a.lagging && !byWorker && !d.Time.After(a.task.published.Health.Decided)
}

func (a *aggregator) flush() {}

func (a *aggregator) newSaver() saver { return wholeSaver{a} }

func (a *aggregator) describe(m *Mark) (news bool) {
	published := a.task.published.Health
	if a.ledger != nil {
		m.Open = a.ledger.digest
	}
	if a.inStep {
		m.Incidents = a.IncidentsDigest()
	}
	m.Health = health.Of(a.Health())
	m.Health.Decided = later(m.Health.Decided, published.Decided)
	return !m.Health.Decided.Equal(published.Decided) // workers that are far ahead wait for this
}

// Encoder turns a decision into a record of the output topic.
type Encoder func(*processor.Decision) (kafka.Message, error)

// NewEncoder returns the Encoder for an output. For Avro, it registers the schema, and warns if it has to
// make do with an earlier version.
func NewEncoder(ctx context.Context, output config.Output, registry *schema.Registry, warn func(string)) (Encoder, error) {
	message := func(d *processor.Decision, value []byte) kafka.Message {
		return kafka.Message{Topic: output.Topic, Partition: -1, Key: []byte(d.Monitor + "/" + d.Stream), Value: value}
	}
	if output.Format != "avro" {
		return func(d *processor.Decision) (kafka.Message, error) {
			return message(d, schema.AppendJSON(make([]byte, 0, 640), d)), nil
		}, nil
	}
	version, fallbacks := output.SchemaVersions(registry != nil)
	avro, err := schema.NewVersionedAvroEncoder(ctx, registry, output.Topic, version, fallbacks...)
	if err != nil {
		return nil, err
	}
	if avro.Version() != version {
		warn(fmt.Sprintf("the schema registry refuses version %d of the decisions' schema, so they are published in version %d, "+
			"without reason, labels, incident, severity, once_in and members; "+
			"register decision-%[1]d.avsc as %[3]s-value, or set output.schema_version to %[2]d", version, avro.Version(), output.Topic))
	}
	return func(d *processor.Decision) (kafka.Message, error) {
		value, err := avro.Append(make([]byte, 0, 256), d)
		return message(d, value), err
	}, nil
}
