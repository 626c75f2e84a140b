package datafile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// seriesFormat is a way to save metrics that describe themselves.
type seriesFormat struct {
	title  string
	decode string                     // the value of input.format that reads its records
	source func(record []byte) []byte // as in decodePass
}

const queryRange = "query-range"

var seriesFormats = map[string]seriesFormat{
	"otlp":            {title: "OTLP", decode: "otlp"},
	"remote-write":    {title: "Prometheus remote-write", decode: "remote-write"},
	"influx":          {title: "InfluxDB line protocol", decode: "influx", source: firstWord},
	"graphite":        {title: "Graphite lines", decode: "graphite", source: firstWord},
	"collectd":        {title: "collectd's JSON", decode: "collectd"},
	"telegraf":        {title: "Telegraf's JSON", decode: "telegraf"},
	"prometheus-json": {title: "prometheus-kafka-adapter's JSON", decode: "prometheus-json"},
	queryRange:        {title: "Prometheus's answer to a range query", decode: "prometheus-json", source: seriesOfSample},
}

// firstWord returns a line up to the first space that no backslash escapes.
func firstWord(line []byte) []byte {
	for i, c := range line {
		if (c == ' ' || c == '\t') && (i == 0 || line[i-1] != '\\') {
			return line[:i]
		}
	}
	return line
}

// series is the files of one format that describes itself. Nothing about them is inferred, so they need no sample.
type series struct {
	*loader
	seriesFormat
	input schema.Input
}

// namedSeries returns the format that describes itself which the flag names, or else the monitor.
func (o *Options) namedSeries() string {
	name := o.Format
	if name == "" {
		name = o.InputFormat
	}
	if _, ok := seriesFormats[name]; !ok {
		return ""
	}
	return name
}

// fieldOption returns the first option that is given and is only for data whose fields are named.
func (o *Options) fieldOption() string {
	switch {
	case len(o.Values) > 0:
		return "--value or input.values"
	case o.Time != "" || o.TimeLayout != "":
		return "--time, --time-layout or input.time"
	case o.Points != "":
		return "input.points"
	case o.Paired:
		return "the independence detector"
	case o.FieldsOnly:
		return "the monitor's counter, or reduce: count"
	}
	return ""
}

// takeAsSeries makes the file one of a format that describes itself.
func (l *loader) takeAsSeries(f *file, name string, cut cutter) error {
	format := seriesFormats[name]
	if option := l.fieldOption(); option != "" {
		return usagef("this is %s, which says what its series are, so %s has no use; choose metrics with input.filter", format.title, option)
	}
	i := slices.IndexFunc(l.series, func(s *series) bool { return s.title == format.title })
	if i < 0 {
		i = len(l.series)
		l.series = append(l.series, &series{loader: l, seriesFormat: format})
	}
	f.reader, f.cut = l.series[i], cut
	return nil
}

func (s *series) infer() error {
	s.input = schema.Input{
		Format: s.decode, Stream: s.Stream, Filter: s.Filter, Measures: s.Measures, Counters: s.Counters, Gauges: s.Gauges,
	}
	if s.Stream != nil && len(s.Stream) == 0 && len(s.Measures) == 0 {
		s.input.Stream = []string{label.Metric}
	}
	s.data.seriesLabels = s.input.SeriesLabels()
	return nil
}

func (s *series) load(f *file, r *bufio.Reader) error {
	p, err := s.newDecodePass(f, s.input, 1)
	if err != nil {
		return err
	}
	p.source = s.source
	defer p.finish()
	return f.cut(r, p.visit)
}

func (s *series) describe() string {
	text := fmt.Sprintf("Read as %s. Each series is a stream.", s.title)
	if len(s.input.Stream)+len(s.Measures) > 0 {
		text = fmt.Sprintf("Read as %s.", s.title)
	}
	return text + part("Stream", s.input.Stream) + part("Measures", s.measureNames())
}

// cutLines returns the cutter of a format that has a record a line.
func (l *loader) cutLines() cutter {
	return func(r *bufio.Reader, visit visitor) error {
		visit = l.inUTF8(visit)
		return scanLines(asText(r, l.encoding), func(record []byte, line int64) error {
			if len(record) == 0 || record[0] == '#' || bytes.HasPrefix(record, []byte("```")) {
				return nil
			}
			return visit(record, line, nil)
		})
	}
}

// cutCollectd takes each line for a record where it can, as for other JSON. Otherwise it finds the arrays' objects.
func (l *loader) cutCollectd(head []byte) cutter {
	if hasWholeLine(head, '[') {
		return l.cutJSON(eachLine)
	}
	return l.cutJSON(func(text io.Reader, visit visitor) error {
		var array []byte
		return eachJSON(text, func(object []byte, line int64, damage error) error {
			array = append(append(append(array[:0], '['), object...), ']')
			return visit(array, line, damage)
		})
	})
}
