package telegraf

import (
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series/seriestest"
)

const (
	memory     = `{"fields":{"used":7},"name":"mem","tags":{"host":"a"},"timestamp":1767225600000}`
	memoryLine = "mem.used{host=a} untyped 7 @1767225600000000000"
)

func TestOneMetricOrSeveral(t *testing.T) {
	seriestest.Expect(t, Format{}, memory+"\n", memoryLine)
	for _, two := range []string{`{"metrics":[` + memory + "," + memory + "]}", memory + "\n" + memory, "[" + memory + "," + memory + "]"} {
		seriestest.Expect(t, Format{}, two, memoryLine, memoryLine)
	}
}

func TestFields(t *testing.T) {
	seriestest.Expect(t, Format{}, `{"name":"m","fields":{"text":"1","up":true,"down":false,"none":null,"x":-0.5}}`,
		"m.up{} untyped 1", "m.down{} untyped 0", "m.none{} untyped NaN", "m.x{} untyped -0.5")
	seriestest.Expect(t, Format{}, `{"name":"system","fields":{"uptime_format":"1 day"}}`)
}

func TestABadMetricLosesNoOther(t *testing.T) {
	for metric, want := range map[string]string{
		`{"name":"m"}`:                                     "!missing_field",
		`{"fields":{"v":1}}`:                               "!missing_field",
		`{"name":"m","fields":{"v":[1]}}`:                  "!not_a_number",
		`{"name":"m","fields":{"v":1},"timestamp":"soon"}`: "!bad_time",
	} {
		seriestest.Expect(t, Format{}, `{"metrics":[`+metric+","+memory+"]}", want, memoryLine)
	}
}

func FuzzRead(f *testing.F) { seriestest.Fuzz(f, Format{}, memory, `{"metrics":[`+memory+"]}") }
