package schema

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/collectd"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/graphite"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/influx"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/otlp"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/promjson"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/remotewrite"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/telegraf"
)

// guessedFormats are the formats that describe themselves, and that auto asks in this order, before any other.
var guessedFormats = []series.Format{
	otlp.Format{},
	remotewrite.Format{},
	collectd.Format{},
	influx.Format{},
	graphite.Format{},
}

// namedFormats describe themselves too, but are plain JSON whose fields a monitor may name. So they are read
// as series only where the Input names them.
var namedFormats = []series.Format{
	telegraf.Format{},
	promjson.Format{},
}

func seriesFormats() []series.Format { return slices.Concat(guessedFormats, namedFormats) }

// seriesFormatNamed returns nil where no format of that name describes itself.
func seriesFormatNamed(name string) series.Format {
	for _, f := range seriesFormats() {
		if f.Name() == name {
			return f
		}
	}
	return nil
}

// Recognize returns the name of the self-describing format that a record looks like, or nothing. Guessed says that
// format auto reads it so.
//
// It is exported for the service's own use.
func Recognize(value []byte) (format string, guessed bool) {
	for i, f := range seriesFormats() {
		if len(value) > 0 && f.Recognizes(value) {
			return f.Name(), i < len(guessedFormats)
		}
	}
	return "", false
}
