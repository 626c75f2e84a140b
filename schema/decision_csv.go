package schema

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var columns = []string{
	"id", "monitor", "kind", "status", "stream", "time", "method", "log_evidence", "log_threshold",
	"p_value", "level", "value", "expected", "direction", "since", "streams", "flagged", "reason",
	"labels", "incident", "severity", "once_in", "members",
}

// CSVWriter writes decisions as CSV, under a header with the fields of the JSON record. A field that
// does not apply is empty.
type CSVWriter struct{ out *csv.Writer }

// NewCSVWriter returns a CSVWriter. What it writes, the header included, is buffered until Flush.
func NewCSVWriter(w io.Writer) *CSVWriter {
	out := csv.NewWriter(w)
	_ = out.Write(columns) // the buffer keeps an error for Write and Flush
	return &CSVWriter{out}
}

// Write writes one row.
func (w *CSVWriter) Write(d *processor.Decision) error {
	return w.out.Write([]string{
		d.ID(), nameCell(d.Monitor), string(d.Kind), string(d.Status), nameCell(d.Stream), timeCell(d.Time), d.Method,
		numberCell(d.LogEvidence), numberCell(d.LogThreshold), numberCell(d.PValue), numberCell(d.Level),
		numberCell(d.Value), numberCell(d.Expected), d.Direction, timeCell(d.Since),
		strconv.Itoa(d.Streams), strconv.Itoa(d.Flagged), string(d.Reason),
		jsonCell(appendLabels(nil, d.Labels)), nameCell(d.Incident), string(d.Severity), numberCell(secondsOf(d.OnceIn)),
		jsonCell(appendMembers(nil, d)),
	})
}

// Flush writes out the buffer, and returns the first error of any write.
func (w *CSVWriter) Flush() error {
	w.out.Flush()
	return w.out.Error()
}

// nameCell keeps a name from being run. A spreadsheet takes a cell that begins with = + - or @ for a
// formula, so an apostrophe goes before that; where its separator is the semicolon, a cell begins
// after each of those too. Control characters, which a terminal would obey, are spelled out.
func nameCell(name string) string {
	var cell strings.Builder
	begins := true
	for _, r := range name {
		if begins && strings.ContainsRune("=+-@＝＋－＠", r) {
			cell.WriteByte('\'')
		}
		begins = r == ';' || (begins && (r == ' ' || r == '"'))
		if unicode.IsControl(r) {
			cell.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			cell.WriteRune(r)
		}
	}
	return cell.String()
}

// jsonCell keeps JSON from being run, and keeps it exact. It begins with a bracket and has its control
// characters escaped, so only a semicolon could begin a formula.
func jsonCell(text []byte) string {
	if string(text) == "null" {
		return ""
	}
	return strings.ReplaceAll(string(text), ";", `\u003b`)
}

func timeCell(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339Nano)
}

func numberCell(x *float64) string {
	if !applies(x) {
		return ""
	}
	return string(appendNumber(nil, x))
}
