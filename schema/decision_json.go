package schema

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// AppendJSON appends a decision as one JSON object, with no newline. Every field is present, and is
// null where it does not apply.
func AppendJSON(dst []byte, d *processor.Decision) []byte {
	dst = append(append(dst, `{"id":"`...), d.ID()...)
	dst = appendString(append(dst, `","monitor":`...), d.Monitor)
	dst = appendString(append(dst, `,"kind":`...), string(d.Kind))
	dst = appendString(append(dst, `,"status":`...), string(d.Status))
	dst = appendString(append(dst, `,"stream":`...), d.Stream)
	dst = appendTime(append(dst, `,"time":`...), d.Time)
	dst = appendString(append(dst, `,"method":`...), d.Method)
	dst = appendNumber(append(dst, `,"log_evidence":`...), d.LogEvidence)
	dst = appendNumber(append(dst, `,"log_threshold":`...), d.LogThreshold)
	dst = appendNumber(append(dst, `,"p_value":`...), d.PValue)
	dst = appendNumber(append(dst, `,"level":`...), d.Level)
	dst = appendNumber(append(dst, `,"value":`...), d.Value)
	dst = appendNumber(append(dst, `,"expected":`...), d.Expected)
	dst = appendString(append(dst, `,"direction":`...), d.Direction)
	dst = appendTime(append(dst, `,"since":`...), d.Since)
	dst = strconv.AppendInt(append(dst, `,"streams":`...), int64(d.Streams), 10)
	dst = strconv.AppendInt(append(dst, `,"flagged":`...), int64(d.Flagged), 10)
	dst = appendString(append(dst, `,"reason":`...), string(d.Reason))
	return append(dst, '}')
}

// appendString also escapes the controls that JSON allows, since a terminal would obey them, and
// the separators at which some readers of JSON Lines end a line.
func appendString(dst []byte, s string) []byte {
	if s == "" {
		return append(dst, "null"...)
	}
	dst = append(dst, '"')
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case r < ' ' || (r >= 0x7f && r <= 0x9f) || r == '\u2028' || r == '\u2029':
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = utf8.AppendRune(dst, r)
		}
	}
	return append(dst, '"')
}

func appendTime(dst []byte, t time.Time) []byte {
	if t.IsZero() {
		return append(dst, "null"...)
	}
	return append(t.UTC().AppendFormat(append(dst, '"'), time.RFC3339Nano), '"')
}

// applies reports whether a number is to be written. The engine makes none that is not finite, but
// a single one would make a record that no consumer can parse.
func applies(x *float64) bool { return x != nil && !math.IsNaN(*x) && !math.IsInf(*x, 0) }

func appendNumber(dst []byte, x *float64) []byte {
	if !applies(x) {
		return append(dst, "null"...)
	}
	if size := math.Abs(*x); size != 0 && (size < 1e-6 || size >= 1e15) {
		return strconv.AppendFloat(dst, *x, 'e', -1, 64) // as digits, a reader might take it for a long
	}
	return strconv.AppendFloat(dst, *x, 'f', -1, 64)
}

// parseJSON reads a decision that AppendJSON wrote. It ignores fields that it does not know.
func parseJSON(data []byte) (processor.Decision, error) {
	var record struct {
		processor.Decision          // for the fields whose names are one word
		LogEvidence        *float64 `json:"log_evidence"`
		LogThreshold       *float64 `json:"log_threshold"`
		PValue             *float64 `json:"p_value"`
	}
	if err := json.Unmarshal(data, &record); err != nil {
		return processor.Decision{}, fmt.Errorf("not a decision: %w", err)
	}
	d := record.Decision
	if d.Kind == "" || d.Status == "" {
		return processor.Decision{}, errors.New("not a decision: it has no kind or no status")
	}
	d.LogEvidence = record.LogEvidence
	d.LogThreshold = record.LogThreshold
	d.PValue = record.PValue
	return d, nil
}
