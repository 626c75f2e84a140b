package series

import (
	"bytes"
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
)

// Number reads a decimal number, which may be NaN or an infinity by name.
func Number(text []byte) (float64, bool) {
	if len(text) == 0 {
		return 0, false // without the error that parsing would allocate
	}
	digits := field.Value{Kind: field.Digits, Text: text}
	return digits.Number()
}

var clock, _ = timestamp.New(timestamp.Options{}) // which has no setting to be wrong

// Time reads a date and time, or an epoch in the unit that its size suggests.
func Time(text []byte) (int64, error) { return clock.Text(text) }

// TotalOrRate returns the kind of one of collectd's counters. It may have made a rate of it, and does not say so.
// But its totals are whole numbers, and its rates seldom are.
func TotalOrRate(value float64) point.Kind {
	if value == math.Trunc(value) {
		return point.Presumed
	}
	return point.Gauge
}

// IsBinary reports whether the start of a record has a control byte, which neither JSON nor lines of text have.
func IsBinary(body []byte) bool {
	for _, c := range body[:min(len(body), 256)] {
		if c < ' ' && c != '\t' && c != '\n' && c != '\r' {
			return true
		}
	}
	return false
}

// CheckBlank returns format.ErrBlank for a record that holds only white space.
func CheckBlank(body []byte) error {
	if len(bytes.TrimSpace(body)) == 0 {
		return format.ErrBlank
	}
	return nil
}

// WithoutByteOrderMark returns a text without the mark that some editors put before it.
func WithoutByteOrderMark(text []byte) []byte { return bytes.TrimPrefix(text, []byte("\ufeff")) }

// CutLine returns the first line, without the space around it, and the lines after it.
func CutLine(text []byte) (line, rest []byte) {
	line, rest, _ = bytes.Cut(text, []byte{'\n'})
	return bytes.TrimSpace(line), rest
}

// HasLine reports whether a record is text, and one of its first lines fits. It tries several, so that a bad line
// does not hide those after it. No JSON has a line to try but a lone number or word.
func HasLine(body []byte, fits func(line []byte) bool) bool {
	const lines, size = 8, 16 << 10
	if body[0] == '{' {
		return false
	}
	rest := bytes.TrimSpace(WithoutByteOrderMark(body[:min(len(body), size)]))
	if len(rest) == 0 || rest[0] == '{' || rest[0] == '[' || rest[0] == '"' || rest[0] == 0 {
		return false
	}
	for tried := 0; tried < lines && len(rest) > 0; {
		var line []byte
		line, rest = CutLine(rest)
		if len(line) == 0 || line[0] == '#' {
			continue
		}
		if fits(line) {
			return !IsBinary(body[:min(len(body), 16)])
		}
		tried++
	}
	return false
}
