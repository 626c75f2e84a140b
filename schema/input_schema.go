package schema

import (
	"cmp"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
)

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
