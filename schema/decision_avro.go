package schema

import (
	"context"
	_ "embed" // for decision.avsc
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/linkedin/goavro/v2"
	"github.com/twmb/franz-go/pkg/sr"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/avro"
)

//go:embed decision.avsc
var decisionSchema string

var decisionCodec = sync.OnceValues(func() (*goavro.Codec, error) { return goavro.NewCodec(decisionSchema) })

const timeBranch = "long.timestamp-micros" // goavro's name for it in a union

// AvroEncoder writes decisions in the schema of decision.avsc. It is safe for concurrent use.
type AvroEncoder struct {
	codec *goavro.Codec
	frame []byte
}

// NewAvroEncoder registers the schema under the subject <topic>-value, and returns an encoder that
// writes the registry's framing. With a nil registry it writes Avro's single-object framing.
func NewAvroEncoder(ctx context.Context, registry *Registry, topic string) (*AvroEncoder, error) {
	codec, err := decisionCodec()
	if err != nil {
		return nil, err
	}
	if registry == nil {
		s, err := avro.Parse(decisionSchema)
		if err != nil {
			return nil, err
		}
		return &AvroEncoder{codec, binary.LittleEndian.AppendUint64([]byte(avro.SingleMarker), s.Fingerprint())}, nil
	}
	subject, s := topic+"-value", sr.Schema{Schema: decisionSchema}
	id, err := registry.client.RegisterSchema(ctx, subject, s, -1, -1)
	if _, refused := errors.AsType[*sr.ResponseError](err); refused {
		// Many sites let only their deployment register schemas, and services look them up.
		if found, lookupErr := registry.client.LookupSchema(ctx, subject, s); lookupErr == nil {
			id, err = found.ID, nil
		}
	}
	if err != nil {
		return nil, registry.failed("register "+subject, err)
	}
	return &AvroEncoder{codec, binary.BigEndian.AppendUint32([]byte{0}, uint32(id))}, nil
}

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
// no registry: the schema only ever gains fields at its end, and those are ignored.
func ParseDecision(data []byte) (processor.Decision, error) {
	if _, framed := frameID(data); framed {
		return parseAvro(data[frameSize:])
	}
	if avro.IsSingleObject(data) {
		return parseAvro(data[avro.SingleSize:])
	}
	return parseJSON(data)
}

func parseAvro(body []byte) (processor.Decision, error) {
	codec, err := decisionCodec()
	if err != nil {
		return processor.Decision{}, err
	}
	native, _, err := codec.NativeFromBinary(body)
	if err != nil {
		return processor.Decision{}, fmt.Errorf("not a decision: %w", err)
	}
	record, _ := native.(map[string]any)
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
