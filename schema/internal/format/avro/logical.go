package avro

import (
	"time"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/connect"
)

// logical says what a type's bytes mean. As the specification asks, a logical type that is unknown
// or does not fit its base type is ignored.
type logical struct {
	as       field.Kind // Instant, Wall, UUID, Float or Encoded for a decimal, or Absent
	unit     int64
	scale    int
	ownScale bool // big-decimal: each value carries its scale

	counted bool // as in field.Value
}

var clocks = map[string]logical{
	"timestamp-millis":       {as: field.Instant, unit: 1e6},
	"timestamp-micros":       {as: field.Instant, unit: 1e3},
	"timestamp-nanos":        {as: field.Instant, unit: 1},
	"local-timestamp-millis": {as: field.Wall, unit: 1e6},
	"local-timestamp-micros": {as: field.Wall, unit: 1e3},
	"local-timestamp-nanos":  {as: field.Wall, unit: 1},
}

func (s *Schema) annotate(tree map[string]any) {
	switch name, _ := tree["logicalType"].(string); {
	case s.kind == kindLong && name != "":
		s.logical = clocks[name]
	case name == "date" && s.kind == kindInt:
		s.logical = logical{as: field.Wall, unit: int64(24 * time.Hour)}
	case name == "uuid" && s.kind == kindFixed && s.size == 16:
		s.as = field.UUID
	case name == "big-decimal" && s.kind == kindBytes:
		s.logical = logical{as: field.Float, ownScale: true}
	case name == "decimal" && (s.kind == kindBytes || s.kind == kindFixed):
		if scale, ok := count(tree["scale"]); ok || tree["scale"] == nil {
			s.logical = logical{as: field.Float, scale: scale}
		}
	}
	if s.as == field.Absent {
		s.annotateConnect(tree)
	}
}

func (s *Schema) annotateConnect(tree map[string]any) {
	name, _ := tree["connect.name"].(string)
	if clock := connect.ClockOf(name); clock.Unit != 0 && (s.kind == kindLong || s.kind == kindInt) {
		s.logical = logical{as: clock.Kind, unit: clock.Unit, counted: true}
	}
	if scale, ok := connect.DecimalScale(name, tree["connect.parameters"]); ok && s.kind == kindBytes {
		s.logical = logical{as: field.Encoded, scale: scale}
	}
}

// isScaledDecimal reports whether the type is Debezium's VariableScaleDecimal, and no path names one of its fields.
func (s *Schema) isScaledDecimal(n *field.Node) bool {
	return s.name == connect.VariableScaleDecimal && n != nil &&
		len(s.members) == 2 && s.members[0].schema.kind == kindInt && s.members[1].schema.kind == kindBytes &&
		n.Edge([]byte("scale")) == nil && n.Edge([]byte("value")) == nil
}

func (r *reader) scaledDecimal(n *field.Node, data []byte, i int) int {
	scale, i := long(data, i)
	if i < 0 {
		return i
	}
	unscaled, i := lengthed(data, i)
	v := field.BigEndianDecimal(unscaled, scale)
	*r.row.Put(n, v.Kind) = v
	return i
}

// putBytes puts a bytes or fixed value into the row, and reports whether it is sound.
func (l *logical) putBytes(data []byte, n *field.Node, row *field.Row) bool {
	switch l.as {
	case field.UUID:
		row.Put(n, field.UUID).Text = data
	case field.Encoded:
		*row.Put(n, field.Encoded) = field.EncodedDecimal(data, int64(l.scale), data)
	case field.Float:
		scale := int64(l.scale)
		if l.ownScale {
			unscaled, i := lengthed(data, 0)
			if i < 0 {
				return false
			}
			scale, i = long(data, i)
			if i != len(data) {
				return false
			}
			data = unscaled
		}
		v := field.BigEndianDecimal(data, scale)
		*row.Put(n, v.Kind) = v
	default:
		row.Put(n, field.Bytes).Text = data
	}
	return true
}
