package schema

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// AppendJSON appends a decision as one JSON object, with no newline. Every field is present, and is
// null where it does not apply, except that labels is always an object.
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
	dst = appendLabels(append(dst, `,"labels":`...), d.Labels)
	dst = appendString(append(dst, `,"incident":`...), d.Incident)
	dst = appendString(append(dst, `,"severity":`...), string(d.Severity))
	dst = appendNumber(append(dst, `,"once_in":`...), secondsOf(d.OnceIn))
	dst = appendMembers(append(dst, `,"members":`...), d)
	return append(dst, '}')
}

func appendLabels(dst []byte, labels map[string]string) []byte {
	names := slices.AppendSeq(make([]string, 0, 8), maps.Keys(labels))
	slices.Sort(names)
	dst = append(dst, '{')
	for i, name := range names {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(appendQuoted(dst, name), ':')
		dst = appendQuoted(dst, labels[name])
	}
	return append(dst, '}')
}

func appendMembers(dst []byte, d *processor.Decision) []byte {
	if d.Kind != processor.KindIncident {
		return append(dst, "null"...)
	}
	dst = append(dst, '[')
	for i, member := range d.Members {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendQuoted(dst, member)
	}
	return append(dst, ']')
}

func appendString(dst []byte, s string) []byte {
	if s == "" {
		return append(dst, "null"...)
	}
	return appendQuoted(dst, s)
}

// appendQuoted also escapes the controls that JSON allows, since a terminal would obey them, and
// the separators at which some readers of JSON Lines end a line.
func appendQuoted(dst []byte, s string) []byte {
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

// secondsOf returns nil for no duration.
func secondsOf(d time.Duration) *float64 {
	if d == 0 {
		return nil
	}
	return new(d.Seconds())
}

// durationOf undoes secondsOf.
func durationOf(seconds *float64) time.Duration {
	if !applies(seconds) || *seconds < 0 {
		return 0
	}
	if *seconds >= time.Duration(math.MaxInt64).Seconds() {
		return math.MaxInt64
	}
	whole, part := math.Modf(*seconds)
	return time.Duration(whole)*time.Second + time.Duration(math.Round(part*1e9))
}

// parseJSON reads a decision that AppendJSON wrote. It ignores fields that it does not know.
func parseJSON(data []byte, d *processor.Decision) error {
	var record struct {
		processor.Decision          // for the fields whose names are one word
		LogEvidence        *float64 `json:"log_evidence"`
		LogThreshold       *float64 `json:"log_threshold"`
		PValue             *float64 `json:"p_value"`
		OnceIn             *float64 `json:"once_in"`
	}
	if err := json.Unmarshal(data, &record); err != nil {
		return err
	}
	*d = record.Decision
	d.LogEvidence = record.LogEvidence
	d.LogThreshold = record.LogThreshold
	d.PValue = record.PValue
	d.OnceIn = durationOf(record.OnceIn)
	if len(d.Labels) == 0 {
		d.Labels = nil
	}
	if len(d.Members) == 0 {
		d.Members = nil
	}
	return nil
}
