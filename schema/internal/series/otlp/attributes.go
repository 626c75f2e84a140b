package otlp

import (
	"encoding/base64"
	"encoding/binary"
	"math"
	"strconv"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/protowalk"
)

// The fields of an AnyValue.
const (
	stringValue = 1<<3 | delimited
	boolValue   = 2<<3 | varint
	intValue    = 3<<3 | varint
	doubleValue = 4<<3 | fixed64
	arrayValue  = 5<<3 | delimited
	kvlistValue = 6<<3 | delimited
	bytesValue  = 7<<3 | delimited
)

// usualAttributes adds labels for the KeyValues with this tag that a message starts with, as long as they are short
// and have just a key and a value, and returns the rest. They make up most of a record.
func (r *reader) usualAttributes(message []byte, tag byte) (rest []byte) {
	const keyTag, valueTag = 1<<3 | delimited, 2<<3 | delimited
	s, i := &r.sample, 0
	for i+4 < len(message) && message[i] == tag && message[i+1] < 0x80 {
		first, end := i+2, i+2+int(message[i+1])
		second := first + 2 + int(message[first+1])
		if end > len(message) || second+2 > end || second+2+int(message[second+1]) != end {
			break
		}
		key, keyEnd, value, valueEnd := first, second, second, end
		if message[first] == valueTag { // as the Collector writes it
			key, keyEnd, value, valueEnd = second, end, first, second
		}
		if message[key] != keyTag || message[value] != valueTag || value+4 > valueEnd {
			break
		}
		text := message[value+4 : valueEnd]
		if message[value+2] != stringValue || int(message[value+3]) != len(text) {
			var err error
			text, err = r.valueText(message[value+2 : valueEnd])
			if err != nil {
				break
			}
		}
		s.Labels = series.AppendLabel(s.Labels, message[key+2:keyEnd], text)
		i = end
	}
	return message[i:]
}

// attribute adds a label for any KeyValue.
func (r *reader) attribute(message []byte) error {
	key, value, err := keyValue(message)
	if err != nil {
		return err
	}
	text, err := r.valueText(value)
	r.sample.Labels = series.AppendLabel(r.sample.Labels, key, text)
	return err
}

func (r *reader) valueText(message []byte) ([]byte, error) {
	start := len(r.text)
	if len(message) > 1 && message[0] == intValue { // such as a status code or a port
		if x, size := binary.Uvarint(message[1:]); size == len(message)-1 {
			r.text = strconv.AppendInt(r.text, int64(x), 10)
			return r.text[start:], nil
		}
	}
	err := r.appendValue(message, 0)
	return r.text[start:], err
}

func keyValue(message []byte) (key, value []byte, err error) {
	w := protowalk.Over(message)
	for w.Next() {
		switch w.Tag {
		case 1<<3 | delimited:
			key = w.Bytes()
		case 2<<3 | delimited:
			value = w.Bytes()
		default:
			w.Skip(1, 2)
		}
	}
	return key, value, w.Err()
}

// appendValue appends an AnyValue to r.text. Inside an array or a list it is written much as in JSON.
func (r *reader) appendValue(message []byte, depth int) error {
	if depth > field.MaxDepth {
		return field.ErrDeep
	}
	start := len(r.text)
	w := protowalk.Over(message)
	for w.Next() {
		switch text := r.text[:start]; w.Tag { // of several, the last counts
		case stringValue:
			r.text = appendString(text, w.Bytes(), depth > 0)
		case boolValue:
			r.text = strconv.AppendBool(text, w.Uint != 0)
		case intValue:
			r.text = strconv.AppendInt(text, int64(w.Uint), 10)
		case doubleValue:
			r.text = appendDouble(text, w.Float())
		case bytesValue:
			r.text = appendBytes(text, w.Bytes(), depth > 0)
		case arrayValue:
			r.text = append(r.text[:start], '[')
			w.Fail(r.appendList(w.Bytes(), false, depth+1))
			r.text = append(r.text, ']')
		case kvlistValue:
			r.text = append(r.text[:start], '{')
			w.Fail(r.appendList(w.Bytes(), true, depth+1))
			r.text = append(r.text, '}')
		default:
			w.Skip(1, 2, 3, 4, 5, 6, 7)
		}
	}
	if depth > 0 && len(r.text) == start {
		r.text = append(r.text, "null"...)
	}
	return w.Err()
}

// appendList appends the values of an ArrayValue, or the keys and values of a KeyValueList.
func (r *reader) appendList(message []byte, keyed bool, depth int) error {
	start := len(r.text)
	w := protowalk.Over(message)
	for w.Next() {
		if w.Tag != 1<<3|delimited {
			w.Skip(1)
			continue
		}
		if len(r.text) > start {
			r.text = append(r.text, ',')
		}
		value := w.Bytes()
		if keyed {
			key, inner, err := keyValue(value)
			w.Fail(err)
			r.text, value = append(appendString(r.text, key, true), ':'), inner
		}
		w.Fail(r.appendValue(value, depth))
	}
	return w.Err()
}

func appendString(dst, text []byte, quoted bool) []byte {
	if !quoted {
		return append(dst, text...)
	}
	dst = append(dst, '"')
	for _, c := range text {
		if c == '"' || c == '\\' {
			dst = append(dst, '\\')
		}
		dst = append(dst, c)
	}
	return append(dst, '"')
}

func appendBytes(dst, data []byte, quoted bool) []byte {
	if !quoted {
		return base64.StdEncoding.AppendEncode(dst, data)
	}
	return append(base64.StdEncoding.AppendEncode(append(dst, '"'), data), '"')
}

func appendDouble(dst []byte, x float64) []byte {
	if size := math.Abs(x); size >= 1e-6 && size < 1e21 {
		return strconv.AppendFloat(dst, x, 'f', -1, 64)
	}
	return strconv.AppendFloat(dst, x, 'g', -1, 64)
}
