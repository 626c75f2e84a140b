package schema

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/linkedin/goavro/v2"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/avro"
)

const timeBranch = "long.timestamp-micros" // goavro's name for it in a union

// AvroEncoder writes decisions in one version of their schema. It is safe for concurrent use.
type AvroEncoder struct {
	version int
	codec   *goavro.Codec
	frame   []byte
}

// NewAvroEncoder registers the schema of decision.avsc under the subject <topic>-value, and returns an
// encoder that writes the registry's framing. With a nil registry it writes Avro's single-object framing.
func NewAvroEncoder(ctx context.Context, registry *Registry, topic string) (*AvroEncoder, error) {
	return NewVersionedAvroEncoder(ctx, registry, topic, 1)
}

// NewVersionedAvroEncoder is NewAvroEncoder for a version of the schema: 1 is decision.avsc, and 2 is
// decision-2.avsc, which adds the reason. Where the registry refuses that version and does not have it,
// the encoder writes the first of the fallbacks that it has.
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
		return s.encoder(binary.LittleEndian.AppendUint64([]byte(avro.SingleMarker), parsed.Fingerprint()))
	}
	s, id, err := registry.registerDecisions(ctx, topic, s, fallbacks)
	if err != nil {
		return nil, err
	}
	return s.encoder(binary.BigEndian.AppendUint32([]byte{0}, uint32(id)))
}

func (s *decisionSchema) encoder(frame []byte) (*AvroEncoder, error) {
	codec, err := s.codec()
	if err != nil {
		return nil, err
	}
	return &AvroEncoder{s.version, codec, frame}, nil
}

// Version returns the version of the schema that it writes.
func (e *AvroEncoder) Version() int { return e.version }

// Append appends one framed decision. Its times are kept to the microsecond.
func (e *AvroEncoder) Append(dst []byte, d *processor.Decision) ([]byte, error) {
	var since any
	if !d.Since.IsZero() {
		since = goavro.Union(timeBranch, d.Since)
	}
	out, err := e.codec.BinaryFromNative(append(dst, e.frame...), map[string]any{
		"id": d.ID(), "monitor": d.Monitor, "kind": string(d.Kind), "status": string(d.Status),
		"stream": stringOrNull(d.Stream), "time": d.Time, "method": stringOrNull(d.Method),
		"log_evidence": doubleOrNull(d.LogEvidence), "log_threshold": doubleOrNull(d.LogThreshold),
		"p_value": doubleOrNull(d.PValue), "level": doubleOrNull(d.Level),
		"value": doubleOrNull(d.Value), "expected": doubleOrNull(d.Expected),
		"direction": stringOrNull(d.Direction), "since": since,
		"streams": d.Streams, "flagged": d.Flagged,
		"reason": stringOrNull(string(d.Reason)), // a version that lacks a field leaves it out
	})
	if err != nil {
		return dst, fmt.Errorf("write decision %s as Avro: %w", d.ID(), err)
	}
	return out, nil
}

func stringOrNull(s string) any {
	if s == "" {
		return nil
	}
	return goavro.Union("string", s)
}

func doubleOrNull(x *float64) any {
	if !applies(x) {
		return nil
	}
	return goavro.Union("double", *x)
}

// ParseDecision reads a record of a decisions topic, in JSON or in Avro with either framing. It needs
// no registry: the schema only ever gains fields at its end, and those of a later version are ignored.
func ParseDecision(data []byte) (processor.Decision, error) {
	if _, framed := frameID(data); framed {
		return parseAvro(data[frameSize:])
	}
	if avro.IsSingleObject(data) {
		return parseAvro(data[avro.SingleSize:])
	}
	return parseJSON(data)
}

// readAvro reads a body in the first version that leaves none of it over, or else in the latest.
func readAvro(body []byte) (record map[string]any, err error) {
	for _, s := range decisionSchemas {
		codec, err := s.codec()
		if err != nil {
			return nil, err
		}
		native, rest, err := codec.NativeFromBinary(body)
		if err != nil {
			return nil, fmt.Errorf("not a decision: %w", err)
		}
		record, _ = native.(map[string]any)
		if len(rest) == 0 {
			break
		}
	}
	return record, nil
}

func parseAvro(body []byte) (processor.Decision, error) {
	record, err := readAvro(body)
	if err != nil {
		return processor.Decision{}, err
	}
	number := func(name string) *float64 {
		if record[name] == nil {
			return nil
		}
		return new(unwrap[float64](record[name]))
	}
	text := func(name string) string { return unwrap[string](record[name]) }
	d := processor.Decision{
		Monitor: text("monitor"), Kind: processor.Kind(text("kind")), Status: processor.Status(text("status")),
		Stream: text("stream"), Time: unwrap[time.Time](record["time"]), Method: text("method"),
		LogEvidence: number("log_evidence"), LogThreshold: number("log_threshold"),
		PValue: number("p_value"), Level: number("level"), Value: number("value"), Expected: number("expected"),
		Direction: text("direction"), Since: unwrap[time.Time](record["since"]),
		Streams: int(unwrap[int64](record["streams"])), Flagged: int(unwrap[int64](record["flagged"])),
		Reason: processor.Reason(text("reason")),
	}
	if d.Kind == "" || d.Status == "" {
		return processor.Decision{}, errors.New("not a decision: it has no kind or no status")
	}
	return d, nil
}

// unwrap returns one of goavro's values, from inside its union if it has one. A null is the zero T.
func unwrap[T any](native any) T {
	if union, ok := native.(map[string]any); ok {
		for _, branch := range union {
			native = branch
		}
	}
	value, _ := native.(T)
	return value
}
