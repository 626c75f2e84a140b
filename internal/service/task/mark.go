package task

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// markFormat is that of the note beside a mark's offset, and a checkpoint's. A field that an earlier version
// lacks is read as zero, and one that it does not know is dropped when that version next writes the mark.
var markFormat = wire.Format[Mark]{Name: "mark"}

// Mark says how far a partition's output has been published, and all else that must outlive Redis.
// A checkpoint carries the mark that it stands at. All but the offset is stored as JSON, in the
// 4,096 bytes that Kafka allows beside a committed offset. The JSON names are released, and stay.
type Mark struct {
	Offset int64 `json:"-"`
	// IdleEvents counts the idle events so far, and LastIdleEvent, a time, tells two last ones apart.
	IdleEvents    int   `json:"pauses,omitempty"`
	LastIdleEvent int64 `json:"paused_at,omitempty"`

	// Epoch names one unbroken history. It begins at offset Base of the topic with this id, at the
	// first start, after a reset, or when the topic is made anew.
	Epoch   int64             `json:"life"`
	Base    int64             `json:"base"`
	TopicID string            `json:"topic_id"`
	Shape   map[string]string `json:"shape,omitempty"` // empty after a reset

	// LastRead has the leader epoch of the last records read, which shows whether the log still holds
	// them. Truncations counts the times that it did not, after each of which offsets are used again.
	LastRead    kafka.Span `json:"last_read,omitzero"`
	Truncations int        `json:"truncations,omitempty"`

	// Records counts the records read in this epoch, and DeadLetters those rejected, by reason.
	Records     int64            `json:"records,omitempty"`
	DeadLetters map[string]int64 `json:"dead_letters,omitempty"`

	// Per stands for the change.per under which a worker's summaries were published.
	Per string `json:"per,omitempty"`

	// Only an aggregator has these. Decisions before ReportFrom are not published.
	ReportFrom time.Time       `json:"report_from,omitzero"`
	Health     health.Snapshot `json:"health,omitzero"`
	Incidents  uint64          `json:"incidents,omitempty"` // the digest of the open ones that are published, with their severities
	Open       uint64          `json:"open,omitempty"`      // the digest of the ledger; 0 where that is not known
	Reset      bool            `json:"reset,omitempty"`     // a reset began the epoch, so what is open at ReportFrom is raised then

	// Only in a checkpoint: the offset of the evidence topic from which to look for later idle events first.
	IdleEventsFrom int64 `json:"pauses_from,omitempty"`
}

// at reports whether two marks are of one position. An owner with other settings can reach the same offset with other alerts open.
func (m *Mark) at(other *Mark) bool {
	return m.Open == other.Open &&
		m.Epoch == other.Epoch && m.Truncations == other.Truncations && m.Offset == other.Offset &&
		m.IdleEvents == other.IdleEvents && m.LastIdleEvent == other.LastIdleEvent
}

func (m *Mark) note() string {
	note, _ := json.Marshal(struct {
		Version int `json:"v"`
		*Mark
	}{markFormat.Version(), m}) // nothing in a Mark can fail to encode
	return string(note)
}

var errBadNote = errors.New("its note is not one that this program wrote")

// parseMark reads the offset and the note of a mark or a checkpoint.
func parseMark(offset int64, note string) (Mark, error) {
	var head struct{ V int } // read alone first, since a newer version's other fields may have other types
	if json.Unmarshal([]byte(note), &head) != nil || head.V < 1 {
		return Mark{}, errBadNote
	}
	if err := markFormat.Check(head.V); err != nil {
		return Mark{}, err
	}
	m := Mark{Offset: offset}
	if json.Unmarshal([]byte(note), &m) != nil {
		return Mark{}, errBadNote
	}
	markFormat.Migrate(&m, head.V)
	return m, nil
}

// MarkOf returns the mark that a checkpoint stands at.
func MarkOf(c state.Checkpoint) (Mark, error) { return parseMark(c.Offset, c.Note) }

// ReadMark returns the mark of a role's partition, if it has one.
func (m Monitor) ReadMark(ctx context.Context, log Log, role Role, partition int) (mark Mark, found bool, err error) {
	stored, found, err := log.ReadMark(ctx, m.MarkGroup(), m.Source(role), partition)
	if err != nil || !found {
		return Mark{}, false, err
	}
	mark, err = parseMark(stored.Offset, stored.Note)
	if err != nil {
		return Mark{}, false, fmt.Errorf("the offset of %s/%d in group %s: %w", m.Source(role), partition, m.MarkGroup(), err)
	}
	return mark, true, nil
}

func (m Monitor) stored(role Role, partition int, mark Mark) kafka.Mark {
	return kafka.Mark{Topic: m.Source(role), Partition: partition, Offset: mark.Offset, Note: mark.note()}
}

// shape returns the settings that give the monitor's state its meaning.
func (m Monitor) shape() (map[string]string, error) {
	shape, err := m.StreamShape()
	if err == nil {
		shape["input.repartition"] = fmt.Sprint(m.Repartition)
	}
	return shape, err
}

// StreamShape returns those of them that give a stream its meaning, whichever way its records came. Unlike
// Repartition, they are settled from the start.
func (m Monitor) StreamShape() (map[string]string, error) {
	outline, err := m.Outline()
	if err != nil {
		return nil, err
	}
	shape := outline.Shape
	shape["input.topic"] = m.Topic
	shape["input.stream"], shape["input.values"] = fmt.Sprint(m.Input.Stream), fmt.Sprint(m.Input.Values)
	if len(m.Input.Values) > 1 && !m.Paired() { // each is then in its streams' names, so one can be added
		shape["input.values"] = "of several fields"
	}
	for key, value := range shape {
		if len(value) > 100 {
			shape[key] = fmt.Sprintf("%.40s... (%x)", value, xxh3.HashString(value))
		}
	}
	return shape, nil
}

// CheckStored returns a permanent error where the monitor's stored state was built with settings
// that it no longer has, or by a newer version. An instance calls it before it joins the group, so
// that a wrong deployment disturbs nobody.
func (m Monitor) CheckStored(ctx context.Context, log Log) error {
	mark, _, err := m.ReadMark(ctx, log, Aggregator, 0)
	if err != nil && !errors.Is(err, errBadNote) && !errors.Is(err, kafka.ErrNoTopic) {
		return m.explain(err)
	}
	shape, err := m.shape()
	if err != nil {
		return err
	}
	return m.explain(processor.CheckShape(mark.Shape, shape))
}

// AsStored returns the monitor with Repartition as its marks have it, where the configuration leaves that open.
// It reports whether they do.
func (m Monitor) AsStored(ctx context.Context, log Log) (stored Monitor, settled bool, err error) {
	if !m.RepartitionOpen {
		return m, false, nil
	}
	mark, _, err := m.ReadMark(ctx, log, Aggregator, 0)
	if err != nil && !errors.Is(err, errBadNote) && !errors.Is(err, kafka.ErrNoTopic) {
		return m, false, m.explain(err)
	}
	was, settled := mark.Shape["input.repartition"]
	m.Monitor = new(*m.Monitor)
	m.Repartition = was == "true"
	return m, settled, nil
}
