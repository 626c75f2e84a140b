package schema

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/avro"
)

// AvroEncoder writes decisions in one version of their schema. It is safe for concurrent use.
type AvroEncoder struct {
	version int
	frame   []byte
}

// NewAvroEncoder registers the schema of decision.avsc under the subject <topic>-value, and returns an
// encoder that writes the registry's framing. With a nil registry it writes Avro's single-object framing.
func NewAvroEncoder(ctx context.Context, registry *Registry, topic string) (*AvroEncoder, error) {
	return NewVersionedAvroEncoder(ctx, registry, topic, 1)
}

// NewVersionedAvroEncoder is NewAvroEncoder for a version of the schema: 1 is decision.avsc, and 2 is
// decision-2.avsc, which adds the reason, the labels and the fields of incidents. Where the registry refuses
// that version and does not have it, the encoder writes the first of the fallbacks that it has.
func NewVersionedAvroEncoder(ctx context.Context, registry *Registry, topic string, version int, fallbacks ...int) (*AvroEncoder, error) {
	s, err := decisionSchemaAt(version)
	if err != nil {
		return nil, err
	}
	if registry == nil {
		parsed, err := avro.Parse(s.text)
		if err != nil {
			return nil, err
		}
		return &AvroEncoder{s.version, binary.LittleEndian.AppendUint64([]byte(avro.SingleMarker), parsed.Fingerprint())}, nil
	}
	s, id, err := registry.registerDecisions(ctx, topic, s, fallbacks)
	if err != nil {
		return nil, err
	}
	return &AvroEncoder{s.version, binary.BigEndian.AppendUint32([]byte{0}, uint32(id))}, nil
}

// Version returns the version of the schema that it writes.
func (e *AvroEncoder) Version() int { return e.version }

// Append appends one framed decision. Its times are kept to the microsecond. The same decision always gives
// the same bytes.
func (e *AvroEncoder) Append(dst []byte, d *processor.Decision) ([]byte, error) {
	c := avroCodec{wire.Writer(append(dst, e.frame...))}
	c.version1(d, d.ID())
	if e.version >= 2 {
		c.addedInVersion2(d)
	}
	return c.Written(), nil
}

// ParseDecision reads a record of a decisions topic, in JSON or in Avro with either framing. It needs
// no registry: the schema only ever gains fields at its end, and those of a later version are ignored.
func ParseDecision(data []byte) (processor.Decision, error) {
	var d processor.Decision
	var err error
	switch _, framed := frameID(data); {
	case framed:
		err = parseAvro(data[frameSize:], &d)
	case avro.IsSingleObject(data):
		err = parseAvro(data[avro.SingleSize:], &d)
	default:
		err = parseJSON(data, &d)
	}
	if err != nil {
		return processor.Decision{}, fmt.Errorf("not a decision: %w", err)
	}
	if d.Kind == "" || d.Status == "" {
		return processor.Decision{}, errors.New("not a decision: it has no kind or no status")
	}
	return d, nil
}

func parseAvro(body []byte, d *processor.Decision) error {
	c := avroCodec{wire.Reader(body)}
	c.version1(d, "")
	if c.Unread() > 0 {
		c.addedInVersion2(d)
	}
	return c.Err()
}

// avroCodec writes or reads the fields of the .avsc files, in their order. Avro's long, double and string are
// those of package wire. Avro's libraries would write a map's keys in no fixed order.
type avroCodec struct{ *wire.Codec }

func (c avroCodec) version1(d *processor.Decision, id string) {
	for _, text := range []*string{&id, &d.Monitor, (*string)(&d.Kind), (*string)(&d.Status)} {
		c.String(text)
	}
	c.stringOrNull(&d.Stream)
	c.timestamp(&d.Time)
	c.stringOrNull(&d.Method)
	for _, x := range []**float64{&d.LogEvidence, &d.LogThreshold, &d.PValue, &d.Level, &d.Value, &d.Expected} {
		c.doubleOrNull(x)
	}
	c.stringOrNull(&d.Direction)
	if c.notNull(!d.Since.IsZero()) {
		c.timestamp(&d.Since)
	}
	wire.Int(c.Codec, &d.Streams)
	wire.Int(c.Codec, &d.Flagged)
}

func (c avroCodec) addedInVersion2(d *processor.Decision) {
	c.stringOrNull((*string)(&d.Reason))
	c.labels(&d.Labels)
	c.stringOrNull(&d.Incident)
	c.stringOrNull((*string)(&d.Severity))
	onceIn := secondsOf(d.OnceIn)
	c.doubleOrNull(&onceIn)
	if c.Reading() {
		d.OnceIn = durationOf(onceIn)
	}
	if c.notNull(d.Kind == processor.KindIncident) {
		oneBlock(c, &d.Members, c.String)
	}
}

// notNull handles the branch of a union whose first is null.
func (c avroCodec) notNull(present bool) bool {
	c.Bool(&present)
	return present
}

func (c avroCodec) stringOrNull(s *string) {
	if c.notNull(*s != "") {
		c.String(s)
	}
}

func (c avroCodec) doubleOrNull(x **float64) {
	if !c.notNull(applies(*x)) {
		return
	}
	if c.Reading() {
		*x = new(float64)
	}
	c.Floats(*x)
}

func (c avroCodec) timestamp(t *time.Time) {
	micros := t.UnixMicro()
	wire.Int(c.Codec, &micros)
	if c.Reading() {
		*t = time.UnixMicro(micros).UTC()
	}
}

func (c avroCodec) labels(labels *map[string]string) {
	names := slices.Sorted(maps.Keys(*labels))
	oneBlock(c, &names, func(name *string) {
		value := (*labels)[*name]
		c.String(name)
		c.String(&value)
		if !c.Reading() {
			return
		}
		if *labels == nil {
			*labels = map[string]string{}
		}
		(*labels)[*name] = value
	})
}

// oneBlock handles an array or a map: its count, its items, and the empty block that ends it.
func oneBlock(c avroCodec, items *[]string, each func(*string)) {
	wire.Slice(c.Codec, items, each)
	if len(*items) > 0 {
		end := 0
		wire.Int(c.Codec, &end)
		c.Require(end == 0)
	}
}
