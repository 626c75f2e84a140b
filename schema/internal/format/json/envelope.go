package json

import (
	"bytes"
	"encoding/json"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/connect"
)

// envelopes opens Kafka Connect's envelope, which is an object of exactly the two members schema and payload.
type envelopes struct {
	recent     []byte // the last schema, which the next record is likely to repeat
	recentType *logical
	types      map[string]*logical // by a schema's text, for topics that mix several
	size       int
}

// maxKeptSchemas bounds the bytes of the schemas that a reader remembers.
const maxKeptSchemas = 1 << 20

// mayBeEnvelope rules out most records at a glance.
func mayBeEnvelope(data []byte) bool {
	return len(data) <= 2 || data[1] != '"' || data[2] == 's' || data[2] == 'p'
}

// open returns nil where the record is no envelope.
func (e *envelopes) open(data []byte) (payload []byte, _ *logical) {
	i := space(data, 0)
	if i >= len(data) || data[i] != '{' {
		return nil, nil
	}
	var schema []byte
	for _, closer := range [...]byte{',', '}'} {
		i = space(data, i+1)
		member, start := &schema, afterName(data, i, `"schema"`)
		if start < 0 {
			member, start = &payload, afterName(data, i, `"payload"`)
		}
		if start < 0 {
			return nil, nil
		}
		i = e.skip(data, start)
		if i < 0 {
			return nil, nil
		}
		*member = data[start:i]
		i = space(data, i)
		if i >= len(data) || data[i] != closer {
			return nil, nil
		}
	}
	if space(data, i+1) < len(data) || schema == nil || payload == nil || (schema[0] != '{' && schema[0] != 'n') {
		return nil, nil
	}
	return payload, e.typeOf(schema)
}

// afterName returns the position of the value of the member at i, if it has this quoted name.
func afterName(data []byte, i int, name string) int {
	i = word(data, i, name)
	if i >= 0 {
		i = word(data, space(data, i), ":")
	}
	if i < 0 {
		return i
	}
	return space(data, i)
}

func (e *envelopes) skip(data []byte, i int) int {
	if len(e.recent) > 0 && bytes.HasPrefix(data[i:], e.recent) {
		return i + len(e.recent)
	}
	var s scanner
	return s.value(data, i, nil)
}

func (e *envelopes) typeOf(schema []byte) *logical {
	if bytes.Equal(schema, e.recent) {
		return e.recentType
	}
	t, known := e.types[string(schema)]
	if !known {
		t = parseSchema(schema)
	}
	if len(schema) > maxKeptSchemas {
		return t
	}
	if !known {
		e.remember(schema, t)
	}
	e.recent, e.recentType = append(e.recent[:0], schema...), t
	return t
}

func (e *envelopes) remember(schema []byte, t *logical) {
	if e.types == nil || e.size+len(schema) > maxKeptSchemas {
		e.types, e.size = map[string]*logical{}, 0
	}
	e.types[string(schema)] = t
	e.size += len(schema)
}

// parseSchema returns nil for a schema that is not Connect's, whose payload is then read as it stands.
func parseSchema(text []byte) *logical {
	var tree any
	if !bytes.Contains(text, []byte("io.debezium.")) && !bytes.Contains(text, []byte(".connect.data.")) || json.Unmarshal(text, &tree) != nil {
		return nil
	}
	return logicalOf(tree)
}

func logicalOf(tree any) *logical {
	schema, _ := tree.(map[string]any)
	name, _ := schema["name"].(string)
	if clock := connect.ClockOf(name); clock.Unit != 0 {
		return &logical{clock: clock}
	}
	if scale, ok := connect.DecimalScale(name, schema["parameters"]); ok {
		return &logical{decimal: true, scale: scale}
	}
	if name == connect.VariableScaleDecimal {
		return &logical{ownScale: true}
	}
	var t logical
	switch schema["type"] {
	case "array":
		t.items = logicalOf(schema["items"])
	case "map":
		t.items = logicalOf(schema["values"])
	case "struct":
		t.fields = logicalFields(schema["fields"])
	}
	if t.items == nil && len(t.fields) == 0 {
		return nil
	}
	return &t
}

func logicalFields(tree any) map[string]*logical {
	fields := map[string]*logical{}
	list, _ := tree.([]any)
	for _, item := range list {
		schema, _ := item.(map[string]any)
		name, _ := schema["field"].(string)
		if t := logicalOf(item); t != nil {
			fields[name] = t
		}
	}
	return fields
}
