package schema

import (
	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/avro"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/protobuf"
)

// parseSchema returns the format of the Input's schema, or nil where it has none.
func (in Input) parseSchema() (format.Format, error) {
	named, takesSchema := in.schemaFormat().(format.WithSchemas)
	switch {
	case in.Message != "" && (in.Schema == "" || !hasMessages(named)):
		return nil, setting.Errorf("message", "chooses from a .proto file in schema; a registry's records say which message they are")
	case in.Schema == "":
		return nil, nil
	case !takesSchema:
		return nil, setting.Errorf("schema", "is for Avro and Protobuf, but format is %s; remove one of them", in.Format)
	case len(in.Schema) > maxSchemaBytes:
		return nil, setting.Errorf("schema", "is larger than %d MiB", maxSchemaBytes>>20)
	}
	own, err := named.Parse(in.Schema)
	switch {
	case err != nil && hasMessages(named):
		return nil, setting.Errorf("schema", "is not a Protobuf schema: %v", err)
	case err != nil:
		return nil, setting.Errorf("schema", "is not an Avro schema: %v", err)
	}
	if several, ok := own.(format.WithMessages); ok && in.Message != "" {
		own, err = several.Choose(in.Message)
	}
	if err != nil {
		return nil, setting.Errorf("message", "%v", err)
	}
	return own, nil
}

// schemaFormat returns the format that the Input names, or under auto the one that its schema looks like.
func (in Input) schemaFormat() format.Format {
	if named := formatNamed(in.Format); named != nil {
		return named
	}
	if protobuf.IsSchema(in.Schema) {
		return &protobuf.Format{}
	}
	return &avro.Format{}
}
