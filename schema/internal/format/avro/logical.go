package avro

import (
	"math"
	"math/big"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// logical says what a type's bytes mean. As the specification asks, a logical type that is unknown
// or does not fit its base type is ignored.
type logical struct {
	as       field.Kind // Instant, Wall, UUID, Float for a decimal, or Absent
	unit     int64
	scale    int
	ownScale bool // big-decimal: each value carries its scale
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
}

// putBytes puts a bytes or fixed value into the row, and reports whether it is sound.
func (l *logical) putBytes(data []byte, n *field.Node, row *field.Row) bool {
	switch l.as {
	case field.UUID:
		row.Put(n, field.UUID).Text = data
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
		putDecimal(data, scale, n, row)
	default:
		row.Put(n, field.Bytes).Text = data
	}
	return true
}

// putDecimal puts the big-endian two's-complement integer in data, over 10^scale.
func putDecimal(data []byte, scale int64, n *field.Node, row *field.Row) {
	for len(data) > 1 && int8(data[0]) == int8(data[1])>>7 {
		data = data[1:] // a fixed pads with the sign
	}
	if len(data) > 8 || scale < 0 || scale > field.MaxScale {
		row.Put(n, field.Float).Float = bigDecimal(data, scale)
		return
	}
	var unscaled int64
	for i, b := range data {
		unscaled = unscaled<<8 | int64(b)
		if i == 0 {
			unscaled = int64(int8(b))
		}
	}
	switch {
	case scale == 0:
		row.Put(n, field.Int).Int = unscaled // an id from a database keeps every digit
	case unscaled < 0:
		row.Put(n, field.Float).Float = -field.Decimal(-uint64(unscaled), int(scale))
	default:
		row.Put(n, field.Float).Float = field.Decimal(uint64(unscaled), int(scale))
	}
}

// maxDigits bounds the work that one decimal can ask for. A longer one reads as NaN.
const maxDigits = 1000

func bigDecimal(data []byte, scale int64) float64 {
	if len(data) > maxDigits/2 || scale > maxDigits || scale < -maxDigits {
		return math.NaN()
	}
	unscaled := new(big.Int).SetBytes(data)
	if len(data) > 0 && data[0] >= 0x80 {
		unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(max(scale, -scale)), nil)
	if scale < 0 {
		unscaled, power = unscaled.Mul(unscaled, power), big.NewInt(1)
	}
	f, _ := new(big.Rat).SetFrac(unscaled, power).Float64()
	return f
}
