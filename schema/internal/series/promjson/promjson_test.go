package promjson

import (
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/seriestest"
)

const up = `{"labels":{"__name__":"up","job":"node"},"name":"up","timestamp":"2026-01-01T00:00:00Z","value":"1"}`

func TestSamples(t *testing.T) {
	for sample, want := range map[string]string{
		`{"name":"m","value":"NaN"}`:                  "m{} untyped NaN",
		`{"name":"m","value":null}`:                   "m{} untyped NaN",
		`{"name":"m","value":"+Inf"}`:                 "m{} untyped +Inf",
		`{"labels":{"__name__":"m"},"value":2.5}`:     "m{} untyped 2.5",
		`{"name":"m"}`:                                "!missing_field",
		`{"name":"m","value":""}`:                     "!not_a_number",
		`{"name":"m","value":"1","timestamp":"soon"}`: "!bad_time",
	} {
		seriestest.Expect(t, Format{}, "["+sample+","+up+"]", want, "up{job=node} untyped 1 @1767225600000000000")
	}
	seriestest.Expect(t, Format{}, up+"x", `garbled: byte 101 is 'x', where an object belongs`)
}

func FuzzRead(f *testing.F) { seriestest.Fuzz(f, Format{}, up) }
