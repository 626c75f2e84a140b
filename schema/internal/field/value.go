// Package field is what the readers of fields have in common: a tree that says which fields are
// wanted, and a row that receives them. No reader builds the rest of a record.
package field

import (
	"encoding/hex"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
)

// Kind says which parts of a Value are set.
type Kind uint8

// The kinds of Value.
const (
	Absent Kind = iota
	Null
	Bool    // Int is 0 or 1
	Int     // Int
	Float   // Float
	Digits  // Text is a JSON number, kept as written so that ids and epochs lose no digit
	Encoded // Float is a decimal of Kafka Connect's, and Text is how it was written, which is what names have always held
	String  // Text, which may not be valid UTF-8
	Bytes   // Text
	UUID    // Text is its 16 bytes
	Instant // Int counts Units since the epoch
	Wall    // the same, on the clocks of a zone that the record does not name
	Object
	Array
)

// Value is one field of a record. Text is valid as long as the record is, and until the Row's reset.
type Value struct {
	Kind Kind
	// Counted says that an Instant or a Wall is also its Int, as a number and in a name, as a time of Kafka Connect's
	// has always been. Whoever puts those kinds sets it.
	Counted bool
	Text    []byte
	Int     int64
	Float   float64
	Unit    int64 // in nanoseconds
}

// Numeric reports whether the record holds the value as a number.
func (k Kind) Numeric() bool { return k == Int || k == Float || k == Digits || k == Encoded }

// AppendText appends the value as it stands in a stream's name. Nulls and containers add nothing.
func (v *Value) AppendText(dst []byte) []byte {
	switch v.Kind {
	case String, Digits:
		return append(dst, v.Text...)
	case Int:
		return strconv.AppendInt(dst, v.Int, 10)
	case Float:
		return strconv.AppendFloat(dst, v.Float, 'f', -1, 64)
	case Bool:
		return strconv.AppendBool(dst, v.Int != 0)
	case Bytes, Encoded:
		if printable(v.Text) {
			return append(dst, v.Text...)
		}
		return hex.AppendEncode(append(dst, "0x"...), v.Text)
	case UUID:
		dst = hex.AppendEncode(dst, v.Text[:4])
		for _, part := range [...][]byte{v.Text[4:6], v.Text[6:8], v.Text[8:10], v.Text[10:]} {
			dst = hex.AppendEncode(append(dst, '-'), part)
		}
		return dst
	case Instant, Wall:
		nanos, ok := timestamp.Scale(v.Int, v.Unit)
		if !ok || v.Counted {
			return strconv.AppendInt(dst, v.Int, 10)
		}
		layout := time.RFC3339Nano
		if v.Kind == Wall {
			layout = "2006-01-02T15:04:05.999999999"
		}
		return time.Unix(0, nanos).UTC().AppendFormat(dst, layout)
	default:
		return dst
	}
}

func printable(text []byte) bool {
	var all byte
	for _, c := range text {
		if c < ' ' && c != '\t' && c != '\n' && c != '\r' {
			return false
		}
		all |= c
	}
	return all < utf8.RuneSelf || utf8.Valid(text)
}
