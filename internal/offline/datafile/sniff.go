package datafile

import (
	"bufio"
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// trialLines is how many of a file's first lines are tried for a format, so that a damaged one does not hide it.
const trialLines = 20

// sample tells the file's format and draws from its rows.
func (l *loader) sample(f *file, r *bufio.Reader) error {
	if magic, _ := r.Peek(len(avroMagic)); string(magic) == avroMagic {
		return l.sampleAvro(f, r)
	} else if l.Format == "avro" && l.Schema == "" {
		return usagef("this is not an Avro container file; leave out --input-format, or set it to csv or json")
	}
	if taken, err := l.sampleBinary(f, r); taken || err != nil {
		return err
	}
	head, text, err := readHead(asText(r, l.encoding))
	if err != nil {
		return err
	}
	if len(bytes.TrimSpace(head)) == 0 {
		return emptyError{errors.New("the file is empty")}
	}
	if cut := l.cutResults(head); cut != nil {
		return l.sampleResults(f, text, cut)
	}
	switch name := l.seriesOf(head); name {
	case "":
	case "influx", "graphite":
		return l.takeAsSeries(f, name, l.cutLines())
	case "collectd":
		return l.takeAsSeries(f, name, l.cutCollectd(head))
	case "remote-write", queryRange:
		return usagef("this is not %s; leave out --input-format, or give the format that it is", seriesFormats[name].title)
	default:
		return l.takeAsSeries(f, name, l.cutJSON(eachJSON))
	}
	if strings.HasPrefix(l.Format, "json") || l.Format == "" && looksLikeJSON(head) {
		return l.sampleJSON(f, text, eachJSON)
	}
	return l.sampleTable(f, text)
}

// seriesOf returns the format that describes itself which a text is in, if any. Where the options name fields, JSON
// and Graphite's lines are read by those.
func (l *loader) seriesOf(head []byte) string {
	if named := l.namedSeries(); named != "" || l.Format != "" || l.Delimiter != "" {
		return named
	}
	byFields := l.byFields()
	name := jsonSeries(head)
	switch {
	case name != "" && !byFields:
		return name
	case name != "" || looksLikeJSON(head):
		return ""
	}
	lines := firstLines(head)
	switch {
	case l.mostDecode("influx", lines):
		return "influx"
	case !byFields && !slices.ContainsFunc(l.Stream, columnNumber.MatchString) && isGraphite(lines) && l.mostDecode("graphite", lines):
		return "graphite"
	}
	return ""
}

func (o *Options) byFields() bool { return o.fieldOption() != "" || o.InputFormat == "json" }

var columnNumber = regexp.MustCompile(`^(?i:column)?\d+$`)

// jsonSeries tries each of the first lines as a start, since the first of a log's tail is cut off.
func jsonSeries(head []byte) string {
	head = bytes.TrimSpace(head[len(jsonPreamble.Find(head)):])
	starts := [][]byte{head, bytes.TrimPrefix(head, []byte("[")), slices.Concat([]byte("["), head[:min(len(head), bufferSize)])}
	for _, line := range firstLines(head) {
		if bytes.HasPrefix(line, []byte(`{"`)) || bytes.HasPrefix(line, []byte("[{")) {
			starts = append(starts, line)
		}
	}
	for _, start := range starts {
		if name, _ := schema.Recognize(start); name == "otlp" || name == "collectd" {
			return name
		}
	}
	return ""
}

func firstLines(head []byte) (lines [][]byte) {
	for line := range bytes.Lines(head) {
		line = trim(line)
		if len(line) > 0 && line[0] != '#' && len(lines) < trialLines {
			lines = append(lines, line)
		}
	}
	return lines
}

// A path has a dot or a tag, and a letter where no date or number has one.
var (
	graphiteLine = regexp.MustCompile(`^[^\s,"]*[^\s\d,"eETZ.:+/-][^\s,"]*\s+\S+\s+\d{9,}(\.\d*)?$`)
	graphitePath = regexp.MustCompile(`^[^\s;]+[.;]`)
)

// isGraphite tells Graphite's lines from the other tables that have spaces between three columns.
func isGraphite(lines [][]byte) bool {
	if len(lines) == 0 || len(bytes.Fields(lines[0])) == 3 && !bytes.ContainsAny(bytes.Fields(lines[0])[2], "0123456789") {
		return false // a header
	}
	fitting := 0
	for _, line := range lines {
		if graphiteLine.Match(line) && graphitePath.Match(line) {
			fitting++
		}
	}
	return 2*fitting >= len(lines)
}

// mostDecode reports whether most of the records are sound in a format that describes itself.
func (l *loader) mostDecode(format string, records [][]byte) bool {
	decoder, err := schema.NewDecoder(schema.Input{Format: format}, nil)
	if err != nil {
		return false
	}
	sound := 0
	for _, record := range records {
		var batch processor.Batch
		if decoder.Decode(l.meter.ctx, &schema.Record{Value: record, Time: 1}, &batch) == nil {
			sound++
		}
	}
	return sound > 0 && 2*sound >= len(records)
}
