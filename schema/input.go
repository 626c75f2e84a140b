// Package schema turns records into observations, and decisions into records.
//
// A Decoder reads Avro and JSON, with or without a schema Registry, and touches only the fields that
// its Input names. AppendJSON, AvroEncoder and CSVWriter write the decision record, and ParseDecision
// reads it back. docs/records.md and docs/decisions.md describe both sides.
package schema

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
)

// Input says how a monitor's records become observations. A path is the names that lead to a field,
// joined by dots. The zero Input reads the field "value" of the stream that the record's key names.
type Input struct {
	Format string // auto, avro or json; empty is auto
	Schema string // the text of an .avsc file, for Avro without a registry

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
}

// Validate returns an error that names the first wrong setting.
func (in Input) Validate() error {
	if err := setting.OneOf("format", cmp.Or(in.Format, "auto"), formatChoices()...); err != nil {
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

// parseSchema returns the format of the Input's schema, or nil where it has none. Under auto, a schema is Avro's.
func (in Input) parseSchema() (format.Format, error) {
	named, takesSchema := cmp.Or(formatNamed(in.Format), formatNamed("avro")).(format.WithSchemas)
	switch {
	case in.Schema == "":
		return nil, nil
	case !takesSchema:
		return nil, setting.Errorf("schema", "is for Avro, but format is %s; remove one of them", in.Format)
	case len(in.Schema) > maxSchemaBytes:
		return nil, setting.Errorf("schema", "is larger than %d MiB", maxSchemaBytes>>20)
	}
	own, err := named.Parse(in.Schema)
	if err != nil {
		return nil, setting.Errorf("schema", "is not an Avro schema: %v", err)
	}
	return own, nil
}

func (in Input) clock() (*timestamp.Parser, error) {
	return timestamp.New(timestamp.Options{Layout: in.TimeLayout, Zone: in.TimeZone})
}
