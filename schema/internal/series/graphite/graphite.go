// Package graphite reads Graphite's plaintext protocol: a path with any tags, a value and a time on each line.
package graphite

import (
	"bytes"

	"github.com/shiftwatch-stream/shiftwatch/internal/convention"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
)

// Format is one line or more.
type Format struct{}

// Name implements series.Format.
func (Format) Name() string { return "graphite" }

// Recognizes implements series.Format.
func (Format) Recognizes(body []byte) bool { return series.HasLine(body, isLine) }

// NewReader implements series.Format.
func (Format) NewReader() series.Reader { return &reader{} }

// isLine asks for two of three signs, so that a damaged line passes and a few words do not.
func isLine(line []byte) bool {
	path, value, time, rest := split(line)
	name, _, tagged := bytes.Cut(path, []byte{';'})
	if len(value) == 0 || len(rest) > 0 || bytes.ContainsAny(name, "{\"=") || bytes.IndexByte(value, '=') >= 0 {
		return false
	}
	dotted := tagged || bytes.IndexByte(name, '.') >= 0
	_, valued := series.Number(value)
	_, timed := series.Number(time)
	return dotted && (valued || timed) || valued && timed
}

func split(line []byte) (path, value, time, rest []byte) {
	path, rest = cutWord(line)
	value, rest = cutWord(rest)
	time, rest = cutWord(rest)
	return path, value, time, rest
}

func cutWord(text []byte) (word, rest []byte) {
	end := 0
	for end < len(text) && text[end] != ' ' && text[end] != '\t' {
		end++
	}
	next := end
	for next < len(text) && (text[next] == ' ' || text[next] == '\t') {
		next++
	}
	return text[:end], text[next:]
}

type reader struct{ sample series.Sample }

// Read implements series.Reader.
func (r *reader) Read(body []byte, to series.Sink) error {
	rest := series.WithoutByteOrderMark(body)
	for number := 1; len(rest) > 0; number++ {
		var line []byte
		line, rest = series.CutLine(rest)
		if len(line) > 0 && line[0] != '#' {
			r.line(line, number, to)
		}
	}
	return series.CheckBlank(body)
}

func (r *reader) line(line []byte, number int, to series.Sink) {
	s := &r.sample
	path, value, time, rest := split(line)
	if len(value) == 0 || len(rest) > 0 {
		to.Fault(series.Garbled, "line %d is not Graphite's path, value and time: %.80q", number, line)
		return
	}
	if !r.name(path) {
		to.Fault(series.Garbled, "line %d has a tag that is not name=value: %.80q", number, path)
		return
	}
	var ok bool
	s.Value, ok = series.Number(value)
	if !ok {
		to.Fault(series.NotANumber, "line %d gives %.80q the value %.40q, not a number", number, path, value)
		return
	}
	var err error
	s.Time = 0
	if len(time) > 0 && string(time) != "-1" && string(time) != "N" {
		s.Time, err = series.Time(time)
	}
	if err != nil {
		to.Fault(series.BadTime, "line %d: %v", number, err)
		return
	}
	s.Kind = series.Untyped
	if convention.IsCollectdCounter(s.Metric) {
		s.Kind = series.TotalOrRate(s.Value)
	}
	to.Add(s)
}

// name takes the metric and its tags, and reports whether they are sound.
func (r *reader) name(path []byte) bool {
	s := &r.sample
	var tags []byte
	s.Metric, tags, _ = bytes.Cut(path, []byte{';'})
	s.Labels = s.Labels[:0]
	for len(tags) > 0 {
		var tag []byte
		tag, tags, _ = bytes.Cut(tags, []byte{';'})
		name, value, ok := bytes.Cut(tag, []byte{'='})
		if !ok || len(name) == 0 {
			return false
		}
		s.Labels = series.AppendLabel(s.Labels, name, value)
	}
	return true
}

// Expected implements series.Reader.
func (*reader) Expected([]byte) string { return "Graphite's lines" }
