package protobuf

import (
	"time"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// builtIn holds the types that Confluent's registry lets a schema import with no reference, beside google/protobuf.
// Its confluent/meta.proto has only options.
var builtIn = map[string]string{
	"confluent/meta.proto": "",
	"confluent/type/decimal.proto": `syntax = "proto3"; package confluent.type;
		message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }`,
	"google/type/date.proto":      googleType + `message Date { int32 year = 1; int32 month = 2; int32 day = 3; }`,
	"google/type/timeofday.proto": googleType + `message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }`,
	"google/type/decimal.proto":   googleType + `message Decimal { string value = 1; }`,
	"google/type/money.proto":     googleType + `message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }`,
	"google/type/latlng.proto":    googleType + `message LatLng { double latitude = 1; double longitude = 2; }`,
	"google/type/fraction.proto":  googleType + `message Fraction { int64 numerator = 1; int64 denominator = 2; }`,
	"google/type/interval.proto": googleType + `import "google/protobuf/timestamp.proto";
		message Interval { google.protobuf.Timestamp start_time = 1; google.protobuf.Timestamp end_time = 2; }`,
	"google/type/dayofweek.proto": googleType + `enum DayOfWeek { DAY_OF_WEEK_UNSPECIFIED = 0;
		MONDAY = 1; TUESDAY = 2; WEDNESDAY = 3; THURSDAY = 4; FRIDAY = 5; SATURDAY = 6; SUNDAY = 7; }`,
}

const googleType = `syntax = "proto3"; package google.type; `

// meaning says which single value a message stands for.
type meaning uint8

const (
	none meaning = iota
	wrapper
	instant
	duration
	date
	decimal
)

var meanings = map[protoreflect.FullName]meaning{
	"google.protobuf.DoubleValue": wrapper,
	"google.protobuf.FloatValue":  wrapper,
	"google.protobuf.Int64Value":  wrapper,
	"google.protobuf.UInt64Value": wrapper,
	"google.protobuf.Int32Value":  wrapper,
	"google.protobuf.UInt32Value": wrapper,
	"google.protobuf.BoolValue":   wrapper,
	"google.protobuf.StringValue": wrapper,
	"google.protobuf.BytesValue":  wrapper,
	"google.protobuf.Timestamp":   instant,
	"google.protobuf.Duration":    duration,
	"google.type.Decimal":         wrapper,
	"google.type.Date":            date,
	"confluent.type.Decimal":      decimal,
}

var meaningFields = [...]int{wrapper: 1, instant: 2, duration: 2, date: 3, decimal: 3}

// meaningOf returns none for a message that has a known name but not its fields.
func meaningOf(m protoreflect.MessageDescriptor) meaning {
	is, fields := meanings[m.FullName()], m.Fields()
	if fields.Len() != meaningFields[is] {
		return none
	}
	for i := range fields.Len() {
		if f := fields.Get(i); f.Number() != protowire.Number(i+1) || f.IsList() || f.Message() != nil {
			return none
		}
	}
	return is
}

// putMeaning puts the value that a message stands for, from the cells of its fields.
func (w *walker) putMeaning(p *program, cells []cell) {
	switch n := p.node; p.meaning {
	case wrapper:
		w.putScalar(&p.members[0], cells[0].datum, n)
	case instant:
		seconds, nanos := int64(cells[0].bits), int64(int32(cells[1].bits))
		v := field.Value{Kind: field.Instant, Int: seconds, Unit: int64(time.Second)}
		if whole, fits := timestamp.Scale(seconds, v.Unit); fits && (whole+nanos < whole) == (nanos < 0) {
			v.Int, v.Unit = whole+nanos, 1
		}
		*w.row.Put(n, v.Kind) = v
	case duration:
		w.row.Put(n, field.Float).Float = (float64(float64(int64(cells[0].bits))*1e9) + float64(int32(cells[1].bits))) / 1e9
	case date:
		w.putDate(int(int32(cells[0].bits)), int(int32(cells[1].bits)), int(int32(cells[2].bits)), n)
	default:
		v := field.BigEndianDecimal(cells[0].text, int64(int32(cells[2].bits)))
		*w.row.Put(n, v.Kind) = v
	}
}

// putDate puts a date that lacks its year, month or day as null.
func (w *walker) putDate(year, month, day int, n *field.Node) {
	if year == 0 || month == 0 || day == 0 {
		w.row.Put(n, field.Null)
		return
	}
	midnight := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	*w.row.Put(n, field.Wall) = field.Value{Kind: field.Wall, Int: midnight.Unix(), Unit: int64(time.Second)}
}
