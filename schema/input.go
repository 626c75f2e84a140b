// Package schema turns records into observations, and decisions into records.
//
// A Decoder reads JSON, Avro and Protobuf, with or without a schema Registry, and touches only the fields that
// its Input names. Metrics that describe themselves, such as OTLP, need none named. AppendJSON, AvroEncoder and CSVWriter write the decision record, and ParseDecision
// reads it back. docs/records.md and docs/decisions.md describe both sides.
package schema

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Input says how a monitor's records become observations. A path is the names that lead to a field,
// joined by dots. The zero Input reads the field "value" of the stream that the record's key names.
type Input struct {
	Format string // as docs/records.md lists them; empty is auto
	Schema string // the text of an .avsc or a .proto file, where there is no registry
	// Message names the records' message in a .proto file that leaves a choice.
	Message string

	// Topic is the one that the records come from. A registry is asked for their schemas under the subjects TOPIC-value
	// and TOPIC-key, by which it finds their context. With no Topic or Subject, it looks only in its default context.
	Topic string
	// Subject and KeySubject replace those two. Each is a name, a context as in ":.prod:", or both as in ":.prod:orders".
	// The keys are in the context of Subject, unless KeySubject names another.
	Subject, KeySubject string

	// Stream lists the fields that name a stream, each of which is a label. A path that ends in ? may be absent.
	// With none, the name is the record's key, or failing that the value's field.
	Stream []string

	Time       string // empty: the record's timestamp
	TimeLayout string // s, ms, us, ns, a Go layout or a strftime layout; empty: RFC 3339 or an epoch
	TimeZone   string // of times that name none; empty: UTC

	// Values lists the fields to watch. "*" and "a.*" stand for every number there that has no other use.
	Values []string
	Points string              // the path of an array of points; a record that is an array needs none
	Filter map[string][]string // a record is read if each of these fields has one of its values
	Paired bool                // the two Values make one observation, named without them

	// Measures, in place of Values, makes streams from events or from series. The Monitor needs the same list.
	Measures []processor.Measure
	// Counters and Gauges hold patterns of metrics' names. They overrule the type that a series states, or that
	// its name suggests. Where both fit, it is a gauge.
	Counters, Gauges []string
	// FieldsOnly keeps format auto from reading series, where the monitor has settings that are only for fields.
	// It is exported for the service's own use.
	FieldsOnly bool
}

// Validate returns an error that names the first wrong setting.
func (in Input) Validate() error {
	if err := setting.OneOf("format", cmp.Or(in.Format, "auto"), formatChoices()...); err != nil {
		return err
	}
	if err := in.validateSeries(); err != nil {
		return err
	}
	if _, err := in.parseSchema(); err != nil {
		return err
	}
	if _, err := in.clock(); err != nil {
		return err
	}
	if in.Time == "" && in.TimeLayout != "" {
		return setting.Errorf("time_layout", "needs time, the field to read with it")
	}
	if in.Paired && (len(in.Values) != 2 || slices.ContainsFunc(in.Values, isWildcard)) {
		return setting.Errorf("values", "must name exactly two fields for the independence detector")
	}
	filtered := slices.Sorted(maps.Keys(in.Filter))
	for _, path := range filtered {
		if len(in.Filter[path]) == 0 {
			return setting.Errorf("filter", "accepts no value of %q; list at least one", path)
		}
	}
	return cmp.Or(
		checkSubject("subject", in.Subject), checkSubject("key_subject", in.KeySubject),
		checkPaths("stream", in.Stream), checkPaths("values", in.Values), checkPaths("filter", filtered),
		checkPaths("time", optional(in.Time)), checkPaths("points", optional(in.Points)),
	)
}

func optional(path string) []string {
	if path == "" {
		return nil
	}
	return []string{path}
}

func checkPaths(key string, paths []string) error {
	for i, path := range paths {
		switch {
		case strings.Trim(path, ".? ") == "":
			return setting.Errorf(key, "has an empty field name")
		case len(path) > maxName:
			return setting.Errorf(key, "has a field name of more than %d bytes", maxName)
		case slices.Contains(paths[:i], path):
			return setting.Errorf(key, "has %q twice", path)
		case isWildcard(path) && key != "values":
			return setting.Errorf(key, "has %q, but only values takes a wildcard; name each field", path)
		case strings.HasPrefix(path, "*.") || strings.Contains(path, ".*."):
			return setting.Errorf(key, "has %q, but * may only end a path, as in fields.*", path)
		}
	}
	return nil
}

func isWildcard(path string) bool { return path == "*" || strings.HasSuffix(path, ".*") }

func (in Input) clock() (*timestamp.Parser, error) {
	return timestamp.New(timestamp.Options{Layout: in.TimeLayout, Zone: in.TimeZone})
}
