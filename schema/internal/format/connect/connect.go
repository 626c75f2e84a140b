// Package connect knows the logical types of Kafka Connect and Debezium, which JSON and Avro both carry by name.
package connect

import (
	"strconv"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// VariableScaleDecimal names a struct of two fields: scale, and the bytes of value.
const VariableScaleDecimal = "io.debezium.data.VariableScaleDecimal"

// Clock says how an integer is a time.
type Clock struct {
	Kind field.Kind // Instant or Wall; Absent where it is no time
	Unit int64
}

// Debezium's ZonedTimestamp and its kin are RFC 3339, which needs no type to be read.
var clocks = map[string]Clock{
	"org.apache.kafka.connect.data.Timestamp": {field.Instant, int64(time.Millisecond)},
	"org.apache.kafka.connect.data.Date":      {field.Wall, int64(24 * time.Hour)},
	"io.debezium.time.Timestamp":              {field.Instant, int64(time.Millisecond)},
	"io.debezium.time.MicroTimestamp":         {field.Instant, int64(time.Microsecond)},
	"io.debezium.time.NanoTimestamp":          {field.Instant, int64(time.Nanosecond)},
	"io.debezium.time.Date":                   {field.Wall, int64(24 * time.Hour)},
}

// ClockOf returns the Clock of the type with this name.
func ClockOf(name string) Clock { return clocks[name] }

// DecimalScale returns the scale of a type that is a Decimal, from its name and its parameters as JSON has them.
func DecimalScale(name string, parameters any) (scale int, ok bool) {
	if name != "org.apache.kafka.connect.data.Decimal" {
		return 0, false
	}
	all, _ := parameters.(map[string]any)
	switch given := all["scale"].(type) {
	case string:
		scale, err := strconv.Atoi(given)
		return scale, err == nil
	case float64:
		return int(given), given == float64(int32(given))
	}
	return 0, false
}
