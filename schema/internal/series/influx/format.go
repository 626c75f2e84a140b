// Package influx reads InfluxDB's line protocol. InfluxData's own parser allocates for each record, and loses the
// line after one whose quote is not closed, so it serves only as this one's oracle.
package influx

import (
	"bytes"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
)

// Format is one line or more.
type Format struct{}

// Name implements series.Format.
func (Format) Name() string { return "influx" }

// Recognizes implements series.Format.
func (Format) Recognizes(body []byte) bool { return series.HasLine(body, isLine) }

// NewReader implements series.Format.
func (Format) NewReader() series.Reader { return &reader{} }

// isLine looks no further than the first tag's or field's name, so that a damaged line passes. An equals sign
// before that is logfmt's, or that of a tag of Graphite's.
func isLine(line []byte) bool {
	end := nameEnd(line, 0, inKey)
	if end == 0 || end == len(line) || line[end] != ',' && line[end] != ' ' {
		return false
	}
	start := end + 1
	for start < len(line) && line[start] == ' ' {
		start++
	}
	end = nameEnd(line, start, inKey)
	return end > start && end < len(line) && line[end] == '=' && !bytes.ContainsAny(line[:end], ";{\"")
}

type reader struct{ parser }

// Read implements series.Reader.
func (r *reader) Read(body []byte, to series.Sink) error {
	text := series.WithoutByteOrderMark(body)
	for start, number := 0, 1; start < len(text); {
		line, rest := series.CutLine(text[start:])
		end := len(text) - len(rest)
		if len(line) > 0 && line[0] != '#' {
			if fault := r.parse(text[start:]); fault.reason != "" {
				to.Fault(fault.reason, "line %d is not InfluxDB's line protocol, as %s: %.80q", number, fault.what, line)
			} else {
				r.measurement.Send(to)
				end = start + r.i // which is further if a string has newlines
			}
		}
		number += bytes.Count(text[start:end], []byte{'\n'})
		start = end
	}
	return series.CheckBlank(body)
}

// Expected implements series.Reader.
func (*reader) Expected([]byte) string { return "InfluxDB's line protocol" }
