package schema

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/avro"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/json"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/protobuf"
)

// formats names every input format. Under format auto, a record that names no schema goes to the first
// that recognizes it.
var formats = []format.Format{
	json.Format{},
	&avro.Format{},
	&protobuf.Format{},
}

// fallbackFormat takes the records that none recognizes.
var fallbackFormat format.Format = json.Format{}

// formatNamed returns nil where there is no such format, as for auto.
func formatNamed(name string) format.Format {
	i := slices.IndexFunc(formats, func(f format.Format) bool { return f.Name() == name })
	if i < 0 {
		return nil
	}
	return formats[i]
}

// formatChoices returns the values that Input.Format can have.
func formatChoices() []string {
	names := []string{"auto"}
	for _, f := range formats {
		names = append(names, f.Name())
	}
	for _, f := range seriesFormats() {
		names = append(names, f.Name())
	}
	slices.Sort(names)
	return names
}

func needsSchema(f format.Format) bool {
	_, needs := f.(format.WithSchemas)
	return needs
}

func hasMessages(f format.Format) bool {
	_, has := f.(format.WithMessages)
	return has
}
